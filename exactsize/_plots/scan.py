"""How a law changes with one parameter."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from exactsize._plots.canvas import ACCENTS, COLOUR, PALE, label, legend, new_figure


def draw(
    columns: Sequence[str],
    rows: Sequence[Sequence[float]],
    target: float | None,
    crossings: Sequence[float],
    title: str,
) -> Figure:
    """A row has the parameter, the mean, the quantiles at 5, 25, 50, 75 and 95%, and perhaps a chance."""
    values, means, lowest, low, median, high, highest, *chances = zip(*rows, strict=True)
    figure = new_figure(9.5 if chances else 7, 4.2, title)
    axes = figure.add_subplot(1, 1 + len(chances), 1)
    axes.fill_between(values, lowest, highest, color=PALE, alpha=0.45, linewidth=0, label="5% to 95%")
    axes.fill_between(values, low, high, color=PALE, linewidth=0, label="25% to 75%")
    axes.plot(values, median, color=COLOUR, linewidth=1, label="median")
    axes.plot(values, means, color=ACCENTS[0], label="mean")
    label(axes, columns[0], "cases")
    legend(axes)
    for heights in chances:
        axes = figure.add_subplot(1, 2, 2)
        axes.plot(values, heights, "o-", color=COLOUR, markersize=3)
        if target is not None:
            axes.axhline(target, color="0.5", linestyle="--", linewidth=0.8, label=f"target, {target:g}")
        for value in crossings:
            axes.plot(value, target or 0, "o", color=ACCENTS[0], label=f"at {value:.4g}")
        axes.set_ylim(bottom=0)
        label(axes, columns[0], columns[-1])
        legend(axes)
    return figure
