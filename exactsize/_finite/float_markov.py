"""The Markov epidemic in floats: its jump chain, one event at a time, over the window of states that hold mass."""

import numpy as np

from exactsize._arithmetic.budget import Report
from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._finite.shapes import Markov

_BATCH = 128  # events between two trimmings of the window
_NEGLIGIBLE = 1e-21
_ROUNDINGS_PER_EVENT = 10


def final_size(shape: Markov, report: Report) -> tuple[list[float], int]:
    """The law, and a bound on how often any path's weight was rounded."""
    n, m = shape.n, shape.m
    with precision(64):
        rate = float(BALLS.accurate(shape.rate))
    pressure = min(rate, 1e200) * np.arange(n, -1, -1)
    removal = 1 / (1 + pressure)
    infection = pressure * removal
    mass, moving, law = np.zeros(n + 2), np.zeros(n + 1), [0.0] * (n + 1)
    mass[0], low, high, events = 1.0, 0, 1, 0
    multiply, add = np.multiply, np.add
    while low < min(high, n):
        high = min(high + _BATCH, n + 1)
        here, above, leaving = mass[low:high], mass[low + 1 : high + 1], moving[low:high]
        up, stay = infection[low:high], removal[low:high]
        for _ in range(_BATCH):
            multiply(here, up, leaving)
            multiply(here, stay, here)
            add(above, leaving, above)
            events += 1
            ended, odd = divmod(events - m, 2)  # v cases and v + m removals leave no infective
            if not odd and low <= ended < high:
                law[ended], mass[ended] = mass.item(ended), 0.0
        held = np.flatnonzero(here > _NEGLIGIBLE)
        first, after = (held[0], held[-1] + 1) if held.size else (0, 0)
        here[:first] = here[after:] = mass[high] = 0.0
        low, high = low + int(first), low + int(after)
        report(events / (2 * n + m))
    law[n] += mass.item(n)
    return law, _ROUNDINGS_PER_EVENT * events
