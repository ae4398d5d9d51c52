"""The final size when q is known only as floats."""

import math
from functools import partial

from flint import arb, arb_mat

from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.lattice import minus, within
from exactsize._arithmetic.precision import precision
from exactsize._errors import PrecisionError
from exactsize._finite.triangular.system import System
from exactsize._law import solving
from exactsize._law.solving import Solution
from exactsize._planning.budget import Cost, Plan
from exactsize._planning.progress import Report

_MOST_ROUNDED_OUTCOMES = 250  # past this a solve is refused untried: bounds are useless from about 30 people
_WORST_USEFUL_BOUND = 1e-6


def plan(system: System) -> Plan[Solution]:
    return Plan(Cost(1e-7 * min(system.size, _MOST_ROUNDED_OUTCOMES) ** 3), partial(_solve, system))


def _solve(system: System, report: Report) -> Solution:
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
    matrix = arb_mat(len(outcomes), len(outcomes))
    for row, (v, x) in enumerate(zip(outcomes, nodes, strict=True)):
        for column, u in enumerate(outcomes[: row + 1]):
            if within(u, v):
                powers = BALLS.product(list(map(BALLS.power, x, minus(v, u))))
                matrix[row, column] = math.prod(map(math.comb, v, u)) * powers * weights[row] / weights[column]
    targets = arb_mat([[weight * right] for weight, right in zip(weights, rights, strict=True)])
    # With an approximate inverse and solution, the error e solves (inverse * matrix) e = inverse * residual,
    # which is so near the identity that elimination in balls loses nothing.
    inverse = _lower_inverse(matrix.mid())
    guess = (inverse * targets).mid()
    error = (inverse * matrix).solve(inverse * (targets - matrix * guess), nonstop=True, algorithm="lu")
    return (guess + error).entries()


def _lower_inverse(matrix: arb_mat) -> arb_mat:
    size = matrix.nrows()
    identity = arb_mat([[int(i == j) for j in range(size)] for i in range(size)])
    return matrix.solve(identity, nonstop=True, algorithm="approx").mid()
