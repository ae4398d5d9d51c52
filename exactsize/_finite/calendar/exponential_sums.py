"""Without cycles, a state's probability at time t is a sum of polynomials in t times ``exp(-total rate * t)``."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import TypeAlias

from flint import arb

from exactsize._arithmetic import checked
from exactsize._arithmetic.expression import Number, symbols_of
from exactsize._arithmetic.fields import BALLS, Value
from exactsize._arithmetic.precision import precision
from exactsize._errors import PrecisionError

Terms: TypeAlias = dict[int, list[Value]]  # a polynomial's coefficients, for the label of each total rate


def terms_of_state(
    arrivals: Iterable[tuple[Terms, Value]], own: int, totals: Mapping[int, Value], at_start: Value
) -> Terms:
    """From the terms of each state that leads here, with the rate. A rate that repeats raises a polynomial's degree."""
    inflow: Terms = {}
    for earlier, rate in arrivals:
        for label, polynomial in earlier.items():
            inflow[label] = [a + rate * b for a, b in zip_longest(inflow.get(label, ()), polynomial, fillvalue=0)]
    repeated = inflow.pop(own, [])
    terms = {label: _particular(forcing, totals[own] - totals[label]) for label, forcing in inflow.items()}
    at_zero = at_start - sum(polynomial[0] for polynomial in terms.values())
    return terms | {own: [at_zero, *(c / (k + 1) for k, c in enumerate(repeated))]}


def value_at(terms: Terms, t: Value, decays: Sequence[Value]) -> Value:
    """``decays`` has ``exp(-total rate * t)`` for each label."""
    return sum(_horner(polynomial, t) * decays[label] for label, polynomial in terms.items())


def check_apart(totals: Iterable[Number]) -> None:
    """Different formulas can be one number, as log(4) and 2*log(2) are, and the closed form divides by their gap."""
    totals = list(totals)
    names = sorted({symbol.operator for total in totals for symbol in symbols_of(total)})
    point: dict[str, Number] = {name: Fraction(3**40 + 7**i, 5**28 + 11**i) for i, name in enumerate(names)}
    with precision(512):
        balls = [BALLS.accurate(checked.substitute(total, point)) for total in totals]
        gaps = [later - earlier for earlier, later in pairwise(sorted(balls, key=arb.mid))]
    if any(gap.contains(0) for gap in gaps):
        raise PrecisionError(
            "two states have rates that are written differently but cannot be told apart; write the rates as "
            "multiples of one constant, as in log(2) and 2*log(2), or pass digits=30"
        )


def _particular(forcing: list[Value], gap: Value) -> list[Value]:
    """The polynomial c with ``c' + gap * c = forcing``."""
    solution, above = [], 0
    for k in range(len(forcing) - 1, -1, -1):
        solution.append((forcing[k] - above) / gap)
        above = solution[-1] * k
    return solution[::-1]


def _horner(polynomial: list[Value], t: Value) -> Value:
    total = polynomial[-1]
    for coefficient in polynomial[-2::-1]:
        total = total * t + coefficient
    return total
