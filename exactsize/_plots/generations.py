"""A heat map of cases by generation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from exactsize._plots.canvas import count_ticks, heat_map, label, new_figure
from exactsize._plots.laws import heights

if TYPE_CHECKING:
    from exactsize._law.distribution import Distribution


def draw(laws: Sequence[Distribution], log: bool) -> Figure:
    """``laws`` are those of the total cases in generations 0, 1, ..."""
    visible = [k for law in laws for k, p in law._floats.items() if isinstance(k, int) and (log or p > 1e-5)]
    grid = np.full((len(laws), min(max(visible), max(laws[-1]) + 1_000) + 1), np.nan)
    for t, law in enumerate(laws):
        for (k, stored), height in zip(law._table.items(), heights(law, log), strict=True):
            if stored and isinstance(k, int) and k < grid.shape[1]:
                grid[t, k] = height
    figure = new_figure(8, 4.8, f"Cases by generation ({laws[0].arithmetic})\n{str(laws[0].model).splitlines()[0]}")
    axes, key = figure.subplots(1, 2, width_ratios=[30, 1])
    heat_map(axes, key, grid, (0, 0), log)
    means = [sum(k * law._floats[k] for k in law) for law in laws]
    axes.plot(means, color="#e85d04", marker="o" if len(laws) < 40 else "", markersize=4, label="mean", scaley=False)
    axes.legend(loc="upper right", fontsize=9)
    count_ticks(axes.xaxis, axes.yaxis)
    label(axes, "generation", "cases")
    return figure
