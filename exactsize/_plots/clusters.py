"""A fit to clusters: their observed and expected sizes, and the joint region of two parameters."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.special import chdtri

from exactsize._plots.canvas import ACCENTS, COLOUR, PALE, label, legend, new_figure
from exactsize._plots.fit import Parameter, draw_profiles
from exactsize._types import Array

_GRID = 31  # points along each side
_BEYOND = 0.5  # of the way to an interval's end; the joint region reaches about a quarter further
_OPEN = 100  # times the other end, is where an interval that has no end is cut


class Count(NamedTuple):
    index_cases: int
    sizes: str
    observed: int
    expected: float


class Surface(NamedTuple):
    name: str
    estimates: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    fall: Callable[..., float]  # of the log-likelihood, at two values


def draw(
    title: str,
    counts: list[Count],
    parameters: list[Parameter],
    surfaces: list[Surface],
    level: float,
    strata: list[str],
) -> Figure:
    """``surfaces`` are of each stratum and then of all the data. With none, the profiles are drawn."""
    figure = new_figure(9.5, 4.2, title)
    left, right = np.ravel(figure.subfigures(1, 2))  # type: ignore[arg-type]
    _sizes(left.add_subplot(), counts)
    if not surfaces:
        draw_profiles(right, parameters, level, strata)
        return figure
    axes = right.add_subplot()
    for i, surface in enumerate(surfaces[:-1] or surfaces):
        _region(axes, surface, chdtri(2, 1 - level) / 2, f"C{i % 10}" if strata else COLOUR)
    label(axes, parameters[0].name, parameters[1].name, f"{100 * level:.10g}% joint region")
    legend(axes)
    return figure


def _sizes(axes: Axes, counts: list[Count]) -> None:
    """Of the commonest number of index cases."""
    totals: Counter[int] = Counter()
    for count in counts:
        totals[count.index_cases] += count.observed
    ((commonest, _),) = totals.most_common(1)
    _, sizes, observed, expected = zip(*(count for count in counts if count.index_cases == commonest), strict=True)
    places = range(len(sizes))
    axes.bar(places, observed, color=PALE, label="observed")
    axes.plot(places, expected, "o", color=ACCENTS[0], markersize=4, label="expected")
    axes.set_xticks(places, sizes, fontsize=8, rotation=45 * (len(sizes) > 9))
    label(axes, "size", "clusters", f"with {commonest} index case{'s' * (commonest > 1)}" * (len(totals) > 1))
    legend(axes)


def _region(axes: Axes, surface: Surface, cut: float, colour: str) -> None:
    sides = [_side(x, *ends) for x, ends in zip(surface.estimates, surface.intervals, strict=True)]
    falls = np.array([[surface.fall(x, y) for x in sides[0].tolist()] for y in sides[1].tolist()])
    roots = np.sqrt(falls.clip(0, 100 * cut))  # which are nearly linear, and so interpolate well
    axes.contourf(*sides, roots, [-1, math.sqrt(cut)], colors=[colour], alpha=0.2)
    axes.contour(*sides, roots, [math.sqrt(cut)], colors=[colour], linewidths=1.2)
    point = [np.clip(x, side[0], side[-1]) for x, side in zip(surface.estimates, sides, strict=True)]
    marker = "^" if surface.estimates[1] == math.inf else ">" if surface.estimates[0] == math.inf else "o"
    axes.plot(*point, marker, color=colour, markersize=4, label=surface.name or None, clip_on=False)
    for side, set_scale, axis in zip(sides, (axes.set_xscale, axes.set_yscale), (axes.xaxis, axes.yaxis), strict=True):
        if side[0] > 0 and side[-1] > 20 * side[0]:
            set_scale("log")
            axis.set_major_locator(LogLocator(subs=(1, 3) if side[-1] < 1e4 * side[0] else (1,)))
            axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
            axis.set_minor_formatter(NullFormatter())


def _side(estimate: float, low: float, high: float) -> Array:
    """Values of one parameter that reach past its interval, evenly spaced in their logarithms if they are positive."""
    known = [x for x in (low, estimate, high) if math.isfinite(x) and x != 0] or [1.0]
    if low < 0:
        return np.linspace(min(known) - np.ptp(known) - 1e-3, max(known) + np.ptp(known) + 1e-3, _GRID)
    low, high = low or min(known) / _OPEN, high if math.isfinite(high) else max(known) * _OPEN
    middle = min(max(estimate, low), high)
    return np.geomspace(low * (low / middle) ** _BEYOND, high * (high / middle) ** (2 * _BEYOND), _GRID)
