"""The exact law with its limits, and a community's limits side by side."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactsize._plots.canvas import ACCENTS, PALE, bars, label, new_figure

_VISIBLE = 0.002  # of the tallest height in a panel
_MOST_MARKERS = 60
_MOST_BLANK = 20  # a panel that starts this near to no cases starts there
_MOST_SIZES, _SIZES_IN_A_ROW = 20, 5
_LEGEND_LINE = 0.09  # of a panel's height


@dataclass(frozen=True)
class Curve:
    name: str
    distance: float
    heights: Mapping[int, float]
    is_of_minor: bool  # whether it is a limit of the minor outbreaks, and not of the major ones


class _Panel(NamedTuple):
    low: int
    high: int
    is_minor: bool | None  # None holds every outbreak


def draw(title: str, masses: Sequence[float], split: int | None, curves: Sequence[Curve]) -> Figure:
    """``masses`` are those of 0, 1, ... cases. Each mode has a panel, and so a scale, of its own."""
    n = len(masses) - 1
    if split is None or split >= n:
        panels = [_Panel(0, n, None)]
    else:
        panels = [_Panel(0, split, True), _Panel(split + 1, n, False)]
        panels = [panel for panel in panels if any(masses[panel.low : panel.high + 1])]
    figure = new_figure(9 if len(panels) > 1 else 7, 4.2, title)
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(1, len(panels), index + 1)
        _fill(axes, panel, masses, curves)
        label(axes, "cases", "" if index else "probability", _heading(panel, masses))
    return figure


def draw_by_size(laws: Mapping[int, Sequence[float]]) -> Figure:
    """The law of the cases in a household, with a panel for each size, or for some of very many."""
    sizes = list(laws)[:: math.ceil(len(laws) / _MOST_SIZES)]
    columns = min(len(sizes), _SIZES_IN_A_ROW)
    rows = math.ceil(len(sizes) / columns)
    figure = new_figure(max(2.2 * columns, 5), 0.8 + 2.2 * rows, "The cases in one household, in a major outbreak")
    for index, size in enumerate(sizes):
        axes = figure.add_subplot(rows, columns, index + 1, sharey=figure.axes[0] if index else None)
        bars(axes, range(size + 1), laws[size])
        label(axes, "cases", "" if index % columns else "probability", f"size {size}")
    return figure


def _fill(axes: Axes, panel: _Panel, masses: Sequence[float], curves: Sequence[Curve]) -> None:
    shown = [
        (curve, colour)
        for curve, colour in zip(curves, ACCENTS, strict=False)
        if panel.is_minor in (None, curve.is_of_minor)
    ]
    window = _window(panel, [dict(enumerate(masses)), *(curve.heights for curve, _ in shown)])
    bars(axes, window, masses[window.start : window.stop], colour=PALE, name="exact")
    for curve, colour in shown:
        counts = [k for k in window if k in curve.heights]
        axes.plot(
            counts,
            [curve.heights[k] for k in counts],
            color=colour,
            linewidth=1.2,
            label=f"{curve.name}, distance {curve.distance:.2g}",
            marker="o" if len(window) <= _MOST_MARKERS else "",
            markersize=3,
        )
    axes.set_ylim(0, axes.get_ylim()[1] * (1 + _LEGEND_LINE * len(shown)))
    axes.legend(fontsize=8, loc="upper left" if panel.is_minor is False else "upper right", frameon=False)


def _heading(panel: _Panel, masses: Sequence[float]) -> str:
    if panel.is_minor is None:
        return ""
    mass = math.fsum(masses[panel.low : panel.high + 1])
    return f"{'minor' if panel.is_minor else 'major'}: P({panel.low} to {panel.high}) = {mass:.4g}"


def _window(panel: _Panel, curves: Sequence[Mapping[int, float]]) -> range:
    """Where any curve can be seen."""
    heights = [(k, height) for curve in curves for k, height in curve.items() if panel.low <= k <= panel.high]
    top = max(height for _, height in heights)
    visible = [k for k, height in heights if height >= top * _VISIBLE]
    starts_at_zero = panel.low == 0 and min(visible) <= _MOST_BLANK
    return range(0 if starts_at_zero else min(visible), max(visible) + 1)
