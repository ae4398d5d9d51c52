"""The final size of one group in floats, with no subtraction.

Infectives act one at a time, so the number of cases is a Markov chain, and the system ends when as many have acted
as were ever infected. The chain only moves up. So we take the states a block at a time, and follow each block over
all of its times at once, which turns the work into matrix products.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from exactsize._finite.one_at_a_time.moves import BLOCK, Array, Moves
from exactsize._finite.triangular.system import System
from exactsize._models.transmission.infective import Infective
from exactsize._planning.progress import Report, silent

_NEGLIGIBLE = 1e-16
_LEAST_MERGED = 4


def final_size(system: System, bands: dict[Infective, int], report: Report) -> tuple[list[float], int]:
    """The law, and a bound on how often any path's weight was rounded."""
    n, later = system.people, system.cases[0]
    assert later is not None
    others = [(law, count) for law, count in system.first if law is not later]
    head_start = sum(count for law, count in system.first if law is later)
    mass, roundings = _after(n, 0, others, bands)
    moves = Moves(later, n, bands[later])
    return _sweep(mass, moves, head_start, 1, report).tolist(), roundings + _roundings(moves, n + head_start, n)


def survivors(
    n: int, susceptibles: int, acting: Sequence[tuple[Infective, int]], bands: dict[Infective, int], report: Report
) -> tuple[list[float], int]:
    """The law of how many of the susceptibles escape these infectives, and the bound on roundings."""
    mass, roundings = _after(n, n - susceptibles, acting, bands)
    return mass[::-1][: susceptibles + 1].tolist(), roundings


def _after(
    n: int, cases: int, acting: Sequence[tuple[Infective, int]], bands: dict[Infective, int]
) -> tuple[Array, int]:
    mass, roundings = np.zeros(n + 1), 0
    mass[cases] = 1.0
    for law, count in acting:
        moves = Moves(law, n, bands[law])
        mass = _sweep(mass, moves, count, 0, silent)
        roundings += _roundings(moves, count, n)
    return mass, roundings


def _roundings(moves: Moves, steps: int, n: int) -> int:
    return (moves.roundings + 2 * BLOCK) * steps + 8 * (n + BLOCK)


@dataclass
class _Flow:
    """Mass that arrives in states not yet visited: a row for each time from ``start``, a column for each state."""

    start: int
    mass: Array

    def add(self, start: int, mass: Array) -> None:
        if not self.mass.size:
            self.start, self.mass = start, mass
            return
        first, last = min(start, self.start), max(start + len(mass), self.start + len(self.mass))
        if (first, last) != (start, start + len(mass)) or mass.shape[1] < self.mass.shape[1]:
            whole = np.zeros((last - first, max(mass.shape[1], self.mass.shape[1])))
            whole[start - first :][: len(mass), : mass.shape[1]] = mass
            mass = whole
        mass[self.start - first :][: len(self.mass), : self.mass.shape[1]] += self.mass
        self.start, self.mass = first, mass

    def take(self) -> tuple[int, Array]:
        """What arrives in the next block, over the times at which that is more than negligible."""
        arriving, self.mass = self.mass[:, :BLOCK], self.mass[:, BLOCK:]
        start = self.start
        first, after = _held(self.mass)
        self.start, self.mass = start + first, self.mass[first:after]
        first, after = _held(arriving)
        return start + first, arriving[first:after]


def _held(mass: Array) -> tuple[int, int]:
    if not mass.size:
        return 0, 0
    (rows,) = (mass @ np.full(mass.shape[1], 1 / _NEGLIGIBLE) > 1).nonzero()
    return (int(rows[0]), int(rows[-1]) + 1) if rows.size else (0, 0)


def _sweep(initial: Array, moves: Moves, deadline: int, slope: int, report: Report) -> Array:
    """Run the chain from ``initial``, and stop it in state v at time ``deadline + slope * v``."""
    n = len(initial) - 1
    stopped = np.zeros(n + BLOCK)
    flow = _Flow(0, np.zeros((0, 0)))
    linger = 2 * BLOCK
    for low in range(0, n + 1, BLOCK):
        if (starting := initial[low : low + BLOCK]).sum() > _NEGLIGIBLE:
            flow.add(0, starting[None].copy())
        start, arriving = flow.take()
        if not arriving.size:
            continue
        block = moves.block(n - low)
        inside = np.ascontiguousarray(block[:, :BLOCK])
        free = deadline + slope * low - start + 1  # the times up to the first that can stop anything here
        while True:
            history = _follow(arriving, inside, min(len(arriving) + linger, free))
            if len(history) == free or history[-1].sum() <= _NEGLIGIBLE:
                break
            linger += linger // 2
        if len(history) == free:
            history = np.concatenate([history[:-1], _stop(history[-1], inside, slope, stopped[low : low + BLOCK])])
        flow.add(start + 1, history @ block[:, BLOCK:])
        report(low / (n + 1))
    return stopped[: n + 1]


def _follow(arriving: Array, inside: Array, times: int) -> Array:
    """Solve ``history[t] = history[t - 1] @ inside + arriving[t]`` as a prefix sum, in a few large products.

    Going up, neighbouring times merge in pairs. Going down, each pair learns what came before it.
    """
    levels = max((times // _LEAST_MERGED).bit_length() - 1, 0)
    place = _pairing(times // 2**levels + 1, levels)
    merged = np.zeros((len(place), BLOCK))
    merged[place[: len(arriving)], : arriving.shape[1]] = arriving
    earlier_halves = []
    for _ in range(levels):
        earlier, merged = merged[: len(merged) // 2], merged[len(merged) // 2 :]
        merged += earlier.dot(inside)
        earlier_halves.append((earlier, inside))
        inside = inside.dot(inside)
    before = np.zeros((len(place), BLOCK))
    for t in range(1, len(merged)):
        np.add(before[t - 1].dot(inside), merged[t - 1], before[t])
    for earlier, power in reversed(earlier_halves):
        later = before[len(earlier) : 2 * len(earlier)]
        before[: len(earlier)].dot(power, later)
        later += earlier
    return before.take(place[1 : times + 1], axis=0)


@lru_cache(maxsize=64)
def _pairing(count: int, levels: int) -> NDArray[np.intp]:
    """A place for each time, such that at every level the two members of a pair are half an array apart."""
    order = np.arange(count)
    for _ in range(levels):
        order = np.concatenate([2 * order, 2 * order + 1])
    return order.argsort()


def _stop(mass: Array, inside: Array, slope: int, stopped: Array) -> Array:
    """Record the mass that stops in this block, and return what goes on at each time."""
    going = np.zeros((BLOCK * slope + 1, BLOCK))
    going[0] = mass
    for state in range(BLOCK * slope):
        now = going[state]
        stopped[state], now[state] = now[state], 0.0
        now.dot(inside, going[state + 1])
    stopped += going[-1]
    return going[:-1]
