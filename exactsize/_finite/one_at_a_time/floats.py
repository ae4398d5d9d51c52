"""The final size in floats, with a proven bound on the sum of the errors."""

import math
from collections.abc import Sequence
from functools import partial

from flint import arb, arb_mat

from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.lattice import minus, within
from exactsize._arithmetic.precision import precision
from exactsize._errors import PrecisionError
from exactsize._finite.triangular import certified, shapes
from exactsize._finite.triangular.system import System
from exactsize._law import solving
from exactsize._law.solving import Solution
from exactsize._models.transmission.infective import Infective
from exactsize._planning.budget import Cost, Plan, Report, Request, rough

_MOST_ROUNDED_OUTCOMES = 250
_WORST_USEFUL_BOUND = 1e-6


def plan(system: System, request: Request) -> Plan[Solution]:
    if system.rounded:
        return Plan(Cost(1e-7 * min(system.size, _MOST_ROUNDED_OUTCOMES) ** 3), partial(_from_rounded, system))
    rounding = certified.plan(system, solving.FLOAT_BITS, request).then(solving.rounded)
    return solving.cheapest(rounding, partial(_plan_chain, system) if len(system.cases) == 1 else None)


def _plan_chain(system: System) -> Plan[Solution]:
    """The kernels are imported late, so that work without them does not load NumPy."""
    from exactsize._finite.one_at_a_time import any_infective, markov_sir, reed_frost

    n = system.people
    steps = rough(n + sum(m for _, m in system.first))
    if markov := shapes.markov(system):
        cost = Cost(steps * (2e-6 + 1e-9 * min(20 * math.sqrt(steps), n)), 400.0 * n)
        return solving.float_kernel(cost, partial(markov_sir.final_size, markov))
    if (shape := shapes.chain_binomial(system)) and 0 not in (shape.miss, shape.miss_outside):
        cost = Cost(min(n, 20 * n ** (2 / 3)) * (1e-5 + 1e-7 * math.sqrt(n)), 200.0 * n)
        return solving.float_kernel(cost, partial(reed_frost.final_size, shape))
    acts = {
        law: sum(m for other, m in system.first if other is law) + n * (law is system.cases[0]) for law in system.laws
    }
    bands = {law: law.most_hits(n) + 1 for law in acts}
    cost = sum((_sweep_cost(law, n, bands[law], acts[law]) for law in acts), system.least_cost())
    return solving.float_kernel(cost, partial(any_infective.final_size, system, bands))


def plan_survivors(n: int, susceptibles: int, acting: Sequence[tuple[Infective, int]]) -> Plan[Solution]:
    """For the law of how many of the susceptibles, who are some of the model's n, escape these infectives."""
    from exactsize._finite.one_at_a_time import any_infective

    bands = {law: law.most_hits(n) + 1 for law, _ in acting}
    cost = sum((_sweep_cost(law, n, bands[law], count) for law, count in acting), Cost(0))
    return solving.float_kernel(cost, partial(any_infective.survivors, n, susceptibles, acting, bands))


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


def _from_rounded(system: System, report: Report) -> Solution:
    """When q is known only as floats, a verified solve of the whole system shows what their errors can do."""
    with precision(128 + 3 * min(system.people, _MOST_ROUNDED_OUTCOMES)):
        balls = _verified_solve(system) if system.size <= _MOST_ROUNDED_OUTCOMES else [arb(0, 1)]
    return useful(solving.rounded(balls), system.people)


def useful(solution: Solution, people: int) -> Solution:
    """A q that is known only as floats can leave a large bound."""
    if not getattr(solution[1], "error_bound", 0) <= _WORST_USEFUL_BOUND:
        raise PrecisionError(
            f"escape gives floats, and among {people:,} susceptibles their rounding errors leave too little "
            'of the law; have it return Fractions or text such as "exp(-1/10)"'
        )
    return solution


def _verified_solve(system: System) -> list[arb]:
    outcomes = system.outcomes
    nodes, rights = system.rows(BALLS, system.escapes(BALLS))
    shares = system.shares(BALLS) or [arb(1)] * len(outcomes)
    weights = [system.ways(v) * share for v, share in zip(outcomes, shares, strict=True)]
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
