"""The exact law with its limits."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from exactsize._law.distribution import Distribution
from exactsize._limits.distances import Approximation
from exactsize._plots.canvas import ACCENTS, PALE, label, new_figure
from exactsize._plots.laws import bars, title_of


def draw(law: Distribution, split: int | None, limits: Mapping[str, Approximation]) -> Figure:
    """Each mode has a panel, and so a scale, of its own."""
    n = max(law)
    parts = [("", 0, n)] if split is None or split >= n else [("minor", 0, split), ("major", split + 1, n)]
    figure = new_figure(9 if len(parts) > 1 else 7, 4.2, title_of(law))
    for index, (kind, low, high) in enumerate(parts):
        axes = figure.add_subplot(1, len(parts), index + 1)
        shown = {name: x for name, x in limits.items() if not kind or x.between.startswith(kind)}
        first, last = _window([law._floats, *(x.heights for x in shown.values())], low, high, kind == "major")
        bars(axes, law, False, (first, last), colour=PALE)
        axes.fill([], [], color=PALE, label="exact")
        for name, limit in shown.items():
            counts = sorted(k for k in limit.heights if first <= k <= last)
            marker = "o" if last - first < 60 else ""
            words = f"{name}, distance {limit.distance:.2g}"
            colour = ACCENTS[list(limits).index(name)]
            axes.plot(
                counts,
                [limit.heights[k] for k in counts],
                color=colour,
                linewidth=1.2,
                label=words,
                marker=marker,
                markersize=3,
            )
        mass = sum(law._floats.get(k, 0.0) for k in range(low, high + 1))
        label(axes, "cases", "" if index else "probability", f"{kind}: P({low} to {high}) = {mass:.4g}" * bool(kind))
        axes.set_ylim(0, axes.get_ylim()[1] * (1 + 0.09 * len(shown)))
        axes.legend(fontsize=8, loc="upper left" if kind == "major" else "upper right", frameon=False)
    return figure


def _window(curves: list[Mapping[Any, float]], low: int, high: int, is_major: bool) -> tuple[int, int]:
    """Where any curve can be seen."""
    heights = [(k, height) for curve in curves for k, height in curve.items() if low <= k <= high]
    top = max(height for _, height in heights)
    visible = [k for k, height in heights if height >= top * 0.002]
    return min(visible) if is_major or min(visible) > low + 20 else low, max(visible)
