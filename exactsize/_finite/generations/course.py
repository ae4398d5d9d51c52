"""The course of an outbreak: `generation`, `duration`, and final sizes by way of the generation chain."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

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
from exactsize._planning.budget import Cost, Plan, Report, Request, choose, rough
from exactsize._planning.progress import Progress, reporting

_MOST_FLOAT_INFECTIVES = 10**6  # each adds roundings to the kernel's bound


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
        meaning = Meaning(f"Generation {t}", "cases", self.model.groups)
        if t == 0:
            initial = self.model._population.infectives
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
        return self._law(self.course.duration, lengths, Meaning("Duration", "generations", ("1",)))


def read_course(
    model: Model,
    last: int,
    read: Callable[[CourseReader], Any],
    request: Request,
    progress: Progress,
    keep_types: bool = False,
) -> Any:
    """Follow the chain up to generation ``last``, and ``read`` what is wanted from it."""
    process = Process.of(model, merge_types=not keep_types)
    last = min(last, process.people + 1)
    types = () if keep_types else model._population.types or ()

    def compute(given: Inputs, survivors: Survivors, settle: Settle, report: Report) -> Any:
        plain = Inputs(given.field, given.escapes, [])
        course = Chain(process, given if keep_types else plain, survivors).course(last, report)
        return read(CourseReader(model, process, course, settle, plain if keep_types else given))

    def in_floats(report: Report) -> Any:
        course, roundings = _float_course(model, process, report)
        with precision(128):
            given = Inputs(BALLS, {}, [BALLS.accurate(share) for share in types])

            def settle(values: Any) -> Solution:
                return solving.from_paths(list(map(float, values)), roundings + 2)

            return read(CourseReader(model, process, course, settle, given))

    moves = process.count_chains(3 if last > 1 else 1)
    work = _work(
        process,
        compute,
        process.count_chains(2) if last > 1 else 1,
        moves * min(max(last - 1, 1), process.people / 4 + 1),
    )
    outcomes = rough(math.comb(process.people + len(types), len(types)))
    spreading = Cost(5e-6 * outcomes, 300 * outcomes)
    kernel = partial(Plan, _float_cost(process) + spreading, in_floats) if process.kinds == 1 else None
    work = replace(work, types=process.types or types, products=work.products + 10 * outcomes, float_kernel=kernel)
    with reporting(progress, "Generations") as report:
        return choose(request, planners(work, request), model._symbols).run(report)


def _work(process: Process, compute: Any, states: float, products: float) -> Work[Any]:
    acting = process.people + sum(count for _, count in process.first)
    sizes = process.susceptibles
    return Work(process.laws, sizes, sizes, process.types, acting, states, products, process.corner, compute)


def _float_cost(process: Process) -> Cost:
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
    arithmetic: str = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Distribution:
    """The law of the number of cases in generation ``t``. The initial infectives are generation 0.

    >>> import exactsize as es
    >>> generation(es.reed_frost(susceptibles=2, p="1/2"), 2)[1]
    Fraction(1, 4)
    """
    t = parameters.count(t, "t")
    return read_course(model, t, lambda reader: reader.generation(t), Request.read(arithmetic, digits, limit), progress)


def duration(
    model: Model, *, arithmetic: str = "auto", digits: int | None = None, limit: float = 1, progress: Progress = None
) -> Distribution:
    """The law of the first generation with no infectives. It is 1 if the initial infectives infect nobody.

    >>> import exactsize as es
    >>> duration(es.reed_frost(susceptibles=2, p="p"))[3]
    2*p**2*(1 - p)
    """
    return read_course(
        model, parameters.MAX_COUNT + 1, CourseReader.duration, Request.read(arithmetic, digits, limit), progress
    )


def chain_final_size(model: Model, meaning: Meaning, request: Request, progress: Progress) -> Distribution:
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
    with reporting(progress, meaning.title) as report:
        solution = choose(request, planners(work, request), model._symbols).run(report)
    return law_of(process.outcomes(), solution, meaning, model)
