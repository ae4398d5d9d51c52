"""A simulator's output against the exact law."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

from exactsize._plots.canvas import ACCENTS, COLOUR, PALE, count_ticks, label, new_figure
from exactsize._types import Array

Weights: TypeAlias = Mapping[tuple[int, ...], float]  # of each outcome

_MOST_BARS = 80
_MOST_GROUPS = 3
_LEAST_SHOWN = 0.01  # runs expected of an outcome
_RUNS_OF_A_LAW = 10_000  # a law is shown over the range of a sample of so many


def draw(
    title: str, quantity: str, groups: Sequence[str], observed: Weights, laws: Mapping[str, Weights], runs: int | None
) -> Figure:
    """For the total and each group: what was observed and each named law, and below them the gaps from the first.

    What was observed is counts of so many ``runs``, or with None probabilities.
    """
    views = [(quantity + " in total" * (len(groups) > 1), slice(None))]
    views += [(name, slice(i, i + 1)) for i, name in enumerate(groups) if 1 < len(groups) <= _MOST_GROUPS]
    figure = new_figure(max(9, 3.9 * len(views)), 5, title)
    panels = figure.subplots(2, len(views), sharex="col", height_ratios=[3, 1], squeeze=False)
    exact, scale = next(iter(laws.values())), runs or 1
    likely = [k for k, chance in exact.items() if chance * (runs or _RUNS_OF_A_LAW) > _LEAST_SHOWN]
    for (name, part), top, bottom in zip(views, *panels, strict=True):
        values = [sum(k[part]) for k in (*likely, *observed)] or [0]
        width = math.ceil((max(values) - min(values) + 1) / _MOST_BARS)
        edges = min(values) - 0.5 + width * np.arange((max(values) - min(values)) // width + 2.0)
        middles, seen = edges[:-1] + width / 2, _binned(observed, part, edges)
        top.bar(middles, seen, 0.85 * width, color=PALE, label="observed" if runs else "enumerated")
        for (words, law), style, colour in zip(laws.items(), ("o-", "--"), ACCENTS, strict=False):
            heights = scale * _binned(law, part, edges)
            top.plot(middles, heights, style, color=colour, markersize=3, linewidth=1, label=words)
        expected = scale * _binned(exact, part, edges)
        gaps = seen - expected
        if runs:
            bottom.axhspan(-3, 3, color="0.92")
            gaps /= np.sqrt(np.maximum(expected * (1 - expected / runs), 1))
        bottom.bar(middles, gaps, 0.85 * width, color=COLOUR)
        is_first = top is panels[0][0]
        label(top, y=("runs" if runs else "probability") * is_first)
        label(bottom, name, ("gap, in sd" if runs else "gap") * is_first)
        count_ticks(bottom.xaxis)
    panels[0][0].legend(fontsize=9, frameon=False)
    return figure


def _binned(weights: Weights, part: slice, edges: Array) -> Array:
    return np.histogram([sum(k[part]) for k in weights], edges, weights=list(map(float, weights.values())))[0] * 1.0
