"""A graph with each person coloured by risk."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from exactsize._plots.canvas import ACCENTS, legend, new_figure

_MOST_NAMED, _MOST_ARROWS, _MOST_RELAXED = 100, 1000, 1000
_LONGEST_INSIDE, _LONGEST_NAME = 3, 24  # characters that fit in a marker, and beside one
_PIVOTS, _ROUNDS = 50, 200
_GREY = "#9aa5ad"


@dataclass(frozen=True)
class Drawing:
    title: str
    names: Sequence[str]
    arcs: Mapping[tuple[int, int], float]  # with their weights
    is_directed: bool
    risks: Mapping[int, float]  # of all but the initial infectives


def draw(drawing: Drawing, given: Sequence[tuple[float, float]] | None, ax: Axes | None) -> Figure:
    axes = new_figure(7.5, 6, drawing.title).add_subplot() if ax is None else ax
    count = len(drawing.names)
    places = layout(count, list(drawing.arcs)) if given is None else np.array(given)
    width = min(22.0, max(120 / math.sqrt(count), 2.0))  # of a marker, in points
    _edges(axes, drawing, places, width)
    scale, colours = Normalize(0, max(drawing.risks.values(), default=0) or 1), colormaps["YlGnBu"]
    style: dict[str, Any] = {"s": width**2, "edgecolors": "#33404a", "linewidths": width / 30, "zorder": 2}
    x, y = places[list(drawing.risks)].T
    dots = axes.scatter(x, y, c=list(drawing.risks.values()), cmap=colours, norm=scale, **style)
    if sources := [v for v in range(count) if v not in drawing.risks]:
        axes.scatter(*places[sources].T, marker="s", color=ACCENTS[0], **style)
        axes.scatter([], [], marker="s", color=ACCENTS[0], label="initial infective")
    if count <= _MOST_NAMED:
        _names(axes, drawing, places, width, scale)
    axes.figure.colorbar(dots, ax=axes, label="risk of infection", shrink=0.7)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()
    legend(axes)
    figure = axes.figure.figure
    assert isinstance(figure, Figure)
    return figure


def _edges(axes: Axes, drawing: Drawing, places: NDArray[np.float64], width: float) -> None:
    arcs = {(u, v): weight for (u, v), weight in drawing.arcs.items() if drawing.is_directed or u < v}
    heaviest = max(arcs.values(), default=0) or 1
    boldest = 1 if len(set(arcs.values())) < 2 else 3
    strokes = [max(boldest * weight / heaviest, 0.3) for weight in arcs.values()]
    if not drawing.is_directed or len(arcs) > _MOST_ARROWS:
        axes.add_collection(LineCollection([places[list(arc)] for arc in arcs], colors=_GREY, linewidths=strokes))
        return
    for (u, v), stroke in zip(arcs, strokes, strict=True):
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": max(width / 2, 5), "color": _GREY, "lw": stroke}
        bend = f"arc3,rad={0.12 * ((v, u) in arcs)}"  # so that both directions show
        ends = tuple(places[u]), tuple(places[v])
        axes.add_patch(FancyArrowPatch(*ends, connectionstyle=bend, shrinkA=width / 2, shrinkB=width / 2, **style))


def _names(axes: Axes, drawing: Drawing, places: NDArray[np.float64], width: float, scale: Normalize) -> None:
    are_inside = max(map(len, drawing.names)) <= _LONGEST_INSIDE
    for v, name in enumerate(drawing.names):
        is_on_dark = are_inside and (v not in drawing.risks or scale(drawing.risks[v]) > 0.55)
        axes.annotate(
            name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "...",
            tuple(places[v]),
            (0, 0 if are_inside else -width / 2 - 6),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            color="white" if is_on_dark else "black",
            fontsize=min(8, max(width / 2.4, 5)),
            parse_math=False,
        )


def layout(count: int, arcs: list[tuple[int, int]]) -> NDArray[np.float64]:
    """Places whose distances follow the graph's: scaling from some pivots, and then stress majorisation."""
    ends = np.array(arcs, dtype=np.int32).reshape(-1, 2).T
    matrix = csr_array((np.ones(len(arcs)), (ends[0], ends[1])), (count, count))
    pivots = np.arange(count) if count <= _MOST_RELAXED else np.linspace(0, count - 1, _PIVOTS, dtype=int)
    steps = shortest_path(matrix, directed=False, unweighted=True, indices=pivots).T
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1  # separate pieces lie just apart
    centred = steps**2 - (steps**2).mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)
    places = np.random.default_rng(0).normal(0, 0.05, (count, 2))  # twins must not start on top of each other
    places[:, : len(sizes[:2])] += vectors[:, :2] * np.sqrt(sizes[:2] / 2)
    if not 1 < count <= _MOST_RELAXED:
        return places
    pull = np.divide(1, steps**2, out=np.zeros_like(steps), where=steps > 0)
    inverse = np.linalg.inv(np.diag(pull.sum(axis=1)) - pull + 1 / count)
    for _ in range(_ROUNDS):
        push = pull * steps / np.maximum(np.hypot(*(x[:, None] - x for x in places.T)), 1e-9)
        places = inverse @ (push.sum(axis=1)[:, None] * places - push @ places)
    return places
