"""The distribution as bars. They are HTML, so they fit any width and their labels stay legible."""

import math
from collections.abc import Mapping, Sequence

from shiny.ui import Tag, tags

_MOST_BARS = 50
_MOST_TICKS = 6


def chart(laws: Mapping[str, Sequence[float]], at_least: int) -> Tag:
    """``laws`` holds the probabilities of 0, 1, ... cases for each scenario."""
    outcomes = len(next(iter(laws.values())))
    width = max(1, int(_round_step((outcomes - 1) / _MOST_BARS or 1)))
    starts = range(0, outcomes, width)
    heights = {name: [sum(law[start : start + width]) for start in starts] for name, law in laws.items()}
    tallest = min(1.0, max(map(max, heights.values())))
    step = _round_step(tallest / (_MOST_TICKS - 1))
    lines = math.ceil(tallest / step)
    span = len(starts) * width

    def column(index: int, start: int) -> Tag:
        end = min(start + width, outcomes) - 1
        cases = f"{start:,}" if start == end else f"{start:,} to {end:,}"
        tip = [f"Cases: {cases}", *(f"{name}: about {bars[index]:.1%}" for name, bars in heights.items())]
        bars = [
            tags.div(class_=f"bar series-{series}", style=f"height:{bars[index] / (lines * step):.2%}")
            for series, bars in enumerate(heights.values())
        ]
        return tags.div(bars, class_="column", title="\n".join(tip))

    grid = [
        tags.div(tags.span(f"{100 * line * step:.3g}%"), class_="gridline", style=f"bottom:{line / lines:.2%}")
        for line in range(lines + 1)
    ]
    ticks = [
        tags.span(f"{cases:,}", class_="tick", style=f"left:{(cases + 0.5) / span:.2%}")
        for cases in range(0, outcomes, max(1, int(_round_step(outcomes / (_MOST_TICKS + 1)))))
    ]
    tail = tags.div(class_="tail", style=f"left:{at_least / span:.2%}") if at_least < outcomes else None
    columns = [column(index, start) for index, start in enumerate(starts)]
    keys = {f"series-{series}": name.capitalize() for series, name in enumerate(laws)}
    keys |= {"shaded": f"{at_least:,} or more"} if tail else {}
    return tags.figure(
        tags.div([tags.span(tags.i(class_=key), label) for key, label in keys.items()], class_="key"),
        tags.div(tail, grid, columns, ticks, class_="plot", role="img", aria_label="Chance of each number of cases"),
        tags.figcaption("Number of cases" + f", in steps of {width:,}" * (width > 1)),
    )


def _round_step(least: float) -> float:
    """The first of 1, 2 or 5 times a power of ten that reaches ``least``."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
