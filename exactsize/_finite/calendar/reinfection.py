"""The number of infections in the SIRS model. It has no largest value, so its law is cut."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from exactsize._arithmetic import checked
from exactsize._arithmetic.expression import Number, symbols_of
from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.lattice import Counts
from exactsize._errors import ModelError, TooLargeError
from exactsize._finite.calendar import planning, stages
from exactsize._finite.calendar.chain import Chain
from exactsize._law import solving
from exactsize._law.cut import cut_law
from exactsize._law.distribution import Distribution, law_of
from exactsize._law.meaning import Meaning
from exactsize._law.promise import Floats, nearest_float
from exactsize._law.solving import Solution
from exactsize._models.model import Model
from exactsize._planning.budget import Cost, Plan, Request, choose, rough
from exactsize._planning.progress import Report

_MOST_MOMENT_ORDER = 200


def plan_final_size(model: Model, meaning: Meaning, request: Request, up_to: int | None) -> Plan[Distribution]:
    from exactsize._finite.calendar import sweep

    if up_to is None:
        raise ModelError(
            "with sirs the final size has no largest value, so final_size cuts its law; pass up_to=100, say"
        )
    whole = stages.in_time(stages.one_group(model, "final_size"))
    listed = up_to + 1 if whole.has_cycles else 1  # without cycles, nobody can be infected
    chain = stages.counting(whole, listed)
    work = planning.swept(chain, lambda *given: sweep.infections(chain, *given)[0], 1, chain.size / 2)
    plan = choose(request, planning.law_planners(chain, work, sweep.infections, 1, request), model.symbols)
    request.allow(Cost(0, 300 * rough(listed)), "listing the outcomes", "a smaller up_to")
    meaning = replace(meaning, quantity="infections", recipe=(("final_size", None, up_to),))

    def finish(solution: Solution) -> Distribution:
        (values, promise), outcomes = solution, [(k,) for k in range(listed)]
        if not whole.has_cycles:
            return law_of(outcomes, (values[:1], promise), meaning, model)
        arithmetic = "auto" if (request.arithmetic, promise.name) == ("auto", "exact") else promise.name
        later = Request(arithmetic, request.digits, request.limit)
        return cut_law(outcomes, solution, meaning, model, Infections(model, 0, later))

    return plan.then(finish)


@dataclass(frozen=True)
class Infections:
    """The `Whole` of the cut law. Its moments come from all the states, however early the law was cut.

    With "auto" arithmetic they are exact if that is quick, and otherwise certified.
    """

    name: ClassVar[str] = "infections"
    model: Model
    shift: int
    request: Request

    @property
    def _chain(self) -> Chain:
        return stages.in_time(stages.one_group(self.model, "final_size"))

    def moments(self, powers: Sequence[Counts]) -> list[Any]:
        from exactsize._finite.calendar.elimination import infection_moments

        chain, (order,) = self._chain, max(powers)
        if order > _MOST_MOMENT_ORDER:
            raise TooLargeError("this moment is of too high an order")

        def formula(rates: Sequence[Value], one: Value, report: Report) -> list[Value]:
            plain = infection_moments(chain, order, rates, one, report)
            return [sum(math.comb(r, j) * self.shift ** (r - j) * plain[j] for j in range(r + 1)) for (r,) in powers]

        return self._solve(planning.eliminated(chain, formula, order))

    def covariances(self) -> list[Any]:
        from exactsize._finite.calendar.elimination import infection_moments

        def formula(rates: Sequence[Value], one: Value, report: Report) -> list[Value]:
            _, mean, square = infection_moments(self._chain, 2, rates, one, report)
            return [square - mean * mean]

        return self._solve(planning.eliminated(self._chain, formula, 2))

    def pgf(self, z: Sequence[Number]) -> Any:
        from exactsize._finite.calendar.elimination import infection_pgf

        (point,) = z
        if -1 in (checked.sign(point), checked.sign(1 - point)):
            raise ModelError(f"this pgf is given for z from 0 to 1; got {checked.readable(point)}")

        def formula(numbers: Sequence[Value], one: Value, report: Report) -> list[Value]:
            *rates, discount = numbers
            return [discount**self.shift * infection_pgf(self._chain, discount, rates, one, report)]

        return self._solve(planning.eliminated(self._chain, formula, more=z))[0]

    def _solve(self, work: planning.Work) -> list[Any]:
        planners = work.planners(self.request)
        if self.request.arithmetic == "float":
            rounding = work.balls(self.request, solving.FLOAT_BITS)
            planners["float"] = lambda: rounding.then(lambda balls: (list(map(nearest_float, balls)), Floats(2**-52)))
        symbols = frozenset().union(*map(symbols_of, work.numbers))
        is_formula = symbols and self.request.arithmetic == "exact"  # an exact law's pgf takes a symbol
        request = replace(self.request, arithmetic="symbolic") if is_formula else self.request
        values, promise = request.run(choose(request, planners, symbols), "Moments")
        return list(map(promise.show, values))

    def marginal(self, axis: int, up_to: int, meaning: Meaning) -> Distribution:
        raise AssertionError("a law of one count is its own marginal")

    def total(self) -> "Infections":
        return self

    def shifted(self, shift: Counts) -> "Infections":
        return replace(self, shift=shift[0])

    def recipe(self) -> dict[str, Any]:
        return {"name": self.name, "shift": self.shift}
