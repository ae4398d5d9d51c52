"""A forest plot: the effect of each covariate, with its interval."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from exactsize._plots.canvas import COLOUR, label, new_figure

_WIDEST = 7.0  # in the logarithm of a ratio; an interval that goes further ends in an arrow


class Row(NamedTuple):
    name: str
    measure: str  # the ratio that the numbers are logarithms of; none for a difference
    estimate: float  # nan if it is not identified
    low: float
    high: float


def draw(title: str, rows: list[Row], level: float) -> Figure:
    panels: dict[str, list[Row]] = {}
    for row in rows:
        panels.setdefault(row.measure, []).append(row)
    figure = new_figure(8.5, 0.6 + 0.9 * len(panels) + 0.3 * len(rows), title)
    heights = [len(panel) + 1 for panel in panels.values()]
    grid = figure.subplots(len(panels), 1, squeeze=False, height_ratios=heights)
    for (axes,), (measure, panel) in zip(grid, panels.items(), strict=True):
        _panel(axes, panel, bool(measure))
        label(axes, f"{measure or 'difference in p'}, with its {100 * level:.10g}% interval")
    return figure


def _panel(axes: Axes, rows: list[Row], is_ratio: bool) -> None:
    finite = [0.0, *(x for row in rows for x in row[2:] if abs(x) < _WIDEST)]
    margin = 0.12 * (max(finite) - min(finite)) or 1
    left, right = min(finite) - margin, max(finite) + margin

    def shown(x: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(x)) if is_ratio else x

    for place, row in enumerate(rows):
        low, estimate, high = (shown(float(np.clip(x, left, right))) for x in (row.low, row.estimate, row.high))
        axes.plot([low, high], [place, place], color=COLOUR, linewidth=1.5)
        for x, marker, is_drawn in (
            (estimate, "s", left < row.estimate < right),
            (low, "<", row.low < left),
            (high, ">", row.high > right),
        ):
            if is_drawn:
                axes.plot(x, place, marker, color=COLOUR, markersize=5, clip_on=False)
        words = "{:.3g} ({:.3g} to {:.3g})".format(*map(shown, row[2:]))
        words = "not identified" if math.isnan(row.estimate) else words
        axes.text(1.03, place, words, transform=axes.get_yaxis_transform(), va="center", fontsize=9)
    axes.axvline(shown(0), color="0.5", linestyle="--", linewidth=0.8)
    if is_ratio:
        axes.set_xscale("log")
        plain, is_narrow = FuncFormatter(lambda x, _: f"{x:g}"), right - left < 1.5
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if right - left > 6 else (1, 2, 5)))
        axes.xaxis.set_major_formatter(plain)
        axes.xaxis.set_minor_formatter(plain if is_narrow else NullFormatter())
    axes.set(xlim=(shown(left), shown(right)), ylim=(len(rows) - 0.4, -0.6))
    axes.set_yticks(range(len(rows)), [row.name for row in rows], parse_math=False, fontsize=9)
