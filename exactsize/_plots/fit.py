"""A fit: observed and expected counts, and each parameter's profile."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator
from scipy.special import chdtri

from exactsize._plots.canvas import ACCENTS, COLOUR, PALE, count_ticks, label, new_figure

_ACROSS = 5
_MOST_KINDS = 10


class Bar(NamedTuple):
    kind: tuple[int, int, int | None]  # susceptibles, infectives and generations
    cases: int
    observed: int
    expected: float


class Profile(NamedTuple):
    estimate: float
    points: tuple[tuple[float, float], ...]  # a value, and the fall of the log-likelihood there


class Parameter(NamedTuple):
    name: str
    interval: tuple[float, float]
    profiles: list[Profile]  # of each stratum, and then of all the data


def draw(title: str, bars: list[Bar], parameters: list[Parameter], level: float, strata: list[str]) -> Figure:
    panels = _panels(bars)
    rows = [math.ceil(len(panels) / _ACROSS), math.ceil(len(parameters) / _ACROSS)]
    across = min(max(len(panels), len(parameters)), _ACROSS)
    figure = new_figure(max(7.5, 2.3 * across), 0.5 + 2.5 * sum(rows), title)
    above, below = np.ravel(figure.subfigures(2, 1, height_ratios=rows))  # type: ignore[arg-type]
    for i, (axes, (heading, panel)) in enumerate(zip(_grid(above, len(panels)), panels.items(), strict=True)):
        _counts(axes, panel)
        label(axes, "cases", ("households" + ", pooled" * bool(strata)) * (i % _ACROSS == 0), heading)
    above.axes[0].legend(fontsize=8, frameon=False)
    draw_profiles(below, parameters, level, strata)
    return figure


def draw_profiles(part: Any, parameters: list[Parameter], level: float, strata: list[str]) -> None:
    """In a ``part`` of a figure."""
    for i, (axes, parameter) in enumerate(zip(_grid(part, len(parameters)), parameters, strict=True)):
        _profiles(axes, parameter, chdtri(1, 1 - level) / 2)
        label(axes, parameter.name, "profile log-likelihood" * (i % _ACROSS == 0))
    if strata:
        lines = part.axes[0].get_lines()[: len(strata) + 1]
        legend = part.legend(lines, [*strata, "(pooled)"], fontsize=8, frameon=False, loc="outside right")
        for text in legend.get_texts():
            text.set_parse_math(False)


def _grid(part: Any, count: int) -> list[Axes]:
    across = min(count, _ACROSS)
    return [part.add_subplot(math.ceil(count / across), across, i + 1) for i in range(count)]


def _panels(bars: list[Bar]) -> dict[str, list[Bar]]:
    """The commonest kinds of household, and the rest together."""
    sizes: Counter[Any] = Counter()
    for bar in bars:
        sizes[bar.kind] += bar.observed
    kept = dict(sizes.most_common(_MOST_KINDS - (len(sizes) > _MOST_KINDS)))
    panels: dict[str, list[Bar]] = {}
    for bar in sorted(bars, key=lambda bar: bar.kind not in kept):
        susceptibles, infectives, generations = bar.kind
        title = f"S = {susceptibles}, I = {infectives}" + ("" if generations is None else f", {generations} gen.")
        panels.setdefault(title if bar.kind in kept else "the rest", []).append(bar)
    return panels


def _counts(axes: Axes, bars: list[Bar]) -> None:
    cases = [bar.cases for bar in bars]
    first = min(cases)
    observed = np.bincount(cases, [bar.observed for bar in bars])[first:]
    expected = np.bincount(cases, [bar.expected for bar in bars])[first:]
    places = first + np.arange(len(observed))
    axes.bar(places, observed, color=PALE, label="observed")
    axes.plot(
        places, expected, "o-", color=ACCENTS[0], markersize=3 if len(places) < 40 else 0, linewidth=1, label="expected"
    )
    count_ticks(axes.xaxis)


def _profiles(axes: Axes, parameter: Parameter, cut: float) -> None:
    *strata, pooled = parameter.profiles
    for i, profile in enumerate(strata):
        dashes = ("-", "--", "-.")[i % 3]  # strata may coincide
        axes.plot(*_curve(profile, cut), linewidth=1.4, color=f"C{i % 10}", linestyle=dashes)
    axes.plot(*_curve(pooled, cut), linewidth=1.4, color="black" if strata else COLOUR)
    low, high = parameter.interval
    left, right = axes.get_xlim()
    axes.axvspan(max(low, left), min(high, right), color=PALE, alpha=0.4, linewidth=0)
    axes.axhline(-cut, color="0.5", linestyle="--", linewidth=0.8)
    axes.set(xlim=(left, right), ylim=(-1.3 * cut, 0.1 * cut))
    axes.locator_params(axis="x", nbins=4)


def _curve(profile: Profile, cut: float) -> tuple[Any, Any]:
    """Through the points that the search computed. The signed root of the fall is all but linear between them."""
    estimate, points = profile
    roots = {x: math.copysign(math.sqrt(fall), x - estimate) for x, fall in points if abs(x) < 1e9 and fall < 20 * cut}
    if len(roots) < 2:
        return list(roots), [-root * root for root in roots.values()]
    grid = np.linspace(min(roots), max(roots), 400)
    power = 1 if min(roots) < estimate < max(roots) else 2  # at an end, the fall itself is the smoother
    heights = -(PchipInterpolator(list(roots), np.array(list(roots.values())) ** power)(grid) ** (2 // power))
    return grid[heights > -1.4 * cut], heights[heights > -1.4 * cut]
