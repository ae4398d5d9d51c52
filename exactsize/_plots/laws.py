"""Pictures of one law."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from exactsize._arithmetic.precision import magnitude, precision
from exactsize._errors import ModelError
from exactsize._law.sheet import stretches
from exactsize._plots.canvas import COLOUR, count_ticks, heat_map, label, log_floor, new_figure, power_ticks

if TYPE_CHECKING:
    from exactsize._law.distribution import Distribution

_MOST_SEPARATE_BARS = 120


def draw(law: Distribution, log: bool, axes: Axes | None) -> Figure:
    meaning = law._meaning
    if axes is not None:
        if meaning.width > 1:
            raise ModelError("ax takes the law of one count; call total() or marginal(group) first")
        bars(axes, law, log)
        label(axes, meaning.quantity, "probability")
        return axes.figure  # type: ignore[return-value]
    if meaning.width == 2:
        return _heat_map(law, log)
    if meaning.width > 2:
        return _marginals(law, log)
    windows = [] if log or len(law) <= _MOST_SEPARATE_BARS else stretches(law)
    panels = windows if 1 <= len(windows) <= 3 and sum(b - a for a, b in windows) < len(law) / 2 else [None]
    figure = new_figure(8, 4.2, title_of(law))
    for index, window in enumerate(panels):  # far-apart modes each get a scale of their own
        panel = figure.add_subplot(1, len(panels), index + 1)
        bars(panel, law, log, window)
        share = "" if window is None else f"P({window[0]} to {window[1]}) = {_mass(law, *window):.4g}"
        label(panel, meaning.quantity, "" if index else "probability", share)
    return figure


def title_of(law: Distribution) -> str:
    return "\n".join([f"{law._meaning.heading} ({law.arithmetic})", *str(law.model or "").splitlines()[:1]])


def _mass(law: Distribution, low: int, high: int) -> float:
    return math.fsum(law._floats.get(k, 0.0) for k in range(low, high + 1))


def heights(law: Distribution, log: bool) -> NDArray[np.float64]:
    """The probabilities, or their logarithms to base 10, which exist far below the smallest float."""
    values = np.array(list(law._floats.values()))
    if not log:
        return values
    with precision(64):
        return np.array([magnitude(law._promise.ball(value)) for value in law._table.values()]) * math.log10(2)


def bars(
    axes: Axes, law: Distribution, log: bool, window: Any = None, sideways: bool = False, colour: str = COLOUR
) -> None:
    outcomes, values = np.array(list(law)), heights(law, log)
    if window is not None:
        shown = (outcomes >= window[0]) & (outcomes <= window[1])
        outcomes, values = outcomes[shown], values[shown]
    floor = log_floor(values) if log else 0.0
    values = np.maximum(values, floor)
    if len(outcomes) <= _MOST_SEPARATE_BARS:
        (axes.barh if sideways else axes.bar)(outcomes, values - floor, 0.85, floor, color=colour)
    else:
        edges = np.append(outcomes, outcomes[-1] + 1) - 0.5
        orientation: Any = "horizontal" if sideways else "vertical"
        axes.stairs(
            values,
            edges,
            baseline=floor,
            fill=True,
            orientation=orientation,
            color=colour,
            linewidth=0.6,
            edgecolor=colour,
        )
    along, across = (axes.yaxis, axes.xaxis) if sideways else (axes.xaxis, axes.yaxis)
    count_ticks(along)
    if log:
        power_ticks(across)
        (axes.set_xlim if sideways else axes.set_ylim)(floor, 0)
        if law.arithmetic == "float" and math.log10(law.error_bound) > floor:
            line = axes.axvline if sideways else axes.axhline
            line(math.log10(law.error_bound), color="#c1121f", linestyle="--", linewidth=1, label="error bound")
            axes.legend(fontsize=8)


def _heat_map(law: Distribution, log: bool) -> Figure:
    figure = new_figure(7.5, 6.6, title_of(law))
    layout: Any = [["top", ".", "."], ["map", "side", "key"]]
    panels = figure.subplot_mosaic(layout, width_ratios=[4, 1.1, 0.16], height_ratios=[1.1, 4])
    outcomes, values = np.array(list(law)), heights(law, log)
    low, high = outcomes.min(axis=0), outcomes.max(axis=0)
    grid = np.full(high - low + 1, np.nan)
    possible = np.array([bool(value) for value in law._table.values()])
    grid[tuple((outcomes[possible] - low).T)] = values[possible]  # impossible outcomes stay blank
    heat_map(panels["map"], panels["key"], grid, low, log)
    count_ticks(panels["map"].xaxis, panels["map"].yaxis)
    label(panels["map"], law._meaning.label(0), law._meaning.label(1))
    bars(panels["top"], law.marginal(0), log)
    bars(panels["side"], law.marginal(1), log, sideways=True)
    label(panels["top"], y="probability")
    label(panels["side"], x="probability")
    panels["top"].set(xlim=panels["map"].get_xlim(), xticklabels=[])
    panels["side"].set(ylim=panels["map"].get_ylim(), yticklabels=[])
    return figure


def _marginals(law: Distribution, log: bool) -> Figure:
    meaning = law._meaning
    parts = [(law.total(), f"{meaning.quantity} in total")]
    parts += [(law.marginal(axis), meaning.label(axis)) for axis in range(meaning.width)]
    columns = math.ceil(math.sqrt(len(parts)))
    rows = math.ceil(len(parts) / columns)
    figure = new_figure(3.8 * columns, 2.6 * rows + 0.5, title_of(law))
    for index, (part, name) in enumerate(parts):
        panel = figure.add_subplot(rows, columns, index + 1)
        bars(panel, part, log)
        label(panel, name, "" if index % columns else "probability")
    return figure
