"""The simple epidemic: its final split by cause, and its law at a given time."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from flint import arb

from exactsize._arithmetic.convert import to_ball, to_fraction
from exactsize._arithmetic.expression import ONE, Expression, Number, exp, symbols_of
from exactsize._arithmetic.fields import BALLS, RATIONALS, IrrationalError, Value
from exactsize._arithmetic.precision import magnitude, precision
from exactsize._finite import inputs
from exactsize._finite.calendar.exponential_sums import check_apart
from exactsize._finite.simple_epidemic import births
from exactsize._finite.simple_epidemic.births import Births
from exactsize._law import solving
from exactsize._law.distribution import Distribution, law_of
from exactsize._law.meaning import Meaning
from exactsize._law.promise import Exact
from exactsize._law.solving import Solution
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._planning.budget import Cost, Plan, Planners, Request, beyond, choose, product_seconds, rough
from exactsize._planning.progress import Report


def plan_final_size(model: SimpleEpidemic, meaning: Meaning, request: Request) -> Plan[Distribution]:
    """Time plays no part: each new case goes to a cause in proportion to its rate times its infectives."""
    process = Births.of(model)
    steps = process.size * len(process.rates)

    def exact() -> Plan[Solution]:
        one = RATIONALS.rational(1)
        rates = (
            [RATIONALS.number(rate) for rate in process.rates] if len(process.rates) > 1 else [one] * len(process.rates)
        )
        height = sum(rate.numerator.bit_length() + rate.denominator.bit_length() for rate in rates)
        different = min(
            process.size, rough(process.n) * 2 ** min(max(height - 4, 0) / 3, 40)
        )  # total rates, to divide by
        bits = different * (height + math.log2(process.n + 2))
        cost = Cost(steps * (2e-6 + 6 * product_seconds(bits / 4)), process.width * (300 + bits / 4))
        return Plan(cost, lambda report: (list(map(to_fraction, births.split(process, rates, one, report))), Exact()))

    def balls(bits: int) -> Plan[list[arb]]:
        def run(report: Report) -> list[arb]:
            with precision(bits + 16 + 2 * (process.n + len(process.rates)).bit_length()):
                return births.split(process, [BALLS.accurate(rate) for rate in process.rates], arb(1), report)

        return Plan(Cost(steps * (2e-6 + 3 * product_seconds(bits)), process.width * (600 + bits / 2)), run)

    def kernel() -> Plan[Solution]:
        from exactsize._finite.simple_epidemic import float_split

        cost = Cost(2e-9 * steps + 1e-5 * process.n, 200 * process.width)
        return solving.float_kernel(cost, partial(float_split.two_causes, process))

    planners: Planners[Solution] = {
        "symbolic": lambda: _formulas(process, lambda: process.rates, steps, partial(births.split, process), request),
        "exact": exact,
        "certified": lambda: solving.certified(balls, request),
        "float": lambda: solving.cheapest(
            balls(solving.FLOAT_BITS).then(solving.rounded), kernel if len(process.rates) == 2 else None
        ),
    }
    plan = _choose(planners, process.width, model.symbols, request)
    return plan.then(lambda solution: law_of(map(process.placed, process.final_states()), solution, meaning, model))


def plan_at_time(model: SimpleEpidemic, time: Number, request: Request) -> Plan[Distribution]:
    """The new cases of each cause."""
    process = Births.of(model, is_frozen=time == 0)
    meaning = Meaning("New cases", "cases", model.groups, model.population.infectives, time, (("at_time",),))

    def exact() -> Plan[Solution]:
        if process.size > 1:
            raise IrrationalError("it holds an exponential")
        return Plan(Cost(0), lambda report: ([ONE], Exact()))

    def numbers() -> list[Number]:
        return [*process.rates, time, *(exp(-(process.total_rate(v, process.rates) * time)) for v in process.states)]

    def closed_form(values: list[Value], one: Value, report: Report) -> list[Value]:
        rates, (t, *decays) = values[: len(process.rates)], values[len(process.rates) :]
        totals = [str((one * process.total_rate(v, rates)).reduced().terms()) for v in process.states]
        examples = dict(zip(totals, process.states, strict=True))
        check_apart(process.total_rate(v, process.rates) for v in examples.values())
        return births.exponential_sums(process, rates, t, totals, decays, one, report)

    def kernel() -> Plan[Solution]:
        from exactsize._finite.simple_epidemic import uniformisation

        seconds = _jumps(process, time, 0) * (2e-5 + 6e-9 * process.size * len(process.rates)) + 5e-6 * process.size
        return solving.float_kernel(Cost(seconds, 500 * process.size), partial(uniformisation.in_floats, process, time))

    balls = partial(_plan_balls, process, time, request)
    planners: Planners[Solution] = {
        "symbolic": lambda: _formulas(process, numbers, process.pairs, closed_form, request),
        "exact": exact,
        "certified": lambda: solving.certified(balls, request),
        "float": lambda: solving.cheapest(balls(solving.FLOAT_BITS).then(solving.rounded), kernel),
    }
    plan = _choose(planners, process.size, model.symbols | symbols_of(time), request)
    return plan.then(lambda solution: law_of(map(process.placed, process.states), solution, meaning, model))


def _choose(planners: Planners[Solution], outcomes: float, symbols: frozenset[Any], request: Request) -> Plan[Solution]:
    least = Cost(3e-6 * outcomes, 300 * outcomes)
    if least.load > request.limit:
        planners = dict.fromkeys(planners, lambda: beyond(least))
    return choose(request, planners, symbols)


def _formulas(
    process: Births,
    numbers: Callable[[], Sequence[Number]],
    steps: float,
    build: Callable[[list[Value], Value, Report], list[Value]],
    request: Request,
) -> Plan[Solution]:
    """Each state adds a linear factor to the denominators, so symbolic rates make formulas grow quickly."""
    unknowns = len({rate for rate in process.rates if isinstance(rate, Expression)})
    dimension = min(unknowns, max(len(set(process.rates)) - 1, 0))
    terms = rough(math.comb(int(process.size) + dimension, dimension))
    cost = Cost(
        1e-3 * process.size + steps * (1e-4 + 5e-8 * terms * process.size), steps * terms * (200 + process.size)
    )
    if cost.load > max(request.limit, 1):
        return beyond(cost)

    def run(report: Report) -> Solution:
        given, promise = inputs.symbolic([], [], numbers(), request)
        return list(map(promise.settle, build(given.shares, promise.settle(1), report))), promise

    return Plan(cost, run)


def _jumps(process: Births, time: Number, bits: int) -> float:
    """Roughly how many steps uniformisation takes."""
    with precision(64):
        mean = 2 ** min(magnitude(process.rate_bound() * BALLS.accurate(time)), 130)
    return process.n + 3 * mean + bits / 2 if bits else mean + 10 * math.sqrt(mean) + 20


def _plan_balls(process: Births, time: Number, request: Request, bits: int) -> Plan[list[arb]]:
    """Uniformisation subtracts nothing, but takes longer as t grows. Sums of exponentials cost the same at any t."""
    jumps = _jumps(process, time, bits)
    working = bits + 24 + 2 * int(jumps).bit_length()

    def uniformised(report: Report) -> list[arb]:
        from exactsize._finite.simple_epidemic import uniformisation

        with precision(working):
            return uniformisation.in_balls(process, time, bits, report)

    products = jumps * process.size * (len(process.rates) + 2)
    plans = [Plan(Cost(products * (4e-7 + product_seconds(working)), process.size * (900 + working)), uniformised)]
    if process.size > 1 and all(isinstance(rate, Fraction) for rate in process.rates):
        margin = bits + 64 + process.n * (4 + process.n.bit_length())

        def cost(margin: int) -> Cost:
            return Cost(
                process.pairs * (5e-6 + 6 * product_seconds(margin)), process.width * process.size * (150 + margin / 8)
            )

        def summed(report: Report) -> list[arb]:
            return solving.refine(
                partial(_sum_exponentials, process, time, report), bits, margin, lambda _: True, cost, request
            )

        plans.append(Plan(cost(margin), summed))
    return min(plans, key=lambda plan: plan.cost.load)


def _sum_exponentials(process: Births, time: Number, report: Report, margin: int) -> list[arb]:
    exact_rates = [RATIONALS.number(rate) for rate in process.rates]
    totals = [process.total_rate(v, exact_rates) for v in process.states]
    with precision(margin):
        t, rates = BALLS.accurate(time), list(map(to_ball, exact_rates))
        decays = [(-to_ball(total) * t).exp() for total in totals]
        return births.exponential_sums(process, rates, t, totals, decays, arb(1), report)
