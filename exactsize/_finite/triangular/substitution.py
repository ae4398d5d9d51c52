"""The final-size system, written once for any ring: integers, rationals or polynomials. It never divides."""

from collections.abc import Sequence
from functools import lru_cache

from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.lattice import Counts, binomials
from exactsize._planning.progress import Report


@lru_cache(maxsize=128)
def _later_binomials(n: int) -> list[int]:
    return binomials(n)[1:]


def solve(
    outcomes: Sequence[Counts],
    nodes: Sequence[Sequence[Value]],
    rights: Sequence[Value],
    report: Report,
) -> list[Value]:
    """The w with ``sum over u <= v of C(v, u) w_u nodes_v**(v - u) = rights_v``, for outcomes in increasing order."""
    lines: dict[Counts, list[Value]] = {}  # the w along the last axis, by the other coordinates

    def horner(head: Counts, v: Counts, x: Sequence[Value]) -> Value:
        """The part of row v's sum in which u starts with ``head``. The unknown w_v counts as 0."""
        axis = len(head)
        if axis == len(v) - 1:
            terms = [*lines.setdefault(head, [])[: v[axis] + 1], 0]
        else:
            terms = [horner((*head, u), v, x) for u in range(v[axis] + 1)]
        total, node = terms[0], x[axis]
        for ways, term in zip(_later_binomials(v[axis]), terms[1:], strict=False):
            total = total * node + ways * term
        return total

    solution = []
    for v, x, right in zip(outcomes, nodes, rights, strict=True):
        solution.append(right - horner((), v, x))
        lines[v[:-1]].append(solution[-1])
        report((len(solution) / len(outcomes)) ** 3)
    return solution


def all_infected(n: int, m: int, miss: Sequence[Value], outside: Sequence[Value], report: Report) -> list[Value]:
    """For Reed-Frost, the chance c_v that all of v susceptibles are infected, for each v up to n.

    It does not depend on n, and ``w_v = c_v (outside * miss**(v + m))**(n - v)``. The chances of escaping an
    infective and the outside are each given as (a, b) for a/b, and c_v comes back multiplied by
    ``b_outside**v * b_miss**(v (v - 1) / 2 + v m)``, so no denominator ever appears.
    """
    (a, b), (a_outside, b_outside) = miss, outside
    one = b**0
    b_powers = [b**d for d in range(n + 1)]
    escapes = [a_outside * a ** (u + m) for u in range(n + 1)]
    chances, carried, whole = [one], [one], one  # carried[u] = c_u * escapes[u]**(v - u)
    for v in range(1, n + 1):
        carried = [term * escape for term, escape in zip(carried, escapes, strict=False)]
        whole = whole * (b_outside * b ** (v - 1 + m))
        total = carried[0]
        for u, ways in enumerate(binomials(v)[1:v], 1):
            total = total * b_powers[v - u] + ways * carried[u]
        chances.append(whole - total)
        carried.append(chances[-1])
        report((v / n) ** 5)
    return chances
