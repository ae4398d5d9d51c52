"""The simple epidemic at a given time, with no subtraction: a Poisson number of jumps, some of which change nothing."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from flint import arb

from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._finite.simple_epidemic.births import Births
from exactsize._planning.progress import Report


def in_balls(process: Births, time: Number, bits: int, report: Report) -> list[arb]:
    """Jumps are added until the rest of the Poisson law is negligible beside even the least likely state."""
    for jump, (law, tail) in enumerate(_partial_sums(process, time, lambda ball: ball, report)):
        if jump >= process.n and jump % 8 == 0 and all(tail * arb((1, bits + 4)) < chance for chance in law):
            return [chance + arb(0, tail) for chance in law]
    raise AssertionError


def in_floats(process: Births, time: Number, report: Report) -> tuple[list[float], int]:
    """The law, and a bound on how often any path's weight was rounded."""
    with precision(128):
        for jump, (law, tail) in enumerate(_partial_sums(process, time, float, report)):
            if tail < 1e-18:
                return law.tolist(), (len(process.rates) + 5) * (jump + 1)
    raise AssertionError


def _partial_sums(
    process: Births, time: Number, cast: Callable[[arb], Any], report: Report
) -> Iterator[tuple[Any, arb]]:
    """The law counting up to 0, 1, ... jumps, and a bound on the mass that is still missing."""
    n, states = process.n, process.states
    rates = [BALLS.accurate(rate) for rate in process.rates]
    pace = (
        (process.rate_bound() * 17 / 16).upper() if n else arb(1)
    )  # above every rate, so that no chance of staying cancels
    stay = np.array([cast(1 - process.total_rate(state, rates) / pace if n else pace) for state in states])
    position = {state: row for row, state in enumerate(states)}
    moves: list[list[tuple[int, int, Any]]] = [[] for _ in rates]
    for row, state in enumerate(states):
        for i, before in process.arrivals(state):
            chance = process.weights(before, rates)[i] * (n - sum(before)) / (n * pace)
            moves[i].append((position[before], row, cast(chance)))
    links = [tuple(map(np.array, zip(*cause, strict=True))) for cause in moves]
    mean = pace * BALLS.accurate(time) * bool(n)
    mass = np.array([cast(arb(int(not any(state)))) for state in states])
    weight, law, jump, expected = (-mean).exp(), mass * 0, 0, n + 2 * min(float(mean), 1e300) + 50
    while True:
        law = law + mass * cast(weight)
        jump += 1
        weight = weight * mean / jump
        yield law, (weight / (1 - mean / jump)).upper() if mean < jump else arb(1)
        following = mass * stay
        for sources, targets, chances in links:
            following[targets] += mass[sources] * chances
        mass = following
        report(jump / expected)
