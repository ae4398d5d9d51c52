"""The Markov epidemic in floats: its jump chain (Black and Ross 2015), over the window of states that hold mass."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._finite.triangular.shapes import Markov
from exactsize._planning.progress import Report

_BATCH = 128  # events between two trimmings of the window
_LEAP = 16  # events in one step, while no outbreak can end
_MOST_RATE = 1e200  # so that nothing overflows
NEGLIGIBLE = 1e-18
ROUNDINGS_PER_EVENT = 12


def jumps(shape: Markov) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each number of cases, the chances that the next event is an infection, and a removal."""
    with precision(128):
        rate = float(BALLS.accurate(shape.rate))
    pressure = min(rate, _MOST_RATE) * np.arange(shape.n, -1, -1)
    removal = 1 / (1 + pressure)
    return pressure * removal, removal


def final_size(shape: Markov, report: Report) -> tuple[list[float], int]:
    """The law, and a bound on how often any path's weight was rounded."""
    n, m = shape.n, shape.m
    infection, removal = jumps(shape)
    leaps = _leaps(infection, removal)
    padded, law = np.zeros(_LEAP + n + 2), [0.0] * (n + 1)
    mass, behind = padded[_LEAP:], sliding_window_view(padded, n + 2)
    mass[0], low, high, events = 1.0, 0, 1, 0
    multiply, add = np.multiply, np.add
    while low < min(high, n):
        high = min(high + _BATCH, n + 1)
        here = mass[low:high]
        if events + _BATCH < 2 * low + m:
            weights, sources = leaps[:, low:high], behind[:, low:high]
            for _ in range(_BATCH // _LEAP):
                here[:] = np.einsum("kv,kv->v", weights, sources)
        else:
            up, stay, above, leaving = infection[low:high], removal[low:high], mass[low + 1 : high + 1], here.copy()
            for twice in range(events + 1 - m, events + 1 - m + _BATCH):
                multiply(here, up, leaving)
                multiply(here, stay, here)
                add(above, leaving, above)
                if not twice % 2 and low <= (v := twice // 2) < high:  # v cases and v + m removals leave no infective
                    law[v], mass[v] = mass.item(v), 0.0
        events += _BATCH
        (held,) = (here > NEGLIGIBLE).nonzero()
        first, after = (int(held[0]), int(held[-1]) + 1) if held.size else (0, 0)
        here[:first] = here[after:] = mass[high] = 0.0
        low, high = low + first, low + after
        report(events / (2 * n + m))
    law[n] += mass.item(n)
    return law, ROUNDINGS_PER_EVENT * events


def _leaps(infection: NDArray[np.float64], removal: NDArray[np.float64]) -> NDArray[np.float64]:
    """Entry (k, v) is the chance of arriving at v cases from ``v + k - _LEAP`` in that many events."""
    leaps = np.zeros((_LEAP + 1, len(removal)))
    leaps[_LEAP] = 1
    for first in range(_LEAP - 1, -1, -1):
        for k in range(first, _LEAP):
            leaps[k] *= removal
            leaps[k, 1:] += leaps[k + 1, :-1] * infection[:-1]
        leaps[_LEAP] *= removal
    return leaps
