"""The final size in floats, with a proven bound on the sum of the errors."""

import math
from collections.abc import Callable
from functools import partial

from flint import arb, arb_mat

from exactsize._arithmetic.budget import Cost, Plan, Report, Request, beyond, rough
from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.lattice import minus, within
from exactsize._arithmetic.precision import precision
from exactsize._errors import PrecisionError
from exactsize._finite import certified, shapes
from exactsize._finite.outbreak import Outbreak
from exactsize._models.infective import Infective

FloatLaw = tuple[list[float], float]  # probabilities, and the bound on their errors

_ROUNDING_BITS = 64
_WORTH_CERTIFYING = 0.01  # seconds; so small a law gets correctly rounded tails at no noticeable cost
_MOST_ROUNDED_OUTCOMES = 250
_WORST_USEFUL_BOUND = 1e-6


def plan(outbreak: Outbreak, request: Request) -> Plan[FloatLaw]:
    least = outbreak.least_cost()
    if least.load > max(request.limit, 1):
        return beyond(least)
    if outbreak.rounded:
        return Plan(Cost(1e-7 * min(outbreak.size, _MOST_ROUNDED_OUTCOMES) ** 3), partial(_from_rounded, outbreak))
    balls = certified.plan(outbreak, _ROUNDING_BITS, request)
    plans = [Plan(balls.cost, lambda report: rounded(balls.run(report)))]
    if len(outbreak.cases) == 1 and balls.cost.seconds > _WORTH_CERTIFYING:
        plans.append(_plan_chain(outbreak))
    return min(plans, key=lambda candidate: candidate.cost.load)


def rounded(balls: list[arb]) -> FloatLaw:
    """The nearest floats. A ball that reaches below 0 holds a true value that does not, and 0 is nearer to it."""
    values = [max(float(ball), 0.0) for ball in balls]
    with precision(128):
        error = sum(((ball - value).abs_upper() for ball, value in zip(balls, values, strict=True)), arb(0))
        return values, max(float(error.upper()), 2.0**-53) if error.is_finite() else math.inf


def _plan_chain(outbreak: Outbreak) -> Plan[FloatLaw]:
    """The kernels are imported late, so that work without them does not load NumPy."""
    from exactsize._finite import float_chain, float_chain_binomial, float_markov

    n = outbreak.people
    steps = rough(n + sum(m for _, m in outbreak.first))
    window = min(steps, 20 * math.sqrt(steps))
    if markov := shapes.markov(outbreak):
        cost = Cost(steps * (2e-6 + 1e-9 * min(window, n)), 400.0 * n)
        return Plan(cost, partial(_run, partial(float_markov.final_size, markov)))
    if (shape := shapes.chain_binomial(outbreak)) and 0 not in (shape.miss, shape.miss_outside):
        cost = Cost(min(n, 20 * n ** (2 / 3)) * (1e-5 + 1e-7 * math.sqrt(n)), 200.0 * n)
        return Plan(cost, partial(_run, partial(float_chain_binomial.final_size, shape)))
    bands = {law: law.most_hits(n) + 1 for law in outbreak.laws}
    cost = sum((law.hit_law_cost(n, band) for law, band in bands.items()), outbreak.least_cost())
    for law, band in bands.items():
        acts = steps if law is outbreak.cases[0] else rough(sum(m for other, m in outbreak.first if other is law))
        times = min(acts, window + min(band, acts * _patience(law, n))) + steps - n
        cost += Cost(n * (3e-6 + 3e-8 * band + 4e-11 * times * (band + 100)), 8.0 * (3 * times + 200) * (band + 100))
    return Plan(cost, partial(_run, partial(float_chain.final_size, outbreak, bands)))


def _patience(law: Infective, n: int) -> float:
    """Roughly the share of n infectives that it takes to hit everyone."""
    with precision(96):
        mean_hits = n * float((1 - law.escapes(BALLS, [(1,)])[0]).abs_upper())
    return min(1.0, 60 / (mean_hits + 1))


def _run(kernel: Callable[[Report], tuple[list[float], int]], report: Report) -> FloatLaw:
    """A kernel only drops mass, and rounds each path at most ``roundings`` times, so the shortfall shows the error."""
    import numpy as np

    with np.errstate(under="ignore"):
        values, roundings = kernel(report)
    drift = 1.01 * (roundings + 2) * 2.0**-53
    assert drift < 0.005, "the limits keep the number of roundings far below 2**53"
    return values, max(1 - math.fsum(values), 0.0) + 2 * drift


def _from_rounded(outbreak: Outbreak, report: Report) -> FloatLaw:
    """When q is known only as floats, a verified solve of the whole system shows what their errors can do."""
    bound = math.inf
    if outbreak.size <= _MOST_ROUNDED_OUTCOMES:
        with precision(128 + 3 * outbreak.people):
            values, bound = rounded(_verified_solve(outbreak))
    if not bound <= _WORST_USEFUL_BOUND:
        raise PrecisionError(
            f"escape gives floats, and among {outbreak.people:,} susceptibles their rounding errors leave too little "
            'of the law; have it return Fractions or text such as "exp(-1/10)"'
        )
    return values, bound


def _verified_solve(outbreak: Outbreak) -> list[arb]:
    outcomes = outbreak.outcomes
    nodes, rights = outbreak.rows(BALLS, outbreak.escapes(BALLS))
    shares = outbreak.shares(BALLS) or [arb(1)] * len(outcomes)
    weights = [outbreak.ways(v) * share for v, share in zip(outcomes, shares, strict=True)]
    system = arb_mat(len(outcomes), len(outcomes))
    for row, (v, x) in enumerate(zip(outcomes, nodes, strict=True)):
        for column, u in enumerate(outcomes[: row + 1]):
            if within(u, v):
                powers = BALLS.product(list(map(BALLS.power, x, minus(v, u))))
                system[row, column] = math.prod(map(math.comb, v, u)) * powers * weights[row] / weights[column]
    targets = arb_mat([[weight * right] for weight, right in zip(weights, rights, strict=True)])
    # With an approximate inverse and solution, the error e solves (inverse * system) e = inverse * residual,
    # whose matrix is so near the identity that elimination in balls loses nothing.
    inverse = _lower_inverse(system.mid())
    guess = (inverse * targets).mid()
    error = (inverse * system).solve(inverse * (targets - system * guess), nonstop=True, algorithm="lu")
    return (guess + error).entries()


def _lower_inverse(matrix: arb_mat) -> arb_mat:
    size = matrix.nrows()
    identity = arb_mat([[int(i == j) for j in range(size)] for i in range(size)])
    return matrix.solve(identity, nonstop=True, algorithm="approx").mid()
