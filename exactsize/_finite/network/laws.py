"""Choosing a method for a network, and saying why where there is none."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from flint import arb

from exactsize._arithmetic.convert import to_ball
from exactsize._arithmetic.precision import precision
from exactsize._errors import TooLargeError
from exactsize._finite.network.exploration import Exploration
from exactsize._finite.network.method import Method
from exactsize._finite.network.ordering import MOST_WIDTH, narrow_order
from exactsize._finite.network.pricing import Job
from exactsize._finite.network.sets import Sets
from exactsize._finite.network.spread import Spread
from exactsize._law import solving
from exactsize._law.distribution import Distribution, law_of
from exactsize._law.meaning import Meaning
from exactsize._law.promise import Floats, rounded_up
from exactsize._law.solving import Solution
from exactsize._models.network import Network
from exactsize._planning.budget import Cost, Plan, Planners, Request, choose
from exactsize._planning.progress import Report

if TYPE_CHECKING:
    from exactsize._finite.network.frontier import Frontier

MAX_PEOPLE = 20_000
_PROBE_SECONDS = 0.7  # that a method may spend on the graph before it estimates the rest
_QUICK_SWEEP = 1.0  # seconds; estimating the search would take much of that
_NOT_WORTH_A_PROBE = 0.003
_USUAL_BITS = 150
_MOST_DRAWN, _MOST_DRAWS = 126, 1e200  # for a frontier state's counter, and for the range of floats
_MANY_SUMS = 1e5


def plan_final_size(model: Network, meaning: Meaning, request: Request) -> Plan[Distribution]:
    outcomes = [(k,) for k in range(model.population.susceptibles[0] + 1)]

    def law(solution: Solution) -> Distribution:
        values, promise = solution  # those whom no arc reaches were left out
        return law_of(outcomes, ([*values, *[promise.zero] * (len(outcomes) - len(values))], promise), meaning, model)

    return plan(model, Spread.of(model), True, request).then(law)


def plan(model: Network, spread: Spread, for_law: bool, request: Request) -> Plan[Solution]:
    """Of the law of the number of cases, or else of the risk of each of the spread's people."""
    if spread.size > MAX_PEOPLE:
        raise TooLargeError(
            f"an outbreak on this graph can reach {spread.size:,} people, and exact methods take at most "
            f"{MAX_PEOPLE:,}. At this size, simulate can answer"
        )
    methods, frontier = _methods(spread, for_law, request)
    jobs = [Job(spread, method, for_law, request) for method in methods]

    def cheapest(planner: Callable[[Job], Plan[Solution]]) -> Plan[Solution]:
        return min(map(planner, jobs), key=lambda plan: (plan.cost.load > request.limit, plan.cost.seconds))

    def balls(job: Job, bits: int) -> Plan[list[arb]]:
        """Where infection is certain, the graph alone does not say what is impossible. Fractions do."""
        if model.chance != 1:
            return job.balls(bits)

        def enclosed(solution: Solution) -> list[arb]:
            with precision(bits + 16):
                return list(map(to_ball, solution[0]))

        return job.exact().then(enclosed)

    def in_floats() -> Plan[Solution]:
        rounding = cheapest(lambda job: balls(job, solving.FLOAT_BITS).then(solving.rounded))
        has_kernel = frontier is not None and math.comb(spread.size, spread.drawn) < _MOST_DRAWS
        return solving.cheapest(rounding, partial(_kernel, frontier, jobs[0]) if frontier and has_kernel else None)

    floats = in_floats()
    if floats.cost.load > request.limit:
        request.allow(floats.cost, f"{_hardness(spread, frontier, for_law)}; the cheapest method")
    planners: Planners[Solution] = {
        "symbolic": lambda: cheapest(Job.symbolic),
        "exact": lambda: cheapest(Job.exact),
        "certified": lambda: cheapest(lambda job: solving.certified(partial(balls, job), request)),
        "float": lambda: floats,
    }
    return choose(request, planners, model.symbols)


def _methods(spread: Spread, for_law: bool, request: Request) -> tuple[list[Method], "Frontier | None"]:
    """Each looks at the graph for less time than the best before it would need for the answer."""

    def seconds(method: Method) -> float:
        return _seconds(Job(spread, method, for_law, request).ball_cost(_USUAL_BITS))

    methods: list[Method] = [Sets(spread)]
    best, frontier = seconds(methods[0]), None
    can_sweep = best > _NOT_WORTH_A_PROBE and spread.is_percolation and spread.drawn <= _MOST_DRAWN
    if can_sweep and (order := narrow_order(spread)):
        from exactsize._finite.network.frontier import Frontier

        frontier = Frontier(spread, order.people, for_law, min(_PROBE_SECONDS, best / 2), request)
        methods.append(frontier)
        if seconds(frontier) < _QUICK_SWEEP:
            return methods, frontier
        best = min(best, seconds(frontier), _seconds(frontier.float_cost))
    if best > _NOT_WORTH_A_PROBE:
        methods.append(Exploration(spread, for_law, min(_PROBE_SECONDS, best / 4), request))
    return methods, frontier


def _seconds(cost: Cost) -> float:
    return cost.seconds if cost.load <= 1 else math.inf


def _kernel(frontier: "Frontier", job: Job) -> Plan[Solution]:
    def law(report: Report) -> tuple[list[float], int]:
        values, roundings = frontier.law_in_floats(report)
        return job.padded(values, 0.0), roundings

    def risks(report: Report) -> Solution:
        import numpy as np

        with np.errstate(under="ignore"):
            values, roundings = frontier.risks_in_floats(report)
        bound = 1.01 * roundings * 2.0**-53 * math.fsum(values) + 2.0**-53  # the last term covers any underflow
        return [min(value, 1.0) for value in values], Floats(rounded_up(bound))

    return solving.float_kernel(frontier.float_cost, law) if job.for_law else Plan(frontier.float_cost, risks)


def _hardness(spread: Spread, frontier: "Frontier | None", for_law: bool) -> str:
    people, edges = spread.knot
    reasons = []
    if people:
        reasons.append(
            f"{people:,} people are tied together by {edges:,} edges, not counting trees that hang from them"
        )
    if people and frontier is not None:
        reasons.append(f"the narrowest frontier found across them holds {frontier.width} people")
    elif people and spread.is_percolation:
        reasons.append(f"every frontier found across them holds more than {MOST_WIDTH} people")
    elif people:
        cause = "a random period" if spread.shares_period else "a directed graph"
        reasons.append(f"{cause} rules out the quicker method for a fixed p on an undirected graph")
    hub = max(spread.arcs, key=lambda row: spread.doses.most_sums(row.values()))
    if spread.shares_period and spread.doses.most_sums(hub.values()) > _MANY_SUMS and (for_law or people):
        reasons.append(f"one person's {len(hub):,} weights have very many different sums, which rounding would reduce")
    if spread.drawn > 1:
        reasons.append(f"{spread.drawn:,} random infectives can be drawn in many ways")
    return "the graph is hard: " + ", and ".join(reasons or [f"an outbreak can reach {spread.size:,} people"])
