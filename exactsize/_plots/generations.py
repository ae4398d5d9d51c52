"""A heat map of cases by generation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from exactsize._plots.canvas import ACCENTS, count_ticks, heat_map, label, new_figure
from exactsize._plots.laws import Masses

_LEAST_VISIBLE = 1e-5
_MOST_MARKERS = 40
_MOST_ROWS_FOR_THE_FIRST = 1_000  # the initial infectives can far outnumber the susceptibles


def draw(generations: Sequence[Masses], means: Sequence[float], log: bool, title: str) -> Figure:
    """From the laws of the total cases in generations 0, 1, ..."""
    least = -np.inf if log else _LEAST_VISIBLE
    top = max(each.outcomes[each.heights > least].max() for each in generations)
    grid = np.full((len(generations), min(top, generations[-1].outcomes[-1] + _MOST_ROWS_FOR_THE_FIRST) + 1), np.nan)
    for row, each in zip(grid, generations, strict=True):
        shown = each.outcomes < len(row)
        row[each.outcomes[shown]] = each.heights[shown]
    figure = new_figure(8, 4.8, title)
    axes, key = figure.subplots(1, 2, width_ratios=[30, 1])
    heat_map(axes, key, grid, (0, 0), log)
    marker = "o" if len(means) < _MOST_MARKERS else ""
    axes.plot(means, color=ACCENTS[2], marker=marker, markersize=4, label="mean", scaley=False)
    axes.legend(loc="upper right", fontsize=9)
    count_ticks(axes.xaxis, axes.yaxis)
    label(axes, "generation", "cases")
    return figure
