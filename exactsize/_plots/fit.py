"""A fit: observed and expected counts, and each parameter's profile."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator
from scipy.special import chdtri

from exactsize._plots.canvas import ACCENTS, COLOUR, PALE, count_ticks, label, new_figure

if TYPE_CHECKING:
    from exactsize._fitting.result import Fit

_ACROSS = 5
_MOST_KINDS = 10


def draw(fit: Fit) -> Figure:
    panels = _panels(fit)
    rows = [math.ceil(len(panels) / _ACROSS), math.ceil(len(fit.estimates) / _ACROSS)]
    figure = new_figure(
        max(7.5, 2.3 * min(max(len(panels), len(fit.estimates)), _ACROSS)), 0.5 + 2.5 * sum(rows), fit._title
    )
    above, below = np.ravel(figure.subfigures(2, 1, height_ratios=rows))  # type: ignore[arg-type]
    for i, (axes, (title, cells)) in enumerate(zip(_grid(above, len(panels)), panels.items(), strict=True)):
        _counts(axes, cells)
        label(axes, "cases", ("households" + ", pooled" * bool(fit.strata)) * (i % _ACROSS == 0), title)
    above.axes[0].legend(fontsize=8, frameon=False)
    for i, (axes, name) in enumerate(zip(_grid(below, len(fit.estimates)), fit.estimates, strict=True)):
        _profile(axes, fit, name)
        label(
            axes, name + " (not identified)" * (name in fit.unidentified), "profile log-likelihood" * (i % _ACROSS == 0)
        )
    if fit.strata:
        lines = below.axes[0].get_lines()[: len(fit.strata) + 1]
        legend = below.legend(
            lines, [*fit.strata, "(pooled)"][-len(lines) :], fontsize=8, frameon=False, loc="outside right"
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _grid(part: Any, count: int) -> list[Axes]:
    across = min(count, _ACROSS)
    return [part.add_subplot(math.ceil(count / across), across, i + 1) for i in range(count)]


def _panels(fit: Fit) -> dict[str, list[Any]]:
    """The commonest kinds of household, and the rest together."""
    sizes: Counter[Any] = Counter()
    for cell in fit.table:
        sizes[cell[:3]] += cell.observed
    kept = dict(sizes.most_common(_MOST_KINDS - (len(sizes) > _MOST_KINDS)))
    panels: dict[str, list[Any]] = {}
    for cell in sorted(fit.table, key=lambda cell: cell[:3] not in kept):
        title = f"S = {cell.susceptibles}, I = {cell.infectives}"
        title += "" if cell.generations is None else f", {cell.generations} gen."
        panels.setdefault(title if cell[:3] in kept else "the rest", []).append(cell)
    return panels


def _counts(axes: Axes, cells: list[Any]) -> None:
    cases, first = [cell.cases for cell in cells], min(cell.cases for cell in cells)
    observed, expected = (np.bincount(cases, [cell[i] for cell in cells])[first:] for i in (-2, -1))
    places = first + np.arange(len(observed))
    axes.bar(places, observed, color=PALE, label="observed")
    axes.plot(
        places, expected, "o-", color=ACCENTS[0], markersize=3 if len(places) < 40 else 0, linewidth=1, label="expected"
    )
    count_ticks(axes.xaxis)


def _profile(axes: Axes, fit: Fit, name: str) -> None:
    cut = chdtri(1, 1 - fit.level) / 2
    for i, part in enumerate([*fit.strata.values(), fit]):
        dashes = "-" if part is fit else ("-", "--", "-.")[i % 3]  # strata may coincide
        colour = f"C{i % 10}" if part is not fit else "black" if fit.strata else COLOUR
        axes.plot(
            *_curve(part._profiles[name], part.estimates[name], cut), linewidth=1.4, color=colour, linestyle=dashes
        )
    low, high = fit.intervals[name]
    left, right = axes.get_xlim()
    axes.axvspan(max(low, left), min(high, right), color=PALE, alpha=0.4, linewidth=0)
    axes.axhline(-cut, color="0.5", linestyle="--", linewidth=0.8)
    axes.set(xlim=(left, right), ylim=(-1.3 * cut, 0.1 * cut))
    axes.locator_params(axis="x", nbins=4)


def _curve(points: tuple[tuple[float, float], ...], estimate: float, cut: float) -> tuple[Any, Any]:
    """Through the points that the search computed. The signed root of the fall is all but linear between them."""
    roots = {x: math.copysign(math.sqrt(fall), x - estimate) for x, fall in points if abs(x) < 1e9 and fall < 20 * cut}
    if len(roots) < 2:
        return list(roots), [-root * root for root in roots.values()]
    grid = np.linspace(min(roots), max(roots), 400)
    power = 1 if min(roots) < estimate < max(roots) else 2  # at an end, the fall itself is the smoother
    heights = -(PchipInterpolator(list(roots), np.array(list(roots.values())) ** power)(grid) ** (2 // power))
    return grid[heights > -1.4 * cut], heights[heights > -1.4 * cut]
