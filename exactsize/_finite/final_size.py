"""`final_size`: choosing a solver, and dressing what it returns as a law."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from exactsize._arithmetic import parameters
from exactsize._errors import TooLargeError
from exactsize._finite.generations import course
from exactsize._finite.one_at_a_time import floats
from exactsize._finite.simple_epidemic import laws
from exactsize._finite.triangular import certified, exact, symbolic
from exactsize._finite.triangular.system import System
from exactsize._law import solving
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning, Outcome
from exactsize._law.promise import Exact, Promise
from exactsize._law.solving import Solution
from exactsize._models.model import CollectiveModel, Model, check_model
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._planning.budget import ARITHMETICS, QUICK_SECONDS, Plan, Planners, Request, beyond, choose
from exactsize._planning.progress import Progress, reporting

TITLE = "Final size"
Solved = tuple[dict[Outcome, Any], Promise]


def final_size(
    model: Model,
    *,
    generations: int | None = None,
    arithmetic: str = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Distribution:
    """The law of the number of susceptibles who are ever infected, by group or by type.

    With ``generations``, only the cases of that many generations after the initial infectives are counted.

    ``arithmetic`` is ``"symbolic"``, ``"exact"``, ``"certified"`` (to ``digits``, by default 30), ``"float"`` or
    ``"auto"``, which takes the most exact that needs about a second. Work that is estimated at over 5 minutes or
    2 GB is refused; ``limit=10`` allows ten times that. ``progress`` is True for a bar, or a function of the share
    that is done.

    >>> import exactsize as es
    >>> law = final_size(es.sir(susceptibles=2, rate="1/4"))
    >>> [str(p) for p in law.values()], sum(law.values())
    (['2/3', '16/75', '3/25'], Fraction(1, 1))
    """
    request = Request.read(arithmetic, digits, limit)
    model = check_model(model)
    meaning = Meaning(TITLE, "cases", model.groups, model._population.infectives)
    if generations is not None:
        last = parameters.count(generations, "generations")
        meaning = replace(meaning, title=f"Cases up to generation {last}")
        if last < sum(model._population.susceptibles) or isinstance(model, SimpleEpidemic):
            return course.read_course(
                model, last, lambda x: x.so_far(last, meaning), request, progress, keep_types=True
            )
    if isinstance(model, SimpleEpidemic):
        return laws.final_split(model, meaning, request, progress)
    if not isinstance(model, CollectiveModel):
        return course.chain_final_size(model, meaning, request, progress)
    system = System.of(model)
    if system.types is None:
        return _solved(_plan(system, request, model), meaning, model, progress)
    try:
        plan = _plan(system, request, model)
        if plan.cost.seconds <= QUICK_SECONDS:
            return _solved(plan, meaning, model, progress)
    except TooLargeError:
        pass
    return _OnDemand(system, request, meaning, model, progress)


def float_seconds(model: Model) -> float:
    """The estimated time of the final size in floats, for work that would repeat it."""
    if not isinstance(model, CollectiveModel):
        return 2e-8 * sum(model._population.susceptibles) ** 3
    return _plan(System.of(model), Request("float", limit=math.inf), model).cost.seconds


def _plan(system: System, request: Request, model: Model) -> Plan[Solved]:
    least = system.least_cost()
    if least.load > request.limit:
        return choose(request, dict.fromkeys(ARITHMETICS[1:], lambda: beyond(least)), frozenset())
    live = system.pruned()
    planners: Planners[Solution] = {
        "symbolic": lambda: symbolic.plan(live, request),
        "exact": lambda: exact.plan(live, request).then(lambda law: (law, Exact())),
        "certified": lambda: solving.certified(lambda bits: certified.plan(live, bits, request), request),
        "float": lambda: floats.plan(live, request),
    }
    return choose(request, planners, model._symbols).then(lambda solution: _table(system, live, *solution))


def _table(whole: System, live: System, values: Sequence[Any], promise: Promise) -> Solved:
    """The outcomes that were pruned come back as zeros."""
    table = dict(zip(_outcomes(live), values, strict=True))
    return table if live.size == whole.size else dict.fromkeys(_outcomes(whole), promise.zero) | table, promise


def _outcomes(system: System) -> Sequence[Outcome]:
    return range(system.people + 1) if len(system.cases) == 1 else system.outcomes


def _solved(plan: Plan[Solved], meaning: Meaning, model: Model, progress: Progress) -> Distribution:
    with reporting(progress, meaning.title) as report:
        return Distribution(*plan.run(report), meaning, model)


class _OnDemand(Distribution):
    """A large law over types. Its total and marginals are smaller problems, so the joint law waits until it is read."""

    _outbreak: System
    _request: Request
    _progress: Progress

    def __init__(self, system: System, request: Request, meaning: Meaning, model: Model, progress: Progress) -> None:
        if request.arithmetic == "auto":
            request = Request("symbolic" if model._symbols else "float", request.digits, request.limit)
        _plan(system.merged(), request, model)  # refuse now if not even the total is within reach
        vars(self).update(_outbreak=system, _request=request, _meaning=meaning, _model=model, _progress=progress)

    def _part(self, system: System, meaning: Meaning) -> Distribution:
        return _solved(_plan(system, self._request, self._model), meaning, self._model, self._progress)

    @cached_property
    def _joint(self) -> Distribution:
        try:
            return self._part(self._outbreak, self._meaning)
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

    @cached_property
    def _total(self) -> Distribution:
        return self._part(self._outbreak.merged(), self._meaning.total())

    def total(self) -> Distribution:
        return self._total

    def marginal(self, group: int | str) -> Distribution:
        axis = self._meaning.axis(group)
        if self._meaning.width == 2:
            return self._joint.marginal(axis)
        pair = self._part(self._outbreak.merged(apart=axis), Meaning(TITLE, "cases", ("this", "the rest")))
        return pair._image(lambda k: k[0], self._meaning.marginal(axis))

    def _for_display(self) -> Distribution:
        return self._joint if "_joint" in vars(self) else self.total()

    def __reduce__(self) -> tuple[Any, ...]:
        if "_joint" in vars(self):
            return self._joint.__reduce__()
        return _deferred, (self._request, self._meaning, self._model)


def _deferred(request: Request, meaning: Meaning, model: CollectiveModel) -> Distribution:
    return _OnDemand(System.of(model), request, meaning, model, None)
