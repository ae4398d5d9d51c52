"""Sums over a law's outcomes, in the law's own arithmetic. None subtracts a probability from 1."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.lattice import Counts
from exactsize._law.meaning import Outcome, counts_of
from exactsize._law.promise import Promise


class Sums:
    """Its methods return stored values."""

    def __init__(self, table: Mapping[Outcome, Any], promise: Promise) -> None:
        self.promise = promise
        possible = {outcome: value for outcome, value in table.items() if value}
        self.outcomes = list(map(counts_of, possible))
        with promise.working():
            self.masses, self.unit = promise.lift(list(possible.values()))

    def _add(self, terms: Iterable[Value]) -> Value:
        return sum(terms, self.promise.field.rational(0) if self.unit == 1 else 0) * self.unit

    def _weighted(self, weight: Callable[[Counts], Value]) -> Value:
        return self._add(mass * weight(outcome) for outcome, mass in zip(self.outcomes, self.masses, strict=True))

    def expectation(self, weight: Callable[[Counts], Value]) -> Any:
        with self.promise.working():
            return self.promise.settle(self._weighted(weight))

    def moment(self, powers: Counts) -> Any:
        return self.expectation(lambda k: math.prod(map(pow, k, powers)))

    def probability(self, event: Callable[[Counts], bool]) -> Any:
        pairs = zip(self.outcomes, self.masses, strict=True)
        with self.promise.working():
            return self.promise.settle(self._add(mass for outcome, mass in pairs if event(outcome)))

    def grouped(self, key: Callable[[Counts], Outcome]) -> dict[Outcome, Any]:
        groups: dict[Outcome, list[Value]] = {}
        for outcome, mass in zip(self.outcomes, self.masses, strict=True):
            groups.setdefault(key(outcome), []).append(mass)
        with self.promise.working():
            return {outcome: self.promise.settle(self._add(masses)) for outcome, masses in groups.items()}

    def covariance(self, i: int, j: int) -> Any:
        centre = self._centre
        with self.promise.working():
            mixed = self._weighted(lambda k: (k[i] - centre[i]) * (k[j] - centre[j]))
            first, second = self._weighted(lambda k: k[i] - centre[i]), self._weighted(lambda k: k[j] - centre[j])
            return self.promise.settle(mixed * self._add(self.masses) - first * second)

    @cached_property
    def _centre(self) -> Counts:
        """About the mode, the variance of a nearly sure outcome does not cancel."""
        if self.promise.name in ("exact", "symbolic"):
            return self.outcomes[0]
        return self.outcomes[max(range(len(self.masses)), key=self.masses.__getitem__)]

    @cached_property
    def _tails(self) -> tuple[list[Value], list[Value]]:
        """For a law of one count: the mass before each position, and the mass from it on."""
        with self.promise.working():
            zero = self.masses[0] * 0 if self.masses else self.promise.field.rational(0)
            return list(accumulate(self.masses, initial=zero)), list(accumulate(self.masses[::-1], initial=zero))[::-1]

    def tail(self, bound: float | Fraction, upper: bool) -> Any:
        """The mass above the bound, or that at or below it."""
        mass = self._tails[upper][bisect_right(self.outcomes, (bound, math.inf))]
        with self.promise.working():
            return self.promise.settle(mass * self.unit)

    def quantile(self, level: Fraction) -> int:
        below, above = self._tails

        def is_reached(position: int) -> bool:
            if level <= Fraction(1, 2):
                return self.promise.at_least(below[position + 1] * self.unit, level)
            return self.promise.at_least(-above[position + 1] * self.unit, level - 1)

        with self.promise.working():
            return self.outcomes[bisect_left(range(len(self.outcomes) - 1), True, key=is_reached)][0]
