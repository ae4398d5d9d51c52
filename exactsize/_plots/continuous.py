"""Pictures of the law of a length of time."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from exactsize._plots.canvas import COLOUR, label, legend, new_figure
from exactsize._plots.laws import Style


@dataclass(frozen=True)
class Curve:
    times: NDArray[np.float64]
    cdf: NDArray[np.float64]
    name: str


def onto(axes: Axes, curve: Curve, style: Style) -> Figure:
    """The distribution function. With no colour, it takes the next of the axes."""
    axes.plot(curve.times, curve.cdf, color=style.colour, label=style.label)
    axes.set_ylim(0, 1.02)
    axes.margins(x=0)
    label(axes, curve.name, "cumulative probability", axes.get_title())
    legend(axes)
    return axes.figure  # type: ignore[return-value]


def draw(curve: Curve, style: Style, title: str) -> Figure:
    figure, colour = new_figure(9, 4, title), style.colour or COLOUR
    left, right = figure.subplots(1, 2)
    left.stairs(np.diff(curve.cdf) / np.diff(curve.times), curve.times, fill=True, color=colour)
    left.margins(x=0.01)
    label(left, curve.name, "density")
    return onto(right, curve, Style(False, style.label, colour))
