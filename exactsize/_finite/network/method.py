"""What a method owes to the planner, and what it needs of an arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, TypeAlias

from exactsize._arithmetic.fields import Value
from exactsize._planning.budget import Cost
from exactsize._planning.progress import Report

Polynomial: TypeAlias = Any  # in z, which counts cases: FLINT's, or a `PlainPolynomial`


@dataclass(frozen=True)
class Algebra:
    """The numbers of one arithmetic."""

    one: Value
    escapes: Mapping[int, Value]  # the chance that an infective misses arcs of each total dose
    polynomial: Callable[[list[Value]], Polynomial]
    denominator: Callable[[Value], int] = lambda value: 1  # fractions are quicker once it is cleared


@dataclass(frozen=True)
class Effort:
    """What a method does, counted so that any arithmetic can put a price on it."""

    bookkeeping: Cost
    calls: float  # of an operation on numbers or on polynomials
    terms: float  # operations on single numbers, those inside polynomials included
    held: float  # numbers in memory at once
    doses: float  # escape probabilities
    lost_bits: int  # to cancellation, roughly


class Method:
    """A way to the law of the number of cases, or to each person's risk. It was told which when it was made."""

    effort: Effort
    clears_fractions = False  # whether exact arithmetic is in whole numbers, with no gcd at each step

    def prepare(self, report: Report) -> Collection[int]:
        """Finish any search of the graph, and give the doses whose escape probabilities are needed."""
        raise NotImplementedError

    def law(self, algebra: Algebra, report: Report) -> list[Value]:
        """The chances of 0, 1, ... cases. It may stop short, where the rest are 0."""
        raise NotImplementedError

    def risks(self, algebra: Algebra, report: Report) -> list[Value]:
        raise NotImplementedError


class PlainPolynomial:
    """The part of FLINT's interface that the methods use, for coefficients that are formulas."""

    def __init__(self, coefficients: Sequence[Value]) -> None:
        self._coefficients = list(coefficients)

    def coeffs(self) -> list[Value]:
        return self._coefficients

    def left_shift(self, places: int) -> PlainPolynomial:
        return PlainPolynomial([0] * places + self._coefficients)

    def __add__(self, other: PlainPolynomial) -> PlainPolynomial:
        pairs = zip_longest(self._coefficients, other._coefficients, fillvalue=0)
        return PlainPolynomial([a + b if a and b else a or b for a, b in pairs])

    def __mul__(self, other: PlainPolynomial | Value) -> PlainPolynomial:
        if not isinstance(other, PlainPolynomial):
            return PlainPolynomial([a and a * other for a in self._coefficients])
        return sum(((self * b).left_shift(k) for k, b in enumerate(other._coefficients) if b), PlainPolynomial([]))
