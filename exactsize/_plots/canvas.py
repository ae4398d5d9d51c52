"""What all plots share."""

import io
import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from exactsize._errors import DataError

COLOUR, PALE = "#2a6f97", "#a9c9dc"
MOST_SEPARATE_BARS = 120
ACCENTS = ("#c1121f", "#1b4332", "#e85d04", "#7b2cbf")


class _ShownOnce(Figure):
    def _repr_html_(self) -> str | None:
        """A notebook shows a cell's result, and then every open figure. This one would be both."""
        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return super()._repr_html_()


def new_figure(width: float, height: float, title: str) -> Figure:
    figure = pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=_ShownOnce)
    lines = (textwrap.fill(line, int(11 * width)) for line in title.splitlines())
    figure.suptitle("\n".join(lines), fontsize=10, parse_math=False)
    return figure


def label(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    """Users' names stay text: a ``$`` in one starts no formula."""
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[1]:
        for text in axes.legend(fontsize=9, frameon=False).get_texts():
            text.set_parse_math(False)


def bars(
    axes: Axes,
    outcomes: Any,
    heights: Any,
    colour: Any = COLOUR,
    name: str | None = None,
    floor: float = 0.0,
    sideways: bool = False,
) -> None:
    """For increasing outcomes. Many bars become one filled outline."""
    outcomes, heights = np.asarray(outcomes), np.asarray(heights)
    if len(outcomes) <= MOST_SEPARATE_BARS:
        (axes.barh if sideways else axes.bar)(outcomes, heights - floor, 0.85, floor, color=colour, label=name)
    else:
        edges = np.union1d(outcomes, outcomes + 1)
        filled = np.full(len(edges) - 1, floor)
        filled[np.searchsorted(edges, outcomes)] = heights
        style: Any = {"orientation": "horizontal" if sideways else "vertical", "facecolor": colour, "edgecolor": colour}
        axes.stairs(filled, edges - 0.5, baseline=floor, fill=True, linewidth=0.6, label=name, **style)
    count_ticks(axes.yaxis if sideways else axes.xaxis)


def count_ticks(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_locator(MaxNLocator(nbins="auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def power_ticks(axis: Any) -> None:
    """For an axis that holds log10 of the values. Matplotlib's own log scale ends where floats do."""
    count_ticks(axis)
    axis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:.0f}}}$"))


def log_floor(powers: Iterable[float]) -> float:
    least = min((power for power in powers if math.isfinite(power)), default=0.0)
    return math.floor(1.04 * least - 0.3)


def heat_map(axes: Axes, key: Axes, grid: NDArray[np.float64], low: Any, log: bool, cell: Any = (1, 1)) -> None:
    """Of probabilities, or of their logarithms. ``grid[0, 0]`` is at ``low``, and nan stays blank."""
    top = float(np.nanmax(grid))
    scale = Normalize(log_floor([np.nanmin(grid)]), 0) if log else PowerNorm(0.35, 0, top)  # a root shows both modes
    extent = (
        low[0] - 0.5,
        low[0] + cell[0] * grid.shape[0] - 0.5,
        low[1] - 0.5,
        low[1] + cell[1] * grid.shape[1] - 0.5,
    )
    image = axes.imshow(grid.T, origin="lower", extent=extent, aspect="auto", norm=scale, interpolation="nearest")
    bar = axes.figure.colorbar(image, cax=key, label="probability")
    if log:
        power_ticks(bar.ax.yaxis)
    else:
        bar.set_ticks([float(f"{top * share:.1g}") for share in (0, 0.003, 0.03, 0.2, 0.7)])


def picture(figure: Figure, suffix: str) -> bytes:
    """The content of an image file. The figure is closed."""
    content = io.BytesIO()
    try:
        figure.savefig(content, format=suffix, dpi=150)
    except (ValueError, OverflowError) as error:
        raise DataError(f"cannot draw the plot: {error}") from None
    finally:
        pyplot.close(figure)
    return content.getvalue()
