"""The final size of one group in floats, with no subtraction.

Infectives act one at a time, so the number of cases is a Markov chain, and the outbreak ends when as many have acted
as were ever infected. The chain only moves up. So we take the states a block at a time, and follow each block over
all of its times at once, which turns the work into matrix products.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import arb, arb_poly
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from exactsize._arithmetic.budget import Report
from exactsize._arithmetic.lattice import binomials
from exactsize._arithmetic.precision import precision
from exactsize._arithmetic.progress import silent
from exactsize._finite.outbreak import Outbreak
from exactsize._models.infective import Infective

Array: TypeAlias = NDArray[np.float64]

BLOCK = 32
_NEGLIGIBLE = 1e-21
_ROUNDINGS_PER_STEP = 7 * BLOCK + 16
_PASCAL = np.array([[math.comb(i, d) for d in range(BLOCK)] for i in range(BLOCK)], dtype=float)


def final_size(outbreak: Outbreak, bands: dict[Infective, int], report: Report) -> tuple[list[float], int]:
    """The law, and a bound on how often any path's weight was rounded."""
    n, later = outbreak.people, outbreak.cases[0]
    assert later is not None
    mass = np.zeros(n + 1)
    mass[0], head_start = 1.0, 0
    for law, count in outbreak.first:
        if law is later:
            head_start += count
        else:
            mass = _sweep(mass, _Moves(law, n, bands[law]), count, 0, silent)
    mass = _sweep(mass, _Moves(later, n, bands[later]), head_start, 1, report)
    steps = n + sum(count for _, count in outbreak.first)
    return mass.tolist(), _ROUNDINGS_PER_STEP * steps + 8 * (len(outbreak.first) + 1) * (n + BLOCK)


class _Moves:
    """One infective's transition probabilities, for ever fewer susceptibles. None is above the true one, but by rounding."""

    def __init__(self, law: Infective, n: int, band: int) -> None:
        hits = law.hit_law(n, band)
        with precision(128):
            lower = [chance.lower() if chance > 0 else arb(0) for chance in hits]
            beyond = np.cumsum([float(chance) for chance in reversed(lower)])
            self.band = max(band - int(np.searchsorted(beyond, _NEGLIGIBLE)), 1)
            # Coefficient band - 1 - b is the chance of hitting b given people and missing the other susceptibles.
            self.given = arb_poly([lower[b] / ways for b, ways in enumerate(binomials(n, self.band))][::-1])
        self.susceptibles = n

    def _row(self, susceptibles: int) -> Array:
        """In balls, so that rounding errors do not pile up from block to block."""
        count = min(self.band, susceptibles + 1)
        with precision(128):
            fewer = self.susceptibles - susceptibles  # each of these is either hit or missed
            self.given = (self.given * arb_poly(binomials(fewer, min(fewer + 1, self.band)))).truncate(self.band)
            self.susceptibles = susceptibles
            row, ways, given = np.zeros(self.band + BLOCK), arb(1), self.given
            for b in range(count):
                chance = ways * given[self.band - 1 - b]
                assert chance.is_zero() or chance.rel_accuracy_bits() > 60, "sums of positive terms stay accurate"
                row[b], ways = float(chance), ways * (susceptibles - b) / (b + 1)
        return row

    def block(self, susceptibles: int) -> Array:
        """Entry (i, j) is the chance of going from i to j more cases than at the start of the block."""
        band, row = self.band, self._row(susceptibles)
        hits, gone = np.arange(band + BLOCK), np.arange(BLOCK - 1)[:, None]
        left = np.maximum(susceptibles - hits, 0)
        # Leave i people out of the row: d of them were among its hits, with hypergeometric probability.
        spread = np.ones((BLOCK, band))
        spread[1:] = _windows((hits + 1) * (left > 0) / np.maximum(left, 1), BLOCK - 1, band)
        thinning = np.ones((BLOCK, band))
        thinning[1:] = _windows(left, BLOCK - 1, band) / np.maximum(susceptibles - gone, 1)
        rows = (_PASCAL @ (spread.cumprod(axis=0) * _windows(row, BLOCK, band))) * thinning.cumprod(axis=0)
        moves = np.zeros((BLOCK, BLOCK + band))
        as_strided(moves, rows.shape, (moves.strides[0] + moves.itemsize, moves.itemsize))[:] = rows
        return moves


def _windows(values: NDArray[np.generic], rows: int, width: int) -> NDArray[np.float64]:
    return as_strided(values, (rows, width), values.strides * 2)  # type: ignore[return-value]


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
    rows = np.flatnonzero(mass @ np.ones(mass.shape[1]) > _NEGLIGIBLE)
    return (int(rows[0]), int(rows[-1]) + 1) if rows.size else (0, 0)


def _sweep(initial: Array, moves: _Moves, deadline: int, slope: int, report: Report) -> Array:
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
            history = np.vstack([history[:-1], *_stop(history[-1], inside, slope, stopped[low : low + BLOCK])])
        flow.add(start + 1, history @ block[:, BLOCK:])
        report(low / (n + 1))
    return stopped[: n + 1]


def _follow(arriving: Array, inside: Array, times: int) -> Array:
    """Solve ``history[t] = history[t - 1] @ inside + arriving[t]`` as a prefix sum, in logarithmically many products."""
    history = np.zeros((times, BLOCK))
    history[: len(arriving), : arriving.shape[1]] = arriving
    powers, gap = [inside], 1
    while 2 * gap <= times:
        later = history[2 * gap - 1 :: 2 * gap]
        later += history[gap - 1 :: 2 * gap][: len(later)] @ powers[-1]
        powers.append(powers[-1] @ powers[-1])
        gap *= 2
    for power in reversed(powers[:-1]):
        gap //= 2
        later = history[3 * gap - 1 :: 2 * gap]
        later += history[2 * gap - 1 :: 2 * gap][: len(later)] @ power
    return history


def _stop(mass: Array, inside: Array, slope: int, stopped: Array) -> Iterator[Array]:
    """Record the mass that stops in this block, and yield what goes on at each time."""
    if not slope:
        stopped[:] = mass
        return
    for state in range(BLOCK):
        stopped[state], mass[state] = mass[state], 0.0
        yield mass
        mass = mass @ inside
