"""A method in each of the four arithmetics: what it would cost, and how it is run."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

from flint import arb, arb_poly, fmpq, fmpq_poly

from exactsize._arithmetic.convert import to_fmpq, to_fraction
from exactsize._arithmetic.fields import BALLS, RATIONALS, SHORT_RATIONALS, Value
from exactsize._arithmetic.precision import precision
from exactsize._finite import inputs
from exactsize._finite.network.method import Algebra, Method, PlainPolynomial
from exactsize._finite.network.spread import Spread
from exactsize._law import solving
from exactsize._law.promise import Exact
from exactsize._law.solving import Solution
from exactsize._planning.budget import Cost, Plan, Request, product_seconds, rough
from exactsize._planning.progress import Report, stage

_SECONDS_PER_CALL = 3e-7
_SEARCHED = 0.3  # the share of a progress bar that goes to finishing the search
_MOST_SAMPLED = 6


@dataclass(frozen=True)
class Job:
    spread: Spread
    method: Method
    for_law: bool
    request: Request

    def padded(self, values: list[Value], zero: Value) -> list[Value]:
        count = self.spread.size - self.spread.drawn + 1 if self.for_law else self.spread.size
        return (values + [zero] * count)[:count]

    def _values(self, algebra: Algebra, report: Report) -> list[Value]:
        solve = self.method.law if self.for_law else self.method.risks
        return self.padded(solve(algebra, stage(report, _SEARCHED, 1)), algebra.one * 0)

    def _doses(self, report: Report) -> list[int]:
        return sorted(self.method.prepare(stage(report, 0, _SEARCHED)))

    def _cost(self, term_seconds: float, term_bytes: float) -> Cost:
        effort = self.method.effort
        seconds = _SECONDS_PER_CALL * effort.calls + term_seconds * effort.terms
        return effort.bookkeeping + Cost(seconds, term_bytes * effort.held)

    def _sample(self) -> list[int]:
        """A few doses of single arcs, which show what the escape probabilities are like."""
        doses = sorted({dose for row in self.spread.arcs for dose in row.values()})
        return sorted({*doses[:_MOST_SAMPLED], *doses[-1:]})

    def _factors(self) -> float:
        """About how many escape probabilities of single arcs a result is as long as."""
        spread = self.spread
        if not spread.shares_period:
            return sum(map(len, spread.arcs)) / (1 + spread.is_percolation) + 1
        return sum(spread.doses.most_sums(row.values()) for row in spread.arcs) + 1

    def exact(self) -> Plan[Solution]:
        doses = self.spread.doses
        sample = doses.escapes(SHORT_RATIONALS, [(dose,) for dose in self._sample()])
        height = sum(math.log2(int(escape.denominator)) for escape in sample) / max(len(sample), 1)
        bits = self._factors() * (height + 1 if self.spread.shares_period else height) / 2
        each = product_seconds(bits, 2 * height) if self.method.clears_fractions else 8 * product_seconds(bits / 3)
        cost = self._cost(2e-8 + each, 40 + bits / 6) + doses.escapes_cost(64, int(self.method.effort.doses))

        def run(report: Report) -> Solution:
            escapes = _table(self._doses(report), lambda points: list(map(to_fmpq, doses.escapes(RATIONALS, points))))
            values = self._values(Algebra(fmpq(1), escapes, fmpq_poly, lambda value: int(value.q)), report)
            return list(map(to_fraction, values)), Exact()

        return Plan(cost, run)

    def ball_cost(self, bits: int) -> Cost:
        escapes = self.spread.doses.escapes_cost(bits, int(self.method.effort.doses))
        return self._cost(5e-8 + product_seconds(bits), 100 + bits / 8) + escapes

    def balls(self, bits: int) -> Plan[list[arb]]:
        spread, margin = self.spread, bits + 32 + self.method.effort.lost_bits
        is_possible = (lambda k: k <= spread.most_cases) if self.for_law else spread.can_be_case

        def run(report: Report) -> list[arb]:
            doses = self._doses(report)

            def enclose(margin: int) -> list[arb]:
                with precision(margin):
                    escapes = _table(doses, lambda points: spread.doses.escapes(BALLS, points))
                    return self._values(Algebra(arb(1), escapes, arb_poly), report)

            return solving.refine(enclose, bits, margin, is_possible, self.ball_cost, self.request)

        return Plan(self.ball_cost(margin), run)

    def symbolic(self) -> Plan[Solution]:
        spread, effort = self.spread, self.method.effort
        spread.doses.check_short()
        sample = [(dose,) for dose in self._sample()]
        given, _ = inputs.symbolic([spread.doses], [*sample, *((2 * dose,) for (dose,) in sample)], [], self.request)
        escapes = list(given.escapes[spread.doses].values())
        is_rational = any(escape.bottom for escape in escapes)
        generators = max((len(escape.ring.generators) for escape in escapes), default=0)
        generators = max(generators, 1 if spread.shares_period else spread.doses.dimension)
        degree = self._factors() if is_rational else sum(map(len, spread.arcs))
        size = rough(math.comb(int(min(degree / 3, 1e9)) + generators, min(generators, 50)))
        each = 3e-6 + size * (3e-7 if is_rational else 2e-8) * (1 + degree / 300)
        cost = self._cost(each, 400 + size * (30 + degree / 8)) + Cost(5e-4 * effort.doses)

        def run(report: Report) -> Solution:
            doses = self._doses(report)
            given, promise = inputs.symbolic([spread.doses], [(dose,) for dose in doses], [], self.request)
            escapes = dict(zip(doses, given.escapes[spread.doses].values(), strict=True))
            values = self._values(Algebra(promise.settle(1), escapes, PlainPolynomial), report)
            return list(map(promise.settle, values)), promise

        return Plan(cost, run)


def _table(doses: Collection[int], escapes: Callable[[list[tuple[int, ...]]], list[Value]]) -> dict[int, Value]:
    return dict(zip(doses, escapes([(dose,) for dose in doses]), strict=True))
