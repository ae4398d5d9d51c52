"""The final size of a collective model: its joint law, or the smallest problem that gives a sum over some groups."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from exactsize._arithmetic.lattice import Counts
from exactsize._errors import TooLargeError
from exactsize._finite.one_at_a_time import kernels
from exactsize._finite.one_at_a_time.kernels import Found
from exactsize._finite.sharing import plan_share
from exactsize._finite.triangular import certified, exact, rounded, symbolic
from exactsize._finite.triangular.system import System
from exactsize._law import solving
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning, Outcome, outcome_of
from exactsize._law.promise import Exact, Promise
from exactsize._law.solving import Solution
from exactsize._models.model import CollectiveModel, Model
from exactsize._pickling import by_calling
from exactsize._planning.budget import QUICK_SECONDS, Cost, Plan, Planners, Request, beyond, choose

_MOST_LISTED_ZEROS = 100_000  # a float law with more outcomes lists only those that have mass


def plan_final_size(model: CollectiveModel, meaning: Meaning, request: Request) -> Plan[Distribution]:
    """If a sum is a smaller problem than the joint law, and that would take long, it waits to see what is read."""
    system = System.of(model)
    if system.types is None and len(model.alike) == len(model.groups):
        return plan_system(system, meaning, request, model)
    with suppress(TooLargeError):
        plan = plan_system(system, meaning, request, model)
        if plan.cost.seconds <= QUICK_SECONDS:
            return plan
    return Plan(Cost(0), lambda _: _OnDemand(model, request, meaning))


def plan_system(system: System, meaning: Meaning, request: Request, model: Model) -> Plan[Distribution]:
    """The joint law. It is said to be of ``model``."""
    least = system.least_cost()
    is_listable = least.load <= request.limit
    if not is_listable and any(law.preparation_cost().seconds for law in system.laws):  # the user's q, not yet read
        return choose(
            request, dict.fromkeys(("symbolic", "exact", "certified", "float"), partial(beyond, least)), frozenset()
        )
    live = system.pruned()
    listing: Planners[Solution] = {
        "symbolic": lambda: symbolic.plan(live, request),
        "exact": lambda: exact.plan(live, request).then(lambda law: (law, Exact())),
        "certified": lambda: solving.certified(lambda bits: certified.plan(live, bits, request), request),
    }
    planners = {
        name: partial(_listed, plan) if is_listable else partial(beyond, least) for name, plan in listing.items()
    }
    plan = choose(request, {**planners, "float": partial(_plan_floats, live, request)}, model.symbols)
    return plan.then(lambda found: Distribution(_table(system, live, found), found[1][1], meaning, model))


def _listed(planner: Any) -> Plan[Found]:
    return planner().then(lambda solution: (None, solution))


def _plan_floats(system: System, request: Request) -> Plan[Found]:
    if system.rounded:
        return _listed(partial(rounded.plan, system))
    rounding = certified.plan(system, solving.FLOAT_BITS, request).then(solving.rounded)
    is_slow = rounding.cost.seconds > kernels.LOADING.seconds
    if is_slow and (saturated := kernels.plan_saturated(system)):
        return saturated
    if sum(map(bool, system.corner)) == 1 == len(system.cases):
        return _listed(partial(solving.cheapest, rounding, partial(kernels.plan_one_group, system)))
    plans = [_listed(lambda: rounding)]
    with suppress(TooLargeError):  # a law that the kernel cannot take
        if is_slow or request.is_loaded:
            boxes = kernels.plan_boxes(system, request)
            plans.append(boxes if request.is_loaded else replace(boxes, cost=boxes.cost + kernels.LOADING))
    return min(plans, key=lambda plan: (plan.cost.load > request.limit, plan.cost.seconds))


def _table(whole: System, live: System, found: Found) -> dict[Outcome, Any]:
    """The outcomes that were pruned or dropped come back as zeros, or in a large law just the first and last."""
    outcomes, (values, promise) = found
    table = dict(zip(_outcomes(live) if outcomes is None else map(outcome_of, outcomes), values, strict=True))
    if len(table) == whole.size:
        return table
    if promise.name != "float" or whole.size <= _MOST_LISTED_ZEROS * (1 if len(whole.cases) > 1 else 20):
        return dict.fromkeys(_outcomes(whole), promise.zero) | table
    last = whole.corner if whole.types is None else (whole.people, *[0] * (len(whole.cases) - 1))
    table = {outcome_of((0,) * len(last)): 0.0} | table
    table.setdefault(outcome_of(last), 0.0)
    return table


def _outcomes(system: System) -> Sequence[Outcome]:
    return range(system.people + 1) if len(system.cases) == 1 else system.outcomes


def plan_sums(model: CollectiveModel, sums: Sequence[Counts], meaning: Meaning, request: Request) -> Plan[Distribution]:
    """The joint law of the sums over these sets of groups. Groups that are alike and counted alike become one."""
    counted_in = {group: axis for axis, groups in enumerate(sums) for group in groups}
    sizes, classes = model.population.susceptibles, model.alike
    if (
        len(classes) == 1 == len(sums)
        and len(sums[0]) < len(sizes)
        and not model.symbols
        and request.arithmetic != "symbolic"
    ):
        total = plan_sums(model, [classes[0]], meaning, request)
        return plan_share(total, sum(sizes), sum(sizes[group] for group in sums[0]), request)
    parts = [
        part
        for members in classes
        for axis in (*range(len(sums)), None)
        if (part := tuple(group for group in members if counted_in.get(group) == axis))
    ]
    system = System.of(model if len(parts) == len(sizes) else model.merged(parts))
    parts = [(group,) for group in range(len(sizes))] if len(parts) == len(sizes) else parts
    if len(parts) == 1:
        return plan_system(system, meaning, request, model)
    picks = [[i for i, part in enumerate(parts) if counted_in.get(part[0]) == axis] for axis in range(len(sums))]
    joint = plan_system(system, replace(meaning, names=("",) * len(parts)), request, model)
    return joint.then(
        lambda law: law._image(lambda k: outcome_of(tuple(sum([k[i] for i in x]) for x in picks)), meaning)
    )


class _OnDemand(Distribution):
    """A large law whose total and marginals are smaller problems. The joint law waits until it is read."""

    _request: Request

    def __init__(self, model: CollectiveModel, request: Request, meaning: Meaning) -> None:
        if request.arithmetic == "auto":
            request = replace(request, arithmetic="symbolic" if model.symbols else "float")
        vars(self).update(_request=request, _meaning=meaning, _model=model)
        self._plan_sum(tuple(range(meaning.width)))  # refuse now if not even the total is within reach

    def _plan_sum(self, axes: Counts) -> Plan[Distribution]:
        meaning, system = self._meaning.total(*axes), System.of(self._model)
        if system.types is None:
            return plan_sums(self._model, [axes], meaning, self._request)
        if len(axes) == self._meaning.width:
            return plan_system(system.merged(), meaning, self._request, self._model)
        pair = replace(meaning, names=("these", "the rest"))
        plan = plan_system(system.merged(apart=axes), pair, self._request, self._model)
        return plan.then(lambda law: law._image(lambda k: k[0], meaning))

    @cached_property
    def _joint(self) -> Distribution:
        request = replace(self._request, instead="total() and marginal()")
        return request.run(
            plan_system(System.of(self._model), self._meaning, request, self._model), self._meaning.title
        )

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
        if "_joint" in vars(self) and self.arithmetic != "float":  # floats must not depend on what was read before
            return self._joint.total(*axes)
        return self._request.run(self._plan_sum(axes), self._meaning.title)

    def _moments(self, powers: Sequence[Counts]) -> list[Any]:
        if any(sum(map(bool, r)) != 1 for r in powers):
            return super()._moments(powers)
        return [self.marginal(r.index(max(r))).moment(max(r)) for r in powers]

    def _for_display(self) -> Distribution:
        return self._joint if "_joint" in vars(self) else self.total()

    def __reduce__(self) -> tuple[Any, ...]:
        if "_joint" in vars(self):
            return self._joint.__reduce__()
        keywords = {"arithmetic": self.arithmetic, "digits": self.digits, "limit": self._request.limit}
        return by_calling("final_size", self._model, **keywords)


def _deferred(request: Request, meaning: Meaning, model: CollectiveModel) -> Distribution:
    """The first release's pickles call this."""
    return _OnDemand(model, request, meaning)
