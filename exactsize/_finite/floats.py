"""The final size in floats, with a proven bound on the sum of the errors."""

import math
from collections.abc import Sequence
from functools import partial

from flint import arb, arb_mat

from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.lattice import minus, within
from exactsize._arithmetic.precision import precision
from exactsize._errors import PrecisionError
from exactsize._finite import certified, shapes
from exactsize._finite.outbreak import Outbreak
from exactsize._law import solving
from exactsize._law.solving import Solution
from exactsize._models.transmission.infective import Infective
from exactsize._planning.budget import Cost, Plan, Report, Request, rough

_MOST_ROUNDED_OUTCOMES = 250
_WORST_USEFUL_BOUND = 1e-6


def plan(outbreak: Outbreak, request: Request) -> Plan[Solution]:
    if outbreak.rounded:
        return Plan(Cost(1e-7 * min(outbreak.size, _MOST_ROUNDED_OUTCOMES) ** 3), partial(_from_rounded, outbreak))
    rounding = certified.plan(outbreak, solving.FLOAT_BITS, request).then(solving.rounded)
    return solving.cheapest(rounding, partial(_plan_chain, outbreak) if len(outbreak.cases) == 1 else None)


def _plan_chain(outbreak: Outbreak) -> Plan[Solution]:
    """The kernels are imported late, so that work without them does not load NumPy."""
    from exactsize._finite import float_chain, float_chain_binomial, float_markov

    n = outbreak.people
    steps = rough(n + sum(m for _, m in outbreak.first))
    if markov := shapes.markov(outbreak):
        cost = Cost(steps * (2e-6 + 1e-9 * min(20 * math.sqrt(steps), n)), 400.0 * n)
        return solving.float_kernel(cost, partial(float_markov.final_size, markov))
    if (shape := shapes.chain_binomial(outbreak)) and 0 not in (shape.miss, shape.miss_outside):
        cost = Cost(min(n, 20 * n ** (2 / 3)) * (1e-5 + 1e-7 * math.sqrt(n)), 200.0 * n)
        return solving.float_kernel(cost, partial(float_chain_binomial.final_size, shape))
    acts = {
        law: sum(m for other, m in outbreak.first if other is law) + n * (law is outbreak.cases[0])
        for law in outbreak.laws
    }
    bands = {law: law.most_hits(n) + 1 for law in acts}
    cost = sum((_sweep_cost(law, n, bands[law], acts[law]) for law in acts), outbreak.least_cost())
    return solving.float_kernel(cost, partial(float_chain.final_size, outbreak, bands))


def plan_survivors(n: int, susceptibles: int, acting: Sequence[tuple[Infective, int]]) -> Plan[Solution]:
    """For the law of how many of the susceptibles, who are some of the model's n, escape these infectives."""
    from exactsize._finite import float_chain

    bands = {law: law.most_hits(n) + 1 for law, _ in acting}
    cost = sum((_sweep_cost(law, n, bands[law], count) for law, count in acting), Cost(0))
    return solving.float_kernel(cost, partial(float_chain.survivors, n, susceptibles, acting, bands))


def _sweep_cost(law: Infective, n: int, band: int, acts: int) -> Cost:
    """Of following ``acts`` infectives through the states."""
    window = min(acts, 20 * math.sqrt(rough(acts)) + min(band, rough(acts) * _patience(law, n)))
    times = window + max(rough(acts) - n, 0)
    states = min(n, rough(acts) * band)
    sweep = Cost(states * (3e-6 + 3e-8 * band + 4e-11 * times * (band + 100)), 8.0 * (3 * times + 200) * (band + 100))
    return sweep + law.hit_law_cost(n, band)


def _patience(law: Infective, n: int) -> float:
    """Roughly the share of n infectives that it takes to hit everyone."""
    with precision(96):
        mean_hits = n * float((1 - law.escapes(BALLS, [(1,)])[0]).abs_upper())
    return min(1.0, 60 / (mean_hits + 1))


def _from_rounded(outbreak: Outbreak, report: Report) -> Solution:
    """When q is known only as floats, a verified solve of the whole system shows what their errors can do."""
    with precision(128 + 3 * min(outbreak.people, _MOST_ROUNDED_OUTCOMES)):
        balls = _verified_solve(outbreak) if outbreak.size <= _MOST_ROUNDED_OUTCOMES else [arb(0, 1)]
    return useful(solving.rounded(balls), outbreak.people)


def useful(solution: Solution, people: int) -> Solution:
    """A q that is known only as floats can leave a large bound."""
    if not getattr(solution[1], "error_bound", 0) <= _WORST_USEFUL_BOUND:
        raise PrecisionError(
            f"escape gives floats, and among {people:,} susceptibles their rounding errors leave too little "
            'of the law; have it return Fractions or text such as "exp(-1/10)"'
        )
    return solution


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
