"""Pictures of one law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from numpy.typing import NDArray

from exactsize._errors import ModelError, quoted
from exactsize._plots.canvas import (
    ACCENTS,
    COLOUR,
    bars,
    count_ticks,
    heat_map,
    label,
    legend,
    log_floor,
    new_figure,
    power_ticks,
)

_MOST_CELLS = 400  # along a side of a heat map; past it, a cell shows the highest of several outcomes
_OVERLAID = (COLOUR, "#e85d04", "#2d6a4f", "#7b2cbf", "#c1121f", "#6c757d")
_OURS = "exactsize law"


@dataclass(frozen=True)
class Masses:
    outcomes: NDArray[np.int64]  # with a column for each count, if there are several
    heights: NDArray[np.float64]  # probabilities, or their logarithms to base 10; nan where there is none
    name: str
    error_bound: float | None


@dataclass(frozen=True)
class Style:
    log: bool
    label: str | None
    colour: Any

    def __post_init__(self) -> None:
        if self.colour is not None and not is_color_like(self.colour):
            raise ModelError(f'color must be a Matplotlib colour, such as "C1" or "red"; got {quoted(self.colour)}')


def onto(axes: Axes, masses: Masses, style: Style) -> Any:
    """Laws that share the axes each take a colour, and show through one another."""
    earlier = [artist for artist in axes.patches if (artist.get_gid() or "").startswith(_OURS)]
    count, before = len({artist.get_gid() for artist in earlier}), len(axes.patches)
    lowest = axes.get_ylim()[0] if earlier else 0
    _bars(axes, masses, style, _OVERLAID[count % len(_OVERLAID)])
    for artist in axes.patches[before:]:
        artist.set_gid(f"{_OURS} {count}")
    for artist in (*earlier, *axes.patches[before:]) if earlier else ():
        artist.set_alpha(0.55)
    if style.log:
        axes.set_ylim(min(lowest, axes.get_ylim()[0]), 0)
    label(axes, masses.name, "probability", axes.get_title())
    legend(axes)
    return axes.figure


def one_count(masses: Masses, windows: Sequence[tuple[int, int]], style: Style, title: str) -> Figure:
    """Each window has a panel, so that far-apart modes each get a scale of their own."""
    figure = new_figure(8, 4.2, title)
    for index, window in enumerate(windows or [None]):
        panel, part, share = figure.add_subplot(1, len(windows) or 1, index + 1), masses, ""
        if window is not None:
            shown = (masses.outcomes >= window[0]) & (masses.outcomes <= window[1])
            part = Masses(masses.outcomes[shown], masses.heights[shown], masses.name, masses.error_bound)
            share = f"P({window[0]} to {window[1]}) = {np.nansum(part.heights):.4g}"
        _bars(panel, part, style)
        label(panel, masses.name, "" if index else "probability", share)
    legend(figure.axes[-1])
    return figure


def two_counts(joint: Masses, margins: Sequence[Masses], style: Style, title: str) -> Figure:
    figure = new_figure(7.5, 6.6, title)
    layout: Any = [["top", ".", "."], ["map", "side", "key"]]
    panels = figure.subplot_mosaic(layout, width_ratios=[4, 1.1, 0.16], height_ratios=[1.1, 4])
    low, high = joint.outcomes.min(axis=0), joint.outcomes.max(axis=0)
    cell = (high - low) // _MOST_CELLS + 1
    grid = np.full((high - low) // cell + 1, np.nan)
    np.fmax.at(grid, tuple(((joint.outcomes - low) // cell).T), joint.heights)
    heat_map(panels["map"], panels["key"], grid, low, style.log, cell)
    count_ticks(panels["map"].xaxis, panels["map"].yaxis)
    label(panels["map"], margins[0].name, margins[1].name)
    _bars(panels["top"], margins[0], style)
    _bars(panels["side"], margins[1], style, sideways=True)
    label(panels["top"], y="probability")
    label(panels["side"], x="probability")
    legend(panels["top"])
    panels["top"].set(xlim=panels["map"].get_xlim(), xticklabels=[])
    panels["side"].set(ylim=panels["map"].get_ylim(), yticklabels=[])
    return figure


def side_by_side(parts: Sequence[Masses], style: Style, title: str) -> Figure:
    columns = math.ceil(math.sqrt(len(parts)))
    rows = math.ceil(len(parts) / columns)
    figure = new_figure(3.8 * columns, 2.6 * rows + 0.5, title)
    for index, part in enumerate(parts):
        panel = figure.add_subplot(rows, columns, index + 1)
        _bars(panel, part, style)
        label(panel, part.name, "" if index % columns else "probability")
    legend(figure.axes[0])
    return figure


def _bars(axes: Axes, masses: Masses, style: Style, usual: str = COLOUR, sideways: bool = False) -> None:
    floor = log_floor(masses.heights) if style.log else 0.0
    colour = usual if style.colour is None else style.colour
    bars(axes, masses.outcomes, np.fmax(masses.heights, floor), colour, style.label, floor, sideways)
    if style.log:
        power_ticks(axes.xaxis if sideways else axes.yaxis)
        (axes.set_xlim if sideways else axes.set_ylim)(floor, 0)
        if masses.error_bound is not None and math.log10(masses.error_bound) > floor:
            line = axes.axvline if sideways else axes.axhline
            line(math.log10(masses.error_bound), color=ACCENTS[0], linestyle="--", linewidth=1, label="error bound")
