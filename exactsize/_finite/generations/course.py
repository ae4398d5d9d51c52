"""The course of an outbreak: `generation`, `duration`, and final sizes by way of the generation chain."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from exactsize._arithmetic import parameters
from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.precision import precision
from exactsize._finite.generations.arithmetics import Settle, Work, planners
from exactsize._finite.generations.chain import Chain, Course, Law, Survivors
from exactsize._finite.generations.process import Process, by_type
from exactsize._finite.inputs import Inputs
from exactsize._law import solving
from exactsize._law.distribution import Distribution, law_of
from exactsize._law.meaning import Meaning
from exactsize._law.solving import Solution
from exactsize._models.model import Model
from exactsize._planning.budget import Cost, Plan, Request, choose, rough
from exactsize._planning.progress import Progress, Report
from exactsize._types import Arithmetic

_MOST_FLOAT_INFECTIVES = 10**6  # each adds roundings to the kernel's bound
_ROUNDINGS_TO_SHARE_OUT = 2  # a total times its multinomial weight, and the float of that
_PRODUCTS_TO_SHARE_OUT = 10  # for each outcome by type

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class CourseReader:
    """Makes laws from a course, in whichever arithmetic it was computed."""

    model: Model
    process: Process
    course: Course
    settle: Settle
    given: Inputs  # for the shares of types, which the chain may have merged

    def _law(self, law: Law, outcomes: Sequence[Counts], meaning: Meaning) -> Distribution:
        return law_of(outcomes, self.settle(law.get(outcome, 0) for outcome in outcomes), meaning, self.model)

    def generation(self, t: int) -> Distribution:
        meaning = Meaning(f"Generation {t}", "cases", self.model.groups, recipe=(("generation", t),))
        if t == 0:
            initial = self.model.population.infectives
            return self._law({initial: 1}, [initial], meaning)
        law, outcomes = self.course.cases[min(t, len(self.course.cases) - 1)], self.process.outcomes()
        if not self.given.shares:
            return self._law(law, outcomes, meaning)
        typed = dict(by_type(self.given, [law.get(outcome, 0) for outcome in outcomes]))
        return law_of(typed, self.settle(typed.values()), meaning, self.model)

    def so_far(self, t: int, meaning: Meaning) -> Distribution:
        return self._law(self.course.so_far[min(t, len(self.course.so_far) - 1)], self.process.outcomes(), meaning)

    def duration(self) -> Distribution:
        lengths = [(t,) for t in range(self.process.people + 2)]
        return self._law(
            self.course.duration, lengths, Meaning("Duration", "generations", ("1",), recipe=(("duration",),))
        )


def plan(
    model: Model, last: int, read: Callable[[CourseReader], _Result], request: Request, keep_types: bool = False
) -> Plan[_Result]:
    """To follow the chain up to generation ``last``, and ``read`` what is wanted from it.

    Types matter to the chain only through their mixture. So unless the cases so far are wanted by type, it follows
    one merged type, and the reader shares each generation out.
    """
    process = Process.of(model, merge_types=not keep_types)
    last = min(last, process.people + 1)  # no outbreak lasts longer
    merged_types = () if keep_types else model.population.types or ()

    def compute(given: Inputs, survivors: Survivors, settle: Settle, report: Report) -> _Result:
        untyped = replace(given, shares=[])
        for_chain, for_reader = (given, untyped) if keep_types else (untyped, given)
        course = Chain(process, for_chain, survivors).course(last, report)
        return read(CourseReader(model, process, course, settle, for_reader))

    def in_floats(report: Report) -> _Result:
        course, roundings = _float_course(model, process, report)

        def settle(values: Iterable[Any]) -> Solution:
            return solving.from_paths(list(map(float, values)), roundings + _ROUNDINGS_TO_SHARE_OUT)

        with precision(128):
            given = Inputs(BALLS, {}, [BALLS.accurate(share) for share in merged_types])
            return read(CourseReader(model, process, course, settle, given))

    states, products = _size_of_course(process, last)
    outcomes = rough(math.comb(process.people + len(merged_types), len(merged_types)))
    sharing_out = Cost(5e-6 * outcomes, 300 * outcomes)
    work = replace(
        _work(process, compute, states, products + _PRODUCTS_TO_SHARE_OUT * outcomes),
        types=process.types or merged_types,
        float_kernel=partial(Plan, _float_cost(process) + sharing_out, in_floats) if process.kinds == 1 else None,
    )
    return choose(request, planners(work, request), model.symbols)


def _size_of_course(process: Process, last: int) -> tuple[float, float]:
    """How many states need a law, and how many products are summed.

    A state shares the people out among the earlier cases, the newest and the rest. A move adds the next cases, and
    is made again in each generation that can reach its state: on average, a quarter as many as there are people.
    """
    if last <= 1:
        return 1, process.count_chains(1)
    return process.count_chains(2), process.count_chains(3) * min(last - 1, process.people / 4 + 1)


def _work(process: Process, compute: Any, states: float, products: float) -> Work[Any]:
    return Work(
        laws=process.laws,
        susceptibles=process.susceptibles,
        everyone=process.susceptibles,
        types=process.types,
        infectives=process.people + sum(count for _, count in process.first),
        states=states,
        products=products,
        results=process.corner,
        compute=compute,
    )


def _float_cost(process: Process) -> Cost:
    """A matrix for each number of infectives: n of them, with n**2 entries and up to n**3 products each."""
    n = rough(process.people)
    if sum(count for _, count in process.first) > _MOST_FLOAT_INFECTIVES:
        return Cost(math.inf)
    return Cost(0.003 + (0 if process.is_collective else 1e-3 * n) + 2e-8 * n**3 + 5e-12 * n**4, 3 * n**3)


@lru_cache(maxsize=4)
def _kept(model: Model) -> list[tuple[Course, int]]:
    return []


def _float_course(model: Model, process: Process, report: Report) -> tuple[Course, int]:
    """The kernel follows every generation at once, so its last few results are kept for the next call."""
    from exactsize._finite.generations import float_chain

    if not (kept := _kept(model)):
        kept.append(float_chain.course(process, report))
    return kept[0]


def generation(
    model: Model,
    t: int,
    *,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Distribution:
    """The law of the number of cases in generation ``t``. The initial infectives are generation 0.

    Args:
        model: As a constructor or `load_model` returns it.
        t: The generation.
        arithmetic: "symbolic", "exact", "certified" or "float". "auto" takes the most exact that needs about a second.
        digits: How many to certify; 30 by default.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> generation(es.reed_frost(susceptibles=2, p="1/2"), 2)[1]
    Fraction(1, 4)
    """
    t = parameters.count(t, "t")
    request = Request.read(arithmetic, digits, limit, progress)
    return request.run(plan(model, t, lambda reader: reader.generation(t), request), "Generations")


def duration(
    model: Model,
    *,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Distribution:
    """The law of the first generation with no infectives. It is 1 if the initial infectives infect nobody.

    Args:
        model: As a constructor or `load_model` returns it.
        arithmetic: "symbolic", "exact", "certified" or "float". "auto" takes the most exact that needs about a second.
        digits: How many to certify; 30 by default.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> duration(es.reed_frost(susceptibles=2, p="p"))[3]
    2*p**2*(1 - p)
    """
    request = Request.read(arithmetic, digits, limit, progress)
    return request.run(plan(model, parameters.MAX_COUNT + 1, CourseReader.duration, request), "Generations")


def plan_final_size(model: Model, meaning: Meaning, request: Request) -> Plan[Distribution]:
    """For the models that have no triangular system."""
    process = Process.of(model)

    def compute(given: Inputs, survivors: Survivors, settle: Settle, report: Report) -> Solution:
        law = Chain(process, given, survivors).final_size(report)
        return settle(law.get(outcome, 0) for outcome in process.outcomes())

    def in_floats(report: Report) -> Solution:
        course, roundings = _float_course(model, process, report)
        return solving.from_paths([course.so_far[-1][outcome] for outcome in process.outcomes()], roundings)

    depth = 1 if process.acting((1,)) == process.acting((2,)) else 2  # Greenwood's states need no count of infectives
    work = _work(process, compute, process.count_chains(depth), process.count_chains(depth + 1))
    work = replace(work, float_kernel=partial(Plan, _float_cost(process), in_floats))
    solving_it = choose(request, planners(work, request), model.symbols)
    return solving_it.then(lambda solution: law_of(process.outcomes(), solution, meaning, model))
