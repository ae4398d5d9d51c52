"""The epidemic curve, with its bands."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from exactsize._plots.canvas import ACCENTS, COLOUR, count_ticks, label, legend, new_figure

_BANDS = ((0.95, 0.2), (0.5, 0.4))  # the central mass of each, and its opacity


def draw(times: Sequence[float], laws: Mapping[str, NDArray[np.float64]], title: str) -> Figure:
    """A panel for each count. Row i of its array has the chances of 0, 1, ... at the i-th time."""
    figure = new_figure(3 + 3.5 * len(laws), 4.2, title)
    for axes, (name, rows) in zip(figure.subplots(1, len(laws), squeeze=False)[0], laws.items(), strict=True):
        below = rows.cumsum(axis=1)
        for mass, opacity in _BANDS:
            low, high = ((below < level).sum(axis=1) for level in ((1 - mass) / 2, (1 + mass) / 2))
            axes.fill_between(times, low, high, color=COLOUR, alpha=opacity, linewidth=0, label=f"middle {mass:.0%}")
        axes.plot(times, (below < 0.5).sum(axis=1), color=COLOUR, label="median")
        axes.plot(times, rows @ np.arange(rows.shape[1]), color=ACCENTS[2], label="mean")
        axes.margins(x=0)
        count_ticks(axes.yaxis)
        label(axes, "time", name)
    legend(figure.axes[0])
    return figure
