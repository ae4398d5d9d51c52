"""A sample against the exact law."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from exactsize._arithmetic.lattice import Counts
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import counts_of
from exactsize._plots.canvas import ACCENTS, COLOUR, PALE, count_ticks, label, new_figure

_MOST_BARS = 80
_MOST_GROUPS = 3


def draw(
    law: Distribution, counts: Mapping[Counts, int], title: str, explained: tuple[str, Distribution] | None
) -> Figure:
    """For the total and each group: the counts above, and below them the gaps in standard deviations."""
    meaning, runs = law._meaning, sum(counts.values())
    views: list[tuple[str, Any]] = [(meaning.quantity + " in total" * (meaning.width > 1), slice(None))]
    views += [(meaning.label(i), slice(i, i + 1)) for i in range(meaning.width) if 1 < meaning.width <= _MOST_GROUPS]
    figure = new_figure(max(9, 3.9 * len(views)), 5, title)
    panels = figure.subplots(2, len(views), sharex="col", height_ratios=[3, 1], squeeze=False)
    seen = {k: times for k, times in counts.items() if law.up_to is None or sum(k) <= law.up_to}
    for (name, part), top, bottom in zip(views, *panels, strict=True):
        likely = [sum(counts_of(k)[part]) for k, p in law._floats.items() if p * runs > 0.01]
        values = [*likely, *(sum(k[part]) for k in seen)] or [0]
        width = math.ceil((max(values) - min(values) + 1) / _MOST_BARS)
        edges = min(values) - 0.5 + width * np.arange((max(values) - min(values)) // width + 2.0)
        middles, observed, expected = (
            edges[:-1] + width / 2,
            _binned(seen, part, edges),
            runs * _binned(law._floats, part, edges),
        )
        top.bar(middles, observed, 0.85 * width, color=PALE, label="observed")
        top.plot(middles, expected, "o-", color=ACCENTS[0], markersize=3, linewidth=1, label="exact")
        if explained is not None:
            top.plot(
                middles,
                runs * _binned(explained[1]._floats, part, edges),
                "--",
                color=ACCENTS[1],
                linewidth=1,
                label=explained[0],
            )
        bottom.axhspan(-3, 3, color="0.92")
        bottom.bar(
            middles,
            (observed - expected) / np.sqrt(np.maximum(expected * (1 - expected / runs), 1)),
            0.85 * width,
            color=COLOUR,
        )
        is_first = top is panels[0][0]
        label(top, y="runs" * is_first)
        label(bottom, name, "gap, in sd" * is_first)
        count_ticks(bottom.xaxis)
    panels[0][0].legend(fontsize=9, frameon=False)
    return figure


def _binned(weights: Mapping[Any, float], part: slice, edges: Any) -> Any:
    return np.histogram([sum(counts_of(k)[part]) for k in weights], edges, weights=list(map(float, weights.values())))[
        0
    ]
