"""A chain at a given time, as a Poisson number of jumps of which some change nothing (Jensen 1953)."""

import math
from itertools import count

import numpy as np
from flint import arb

from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._finite.calendar.planning import relative_rates
from exactsize._finite.calendar.space import Space
from exactsize._planning.progress import Report
from exactsize._types import Array

SETTLED = 1e-18  # in floats, the chain has ended once no more mass than this is running
_FLUSHED = 1e-200  # smaller floats are dropped before they turn subnormal, which is slow
_CHECK_EVERY = 16  # jumps
_ABOVE = 17 / 16  # the pace is this far above every total rate, so that no chance of staying cancels
_SLOWEST = 2.0**-500  # the pace of a chain that never moves, relative to its rates


class BallJumps:
    """At the ambient precision."""

    def __init__(self, space: Space) -> None:
        flows = space.flows(list(map(BALLS.accurate, space.chain.rates)))
        totals = space.totals(flows)
        self.pace = (max(arb(total).upper() for total in totals) * _ABOVE).upper() if space.size > 1 else arb(1)
        self._stay = 1 - totals / self.pace
        self._links = [(link, flow / self.pace) for link, flow in zip(space.links, flows, strict=True)]
        self.start = np.array([arb(1), *[arb(0)] * (space.size - 1)], object)

    def step(self, mass: Array) -> Array:
        following = mass * self._stay
        for link, chances in self._links:
            following[link.targets] += mass[link.sources] * chances
        return following

    def at(self, time: arb, bits: int, depth: int, report: Report) -> Array:
        """Jumps are added until the rest of the Poisson law is negligible beside even the least likely state."""
        mean, mass = self.pace * time, self.start
        weight, law, expected = (-mean).exp(), mass * 0, depth + 3 * float(mean) + bits / 2
        for jumps in count(1):
            law = law + mass * weight
            weight = weight * mean / jumps
            if jumps % _CHECK_EVERY == 0 and mean < jumps:
                tail = poisson_tail(weight, mean, jumps)
                least = tail * arb((1, bits + 4))
                if all(least < chance for chance in law):
                    return law + arb(0, tail)
            mass = self.step(mass)
            report(jumps / expected)
        raise AssertionError


def poisson_tail(weight: arb, mean: arb, jumps: int) -> arb:
    """A bound on the chance of so many ``jumps`` or more, past the mean. ``weight`` is that of exactly so many."""
    return (weight / (1 - mean / jumps)).upper()


class FloatJumps:
    def __init__(self, space: Space) -> None:
        from scipy import sparse

        rates, unit = relative_rates(space.chain)
        flows = space.flows(rates)
        totals, every = space.totals(flows), np.arange(space.size)
        pace = max(float(totals.max()) * _ABOVE, _SLOWEST)
        with precision(128):
            self.pace = unit * pace
        entries = np.concatenate([1 - totals / pace, *(flow / pace for flow in flows)])
        targets = np.concatenate([every, *(link.targets for link in space.links)])
        sources = np.concatenate([every, *(link.sources for link in space.links)])
        self._matrix = sparse.csr_array((entries, (targets.astype(np.int32), sources.astype(np.int32))))
        self._moves, self.is_running = len(flows), space.is_running
        self.start = (every == 0).astype(float)

    def step(self, mass: Array, jump: int) -> Array:
        following = self._matrix @ mass
        if jump % _CHECK_EVERY == 0:
            following[following < _FLUSHED] = 0
        return following

    def after(self, mass: Array, mean: float, report: Report) -> tuple[Array, float]:
        """The law after a Poisson number of jumps with this ``mean``, and a bound on the sum of its errors."""
        first, last = poisson_window(mean)
        law, weights, jump = np.zeros_like(mass), np.ones(1), 0
        for jump in range(last + 1):
            if jump == first:
                weights = poisson_weights(mean)
            if jump % _CHECK_EVERY == 0 and mass.sum(where=self.is_running) < SETTLED:
                law += mass * ~self.is_running * weights[max(jump - first, 0) :].sum()
                break
            if jump >= first:
                law += weights[jump - first] * mass
            mass = self.step(mass, jump)
            report(jump / (last + 1))
        return law, self.error_bound(jump, len(weights))

    def error_bound(self, jumps: int, weights: int) -> float:
        """On the sum of the errors of a mixture, with so many ``weights``, of laws after up to so many ``jumps``."""
        return 1.01 * ((2 * self._moves + 12) * jumps + 18 * (weights + 1)) * 2.0**-53 + 4 * SETTLED


def poisson_window(mean: float) -> tuple[int, int]:
    """By Bernstein's inequality, each tail outside it has a chance under ``exp(-50)``."""
    reach = 10 * math.sqrt(mean) + 40
    return max(math.floor(mean - reach), 0), math.ceil(mean + reach)


def poisson_weights(mean: float) -> Array:
    """Over the window: ratios to the mode, divided by their sum, as in Fox and Glynn (1988)."""
    (first, last), mode = poisson_window(mean), int(mean)
    below, above = np.arange(mode, first, -1) / mean, mean / np.arange(mode + 1, last + 1)
    weights = np.concatenate([below.cumprod()[::-1], [1.0], above.cumprod()])
    return weights / weights.sum()
