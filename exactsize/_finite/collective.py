"""The final size of a collective model, in whichever arithmetic suits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from exactsize._arithmetic.lattice import Counts
from exactsize._errors import TooLargeError
from exactsize._finite.one_at_a_time import kernels
from exactsize._finite.triangular import certified, exact, rounded, symbolic
from exactsize._finite.triangular.system import System
from exactsize._law import solving
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning, Outcome
from exactsize._law.promise import Exact, Promise
from exactsize._law.solving import Solution
from exactsize._models.model import CollectiveModel, Model
from exactsize._pickling import by_calling
from exactsize._planning.budget import ARITHMETICS, QUICK_SECONDS, Cost, Plan, Planners, Request, beyond, choose


def plan_final_size(model: CollectiveModel, meaning: Meaning, request: Request) -> Plan[Distribution]:
    system = System.of(model)
    if system.types is None:
        return _plan(system, request, model, meaning)
    with suppress(TooLargeError):
        plan = _plan(system, request, model, meaning)
        if plan.cost.seconds <= QUICK_SECONDS:
            return plan
    return Plan(Cost(0), lambda _: _OnDemand(system, request, meaning, model))


def _plan(system: System, request: Request, model: Model, meaning: Meaning) -> Plan[Distribution]:
    least = system.least_cost()
    if least.load > request.limit:
        return choose(request, dict.fromkeys(ARITHMETICS[1:], lambda: beyond(least)), frozenset())
    live = system.pruned()
    planners: Planners[Solution] = {
        "symbolic": lambda: symbolic.plan(live, request),
        "exact": lambda: exact.plan(live, request).then(lambda law: (law, Exact())),
        "certified": lambda: solving.certified(lambda bits: certified.plan(live, bits, request), request),
        "float": lambda: _plan_floats(live, request),
    }
    plan = choose(request, planners, model.symbols)
    return plan.then(lambda solution: Distribution(_table(system, live, *solution), solution[1], meaning, model))


def _plan_floats(system: System, request: Request) -> Plan[Solution]:
    if system.rounded:
        return rounded.plan(system)
    rounding = certified.plan(system, solving.FLOAT_BITS, request).then(solving.rounded)
    if rounding.cost.seconds > QUICK_SECONDS and (saturated := kernels.plan_saturated(system)):
        return saturated
    return solving.cheapest(rounding, partial(kernels.plan, system) if len(system.cases) == 1 else None)


def _table(whole: System, live: System, values: Sequence[Any], promise: Promise) -> dict[Outcome, Any]:
    """The outcomes that were pruned come back as zeros."""
    table = dict(zip(_outcomes(live), values, strict=True))
    return table if live.size == whole.size else dict.fromkeys(_outcomes(whole), promise.zero) | table


def _outcomes(system: System) -> Sequence[Outcome]:
    return range(system.people + 1) if len(system.cases) == 1 else system.outcomes


class _OnDemand(Distribution):
    """A large law over types. Its total and marginals are smaller problems, so the joint law waits until it is read."""

    _system: System
    _request: Request

    def __init__(self, system: System, request: Request, meaning: Meaning, model: Model) -> None:
        if request.arithmetic == "auto":
            request = replace(request, arithmetic="symbolic" if model.symbols else "float")
        _plan(system.merged(), request, model, meaning)  # refuse now if not even the total is within reach
        vars(self).update(_system=system, _request=request, _meaning=meaning, _model=model)

    def _part(self, system: System, meaning: Meaning) -> Distribution:
        return self._request.run(_plan(system, self._request, self._model, meaning), meaning.title)

    @cached_property
    def _joint(self) -> Distribution:
        try:
            return self._part(self._system, self._meaning)
        except TooLargeError as error:
            raise TooLargeError(f"the joint law over types is too large, though its total() is not: {error}") from None

    @property
    def _table(self) -> dict[Outcome, Any]:  # type: ignore[override]
        return self._joint._table

    @property
    def _promise(self) -> Promise:  # type: ignore[override]
        return self._joint._promise

    @property
    def arithmetic(self) -> str:
        return self._request.arithmetic

    @property
    def digits(self) -> int | None:
        return self._request.digits if self.arithmetic == "certified" else None

    def _summed(self, axes: Counts) -> Distribution:
        meaning = self._meaning.total(*axes)
        if len(axes) == self._meaning.width:
            return self._part(self._system.merged(), meaning)
        if self._meaning.width == 2:
            return self._joint.total(*axes)
        pair = self._part(self._system.merged(apart=axes), Meaning(meaning.title, "cases", ("these", "the rest")))
        return pair._image(lambda k: k[0], meaning)

    def _for_display(self) -> Distribution:
        return self._joint if "_joint" in vars(self) else self.total()

    def __reduce__(self) -> tuple[Any, ...]:
        if "_joint" in vars(self):
            return self._joint.__reduce__()
        keywords = {"arithmetic": self.arithmetic, "digits": self.digits, "limit": self._request.limit}
        return by_calling("final_size", self._model, **keywords)


def _deferred(request: Request, meaning: Meaning, model: CollectiveModel) -> Distribution:
    """The first release's pickles call this."""
    return _OnDemand(System.of(model), request, meaning, model)
