"""An epidemic at a given time: the law of its cases and its infectious, and the curves that these trace."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from flint import arb

from exactsize._arithmetic.expression import ONE, ZERO, Expression, Number, exp, symbols_of
from exactsize._arithmetic.fields import BALLS, IrrationalError, Value
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.precision import precision
from exactsize._finite import inputs
from exactsize._finite.calendar import exponential_sums, planning, stages
from exactsize._finite.calendar.chain import SUSCEPTIBLE, Chain
from exactsize._finite.calendar.space import Space, count
from exactsize._finite.calendar.uniformisation import BallJumps, FloatJumps
from exactsize._law import solving
from exactsize._law.distribution import Distribution, law_of
from exactsize._law.meaning import Meaning
from exactsize._law.promise import Floats, Promise, rounded_up
from exactsize._law.solving import Solution
from exactsize._models.model import Model
from exactsize._planning.budget import Cost, Plan, Planners, Request, choose, rough
from exactsize._planning.progress import Report, stage
from exactsize._types import Array

_TAIL_PERIODS = 45  # after so many mean periods, the last infective is still there with a chance under 1e-18


def plan_at_time(model: Model, time: Number, request: Request) -> Plan[Distribution]:
    chain = stages.in_time(stages.one_group(model, "at_time", "sir or simple_epidemic"))
    names, m = ("cases", "infectious"), chain.infectives
    meaning = Meaning("Cases so far and people infectious", "", names, (m, 0), time, (("at_time",),))
    symbols = model.symbols | symbols_of(time)
    if time == 0 or not m:
        sure = planning.Work((ONE,), lambda numbers, one, report: [one], 1, 1, 1, Cost(0))
        floats = {"float": lambda: sure.balls(request, solving.FLOAT_BITS).then(solving.rounded)}
        plan = choose(request, sure.planners(request) | floats, symbols)
        return plan.then(lambda solution: law_of([(0, m)], solution, meaning, model))
    snapshot = _Snapshot(chain, time, request)
    planners: Planners[Solution] = {
        "symbolic": snapshot.formulas,
        "exact": _never_rational,
        "certified": lambda: solving.certified(snapshot.balls, request),
        "float": lambda: solving.cheapest(snapshot.balls(solving.FLOAT_BITS).then(solving.rounded), snapshot.floats),
    }
    return choose(request, planners, symbols).then(lambda found: law_of(snapshot.outcomes, found, meaning, model))


def _never_rational() -> Plan[Solution]:
    raise IrrationalError("it holds an exponential")


class _Snapshot:
    """Its plans find the ``outcomes`` as they run."""

    def __init__(self, chain: Chain, time: Number, request: Request) -> None:
        self.chain, self.time, self.request = chain, time, request
        self.outcomes: list[Counts] = []
        listed = min(chain.size, rough(chain.people + 1) ** 2)
        self._listing = Cost(1.5e-6 * listed, 300 * listed)

    def _gathered(self, space: Space, law: Array) -> list[Value]:
        """From the law of the states."""
        radix = self.chain.people + 1
        cases = self.chain.start[SUSCEPTIBLE] - space.states[SUSCEPTIBLE]
        codes, positions = np.unique(cases * radix + count(space.states, self.chain.infectious), return_inverse=True)
        self.outcomes, sums = [divmod(code, radix) for code in codes.tolist()], np.zeros(len(codes), law.dtype)
        np.add.at(sums, positions, law)
        return sums.tolist()

    def _mean_jumps(self) -> float:
        with precision(64):
            return planning.mean_jumps(self.chain, BALLS.accurate(self.time))

    def formulas(self) -> Plan[Solution]:
        def run(report: Report) -> Solution:
            law, promise = closed_forms(space := Space(self.chain), self.time, self.request, report)
            return list(map(promise.settle, self._gathered(space, law))), promise

        return Plan(closed_form_cost(self.chain), run)

    def balls(self, bits: int) -> Plan[list[arb]]:
        def run(report: Report) -> list[arb]:
            with precision(bits + planning.GUARD_BITS):
                jumps = BallJumps(space := Space(self.chain))
                return self._gathered(space, jumps.at(BALLS.accurate(self.time), bits, self.chain.depth, report))

        jumps = rough(self.chain.depth) + 3 * self._mean_jumps() + bits / 2
        return Plan(planning.jump_cost(self.chain, 1.5 * jumps, bits + planning.GUARD_BITS) + self._listing, run)

    def floats(self) -> Plan[Solution]:
        def run(report: Report) -> Solution:
            jumps = FloatJumps(space := Space(self.chain))
            with precision(128), np.errstate(under="ignore"):
                law, bound = jumps.after(jumps.start, rough(float(jumps.pace * BALLS.accurate(self.time))), report)
            values = self._gathered(space, law)
            additions = space.size - len(values)
            return values, Floats(rounded_up(bound + (additions + 2) * 2.0**-53))

        mean = min(self._mean_jumps(), planning.mean_jumps(self.chain, _surely_over(self.chain)))
        return Plan(planning.jump_cost(self.chain, mean + 20 * math.sqrt(mean) + 60, None) + self._listing, run)


def _surely_over(chain: Chain) -> arb:
    """Roughly when floats find that the chain has ended. Near the threshold there are sqrt(people) generations."""
    with precision(64):
        generation = sum((1 / BALLS.accurate(move.rate) for move in chain.moves if not move.infects), arb(0))
        return generation * (_TAIL_PERIODS + math.sqrt(rough(chain.people)))


def closed_form_cost(chain: Chain) -> Cost:
    """A state has a term for each state on the way to it, and each of those adds a factor to the denominators."""
    different = set(chain.rates)
    dimension = min(sum(isinstance(rate, Expression) for rate in different), len(different) - 1)
    terms, pairs = rough(math.comb(int(chain.size) + dimension, dimension)), chain.size**2 / 2
    return Cost(3e-3 * chain.size + pairs * (3e-4 + 1e-7 * terms * chain.size**1.5), pairs * terms * (200 + chain.size))


def closed_forms(space: Space, time: Number, request: Request, report: Report) -> tuple[Array, Promise]:
    """The probability of each state of a chain without cycles, as a formula."""
    arrivals: list[list[tuple[int, int, int]]] = [[] for _ in range(space.size)]
    written: list[Number] = [ZERO] * space.size
    for move, (rate, link) in enumerate(zip(space.chain.rates, space.links, strict=True)):
        for source, target, weight in zip(*(column.tolist() for column in link), strict=True):
            arrivals[target].append((source, move, weight))
            written[source] += rate * weight
    numbers = [time, *(exp(-(total * time)) for total in written), *space.chain.rates]
    given, promise = inputs.symbolic([], [], numbers, request)
    (t, *decays), rates = given.shares[: space.size + 1], given.shares[space.size + 1 :]
    totals = dict(enumerate(map(promise.settle, space.totals(space.flows(rates)))))
    identities = [str(total.terms()) for total in totals.values()]
    labels = {identity: state for state, identity in enumerate(identities)}
    exponential_sums.check_apart(written[state] for state in labels.values())
    terms: list[exponential_sums.Terms] = []
    for state, identity in enumerate(identities):
        inflows = ((terms[source], rates[move] * weight) for source, move, weight in arrivals[state])
        terms.append(exponential_sums.terms_of_state(inflows, labels[identity], totals, promise.settle(int(not state))))
        report((state / space.size) ** 2)
    return np.array([exponential_sums.value_at(each, t, decays) for each in terms], object), promise


def plan_curves(chain: Chain, times: Sequence[float], request: Request) -> Plan[dict[str, Array]]:
    """In floats, the laws of the infectious and of the cases so far, with a row for each of the increasing ``times``.

    With cycles, a state does not tell the cases.
    """

    def run(report: Report) -> dict[str, Array]:
        jumps = FloatJumps(space := Space(chain))
        counts = {"infectious": count(space.states, chain.infectious)}
        if not chain.has_cycles:
            counts["cases so far"] = chain.start[SUSCEPTIBLE] - space.states[SUSCEPTIBLE]
        mass, rows = jumps.start, dict[str, list[Array]]()
        for done, (before, now) in enumerate(pairwise([0.0, *times])):
            part = stage(report, done / len(times), (done + 1) / len(times))
            with np.errstate(under="ignore"):
                mass, _ = jumps.after(mass, float(jumps.pace * (now - before)), part)
            for name, each in counts.items():
                rows.setdefault(name, []).append(np.bincount(each, mass))
        return {name: np.array(laws) for name, laws in rows.items()}

    mean = planning.mean_jumps(chain, arb(times[-1])) / len(times)
    cost = planning.jump_cost(chain, 1.3 * len(times) * (mean + 10 * math.sqrt(mean) + 40), None)
    request.allow(cost, "the epidemic curve")
    return Plan(cost, run)
