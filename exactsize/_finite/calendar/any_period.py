"""The mean and variance of the severity for any period, from Ball's (1986) joint transform and Wald's identities."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from flint import arb

from exactsize._arithmetic.convert import to_fraction
from exactsize._arithmetic.expression import ONE, ZERO, Number
from exactsize._arithmetic.fields import BALLS, RATIONALS, SHORT_RATIONALS, Field, Value
from exactsize._arithmetic.precision import precision
from exactsize._arithmetic.series import SeriesField
from exactsize._finite import inputs
from exactsize._finite.calendar.planning import GUARD_BITS, OPERATION_SECONDS, Planners
from exactsize._finite.calendar.stages import Epidemic
from exactsize._law import solving
from exactsize._law.continuous import nearest_moments
from exactsize._law.promise import Exact
from exactsize._law.solving import Solution
from exactsize._models.variables.discrete import Constant, Discrete
from exactsize._models.variables.variable import Period
from exactsize._planning.budget import Cost, Plan, Request, product_seconds, rough
from exactsize._planning.progress import Report

Tangent = Callable[[Period, Value], Sequence[Value]]  # a period's transform at a point, and its derivative there

_LOST_BITS_PER_PERSON = 2.5  # to cancellation in the triangular system


def planners(epidemic: Epidemic, request: Request) -> Planners:
    n = rough(epidemic.n)
    operations = 4 * (n + 1) ** 2

    def symbolic() -> Plan[Solution]:
        from exactsize._arithmetic.formulas.tracing import Tracer
        from exactsize._law.symbolic import Symbolic

        def run(report: Report) -> Solution:
            ring, given = tracer.quotients(traced, request.limit)
            promise = Symbolic(ring)
            return list(map(promise.settle, _moments(epidemic, given, report))), promise

        cost = inputs.least_formula_cost(2, operations * (n + 1) ** 2, epidemic.n + epidemic.m)
        tracer = Tracer()
        traced = [] if cost.load > request.limit else _inputs(epidemic, tracer, partial(_by_calculus, tracer))
        return Plan(cost, run)

    def exact() -> Plan[Solution]:
        def run(report: Report) -> Solution:
            given = _inputs(epidemic, RATIONALS, partial(_by_series, RATIONALS))
            return list(map(to_fraction, _moments(epidemic, given, report))), Exact()

        probe = _inputs(epidemic, SHORT_RATIONALS, partial(_by_series, SHORT_RATIONALS), [epidemic.n] * (n > 0))
        bits = max(x.denominator.bit_length() for x in probe) * (n + 1) * (n + rough(epidemic.m)) / 2
        return Plan(Cost(operations * (OPERATION_SECONDS + 3 * product_seconds(bits / 2)), n * bits), run)

    def cost(working: int) -> Cost:
        transforms = sum(law._laplace_seconds(working, 2, epidemic.rate * epidemic.n) for law, _ in _mixture(epidemic))
        seconds = n * (5e-5 + 2 * transforms) + operations * (OPERATION_SECONDS + product_seconds(working) / 2)
        return Cost(seconds, n * (500 + working))

    def balls(bits: int) -> Plan[list[arb]]:
        def enclose(report: Report, working: int) -> list[arb]:
            with precision(working):
                return _moments(epidemic, _inputs(epidemic, BALLS, partial(_by_series, BALLS)), report)

        def run(report: Report) -> list[arb]:
            return solving.refine(partial(enclose, report), bits, first, lambda _: True, cost, request)

        first = bits + GUARD_BITS + int(_LOST_BITS_PER_PERSON * n)
        return Plan(cost(first), run)

    return {
        "symbolic": symbolic,
        "exact": exact,
        "certified": lambda: solving.certified(balls, request),
        "float": lambda: balls(solving.FLOAT_BITS).then(nearest_moments),
    }


def _mixture(epidemic: Epidemic) -> list[tuple[Period, Number]]:
    """A discrete period is a mixture of constants."""
    if isinstance(epidemic.period, Discrete):
        return [(Constant(value), chance) for (value,), chance in epidemic.period._atoms]
    assert isinstance(epidemic.period, Period)
    return [(epidemic.period, ONE)]


def _inputs(epidemic: Epidemic, field: Field, tangent: Tangent, spared: Sequence[int] | None = None) -> list[Value]:
    """The period's mean and variance; then ``E exp(-k rate D)`` and ``E D exp(-k rate D)`` for k from n down to 1."""
    mean, parts = epidemic.period._mean, _mixture(epidemic)
    squares = (chance * (law._variance + (law._mean - mean) * (law._mean - mean)) for law, chance in parts)
    variance = sum(squares, ZERO) if len(parts) > 1 else parts[0][0]._variance
    values, chances = [field.accurate(mean), field.accurate(variance)], [field.number(chance) for _, chance in parts]
    for k in range(epidemic.n, 0, -1) if spared is None else spared:
        heights, slopes = zip(*(tangent(law, field.accurate(epidemic.rate * k)) for law, _ in parts), strict=True)
        values += [field.dot(chances, heights), -field.dot(chances, slopes)]
    return values


def _by_series(field: Field, law: Period, s: Value) -> Sequence[Value]:
    if taylor := law._laplace_taylor(field, s, 2):
        return taylor
    series = SeriesField(field, 1, 1)
    (transform,) = law._laplace(series, [series.variable(0) + s])
    terms = [series.coefficient(transform, (degree,)) for degree in (0, 1)]
    return [term if isinstance(term, arb) else field.rational(to_fraction(term)) for term in terms]


def _by_calculus(field: Field, law: Period, s: Value) -> Sequence[Value]:
    import sympy

    (transform,) = law._laplace(field, [x := sympy.Dummy(positive=True)])
    return [sympy.diff(transform, x, order).subs(x, s) for order in (0, 1)]


def _moments(epidemic: Epidemic, given: Sequence[Value], report: Report) -> list[Value]:
    """``chances[v]`` is the chance that the cases are v given people, and ``totals[v]`` the mean severity on it."""
    n, m, (mean, variance, *pairs) = epidemic.n, epidemic.m, given
    one = mean * 0 + 1
    chances, totals = list[Value](), list[Value]()
    ways = [1]
    for v, (escape, tilted) in enumerate(zip([*pairs[::2], one], [*pairs[1::2], mean], strict=True)):
        # Horner's rule for escape**(v + m) - sum of C(v, u) chances[u] escape**(v - u), and for its derivative.
        chance, total = escape**m, m * escape ** max(m - 1, 0) * tilted
        for u in range(v):
            chance, total = chance - ways[u] * chances[u], total - ways[u] * totals[u]
            chance, total = chance * escape, total * escape + chance * tilted
        chances.append(chance)
        totals.append(total)
        ways = [a + b for a, b in zip([0, *ways], [*ways, 0], strict=True)]
        report((v / (n + 1)) ** 2)
    cases, squares, joint = (
        sum((math.comb(n, v) * v**power * value for v, value in enumerate(values) if v), one * 0)
        for values, power in ((chances, 1), (chances, 2), (totals, 1))
    )
    severity = mean * (m + cases)
    covariance, spread = joint - severity * cases, squares - cases * cases
    return [severity, variance * (m + cases) + 2 * mean * covariance - mean * mean * spread]
