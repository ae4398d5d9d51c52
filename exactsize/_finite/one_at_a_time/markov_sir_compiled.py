"""The Markov epidemic's jump chain in a large population, compiled. Importing this module loads Numba."""

from typing import Any

import numpy as np

from exactsize._finite.one_at_a_time.lanes import (
    LANES,
    aligned_zeros,
    any_above,
    compiled,
    inlined,
    load,
    multiply_add,
    shift_1,
    store,
)
from exactsize._finite.one_at_a_time.markov_sir import NEGLIGIBLE, ROUNDINGS_PER_EVENT, jumps
from exactsize._finite.triangular.shapes import Markov
from exactsize._planning.progress import Report

_EVENTS_PER_CALL = 2**14
_EVENTS_PER_SWEEP = 8  # no more than LANES, since the window grows by one block


def final_size(shape: Markov, report: Report) -> tuple[list[float], int]:
    """The law, and a bound on how often any path's weight was rounded."""
    n = shape.n
    infection, removal, mass, law = (aligned_zeros(n + 3 * LANES) for _ in range(4))
    infection[: n + 1], removal[: n + 1] = jumps(shape)
    mass[0], state = 1.0, np.array([0, LANES, 0])
    while state[0] < state[1]:
        _follow(infection, removal, mass, law, state, n, shape.m)
        report(state[2] / (2 * n + shape.m))
    return law[: n + 1].tolist(), ROUNDINGS_PER_EVENT * int(state[2])


@inlined
def _event(mass: Any, leaving: Any, up: Any, stay: Any) -> tuple[Any, Any]:
    """For one block, given what leaves the block before."""
    rising = mass * up
    return multiply_add(mass, stay, shift_1(leaving, rising)), rising


@compiled
def _follow(infection: Any, removal: Any, mass: Any, law: Any, state: Any, n: int, m: int) -> None:
    """``state`` holds the ends of the window, and the events so far."""
    low, high, events = state[0], state[1], state[2]
    nothing = load(mass, len(mass) - LANES)
    while low < high and events < state[2] + _EVENTS_PER_CALL:
        high = min(high + LANES, (n // LANES + 1) * LANES)
        if events + _EVENTS_PER_SWEEP < 2 * low + m:  # no outbreak can end, so a block stays in registers throughout
            a = b = c = d = e = f = g = h = nothing
            for start in range(low, high, LANES):
                x, up, stay = load(mass, start), load(infection, start), load(removal, start)
                x, a = _event(x, a, up, stay)
                x, b = _event(x, b, up, stay)
                x, c = _event(x, c, up, stay)
                x, d = _event(x, d, up, stay)
                x, e = _event(x, e, up, stay)
                x, f = _event(x, f, up, stay)
                x, g = _event(x, g, up, stay)
                x, h = _event(x, h, up, stay)
                store(mass, start, x)
            events += _EVENTS_PER_SWEEP
        else:
            a, events = nothing, events + 1
            for start in range(low, high, LANES):
                x, a = _event(load(mass, start), a, load(infection, start), load(removal, start))
                store(mass, start, x)
            cases = (events - m) // 2  # with v + m removals, v cases leave no infective
            if (events - m) % 2 == 0 and 0 <= cases < n:
                law[cases], mass[cases] = mass[cases], 0.0
        law[n], mass[n] = law[n] + mass[n], 0.0
        while low < high and not any_above(load(mass, low), NEGLIGIBLE):
            store(mass, low, 0.0)
            low += LANES
        while low < high and not any_above(load(mass, high - LANES), NEGLIGIBLE):
            high -= LANES
            store(mass, high, 0.0)
    state[0], state[1], state[2] = low, high, events
