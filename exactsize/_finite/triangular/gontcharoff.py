"""Gontcharoff polynomials, in one variable or several."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flint import arb

from exactsize._arithmetic import parameters
from exactsize._arithmetic.convert import common_denominator, to_fraction
from exactsize._arithmetic.expression import symbols_of
from exactsize._arithmetic.fields import BALLS, RATIONALS, RING, Field, Value
from exactsize._arithmetic.lattice import Counts, box, box_size, minus
from exactsize._arithmetic.precision import precision
from exactsize._errors import ModelError, PrecisionError, quoted
from exactsize._finite import inputs
from exactsize._law import solving
from exactsize._law.promise import Exact
from exactsize._law.solving import Solution
from exactsize._models.inputs.keywords import single, unpacked, vector
from exactsize._planning.budget import Cost, Plan, Planners, Request, choose, product_seconds, rough
from exactsize._planning.progress import Report, silent
from exactsize._types import Arithmetic, ArrayLike, Reals, Wholes


def gontcharoff(
    k: Wholes,
    x: Reals,
    nodes: Sequence[Any] | Mapping[Any, Reals] | Callable[[Any], Reals] | ArrayLike | str,
    *,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
) -> Any:
    """``G_k(x | nodes)``, defined by ``sum over i <= k of u_i**(k - i) / (k - i)! G_i(x) = x**k / k!``.

    ``nodes`` gives each ``u_i`` for i below k: it is a sequence, a mapping or a function of i. With several variables,
    k, x, i and each node are tuples, and a sequence is nested by the components of i.

    Args:
        k: The degree.
        x: The point.
        nodes: The u_i.
        arithmetic: "symbolic", "exact", "certified" or "auto".
        digits: How many to certify; 30 by default.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.

    >>> gontcharoff(2, "x", ["a", "b"])
    (a - x)*(-a + 2*b - x)/2
    >>> gontcharoff((1, 1), (1, 1), lambda i: (i[0], i[1] + 2))
    Fraction(-1, 1)
    """
    request, degree = Request.read(arithmetic, digits, limit), unpacked(k, "k")
    width = len(degree) if isinstance(degree, tuple) and degree else 1
    corner = vector(degree, width, "k", parameters.count, "variable")
    size, order = rough(box_size(corner)), rough(sum(corner))
    pairs = rough(math.prod(math.comb(side + 2, 2) for side in corner))
    request.allow(Cost(2e-5 * size + 2e-6 * pairs, 500 * size), "this polynomial")
    numbers = list(vector(x, width, "x", parameters.real, "variable"))
    for index in list(box(corner))[:-1]:
        numbers += vector(_node(nodes, index), width, f"node {single(index)}", parameters.real, "variable")
    is_root = any(corner) and numbers[:width] == numbers[width : 2 * width]

    def symbolic() -> Plan[Solution]:
        request.allow(Cost(1e-3 * size + 1e-4 * pairs), "symbolic arithmetic")
        given, promise = inputs.symbolic([], [], numbers, request)
        cost = inputs.formula_cost(given, {}, corner, width * pairs)
        return Plan(
            cost, lambda _: ([promise.settle(_evaluate(RING, corner, given.shares, promise.settle(1)))], promise)
        )

    def exact() -> Plan[Solution]:
        values = [RATIONALS.number(number) for number in numbers]
        tops, bottom = common_denominator(values)
        bits = order * (max(top.bit_length() for top in [*tops, bottom]) + math.log2(order + 2))
        cost = Cost(pairs * width * (2e-6 + 8 * product_seconds(bits / 2)), size * bits / 4)
        return Plan(
            cost, lambda _: ([to_fraction(_evaluate(RATIONALS, corner, values, RATIONALS.rational(1)))], Exact())
        )

    def balls(bits: int) -> Plan[list[arb]]:
        margin = bits + 64 + int(order * math.log2(order + 2))

        def cost(margin: int) -> Cost:
            return Cost(pairs * width * (2e-6 + 8 * product_seconds(margin)), size * margin)

        def enclose(working: int) -> list[arb]:
            if working > 64 * margin:
                raise PrecisionError('the value cannot be told from 0; pass arithmetic="exact" or "symbolic"')
            with precision(working):
                return [_evaluate(BALLS, corner, [BALLS.accurate(number) for number in numbers], arb(1))]

        def run(report: Report) -> list[arb]:
            return solving.refine(enclose, bits, margin, lambda _: not is_root, cost, request)

        return Plan(cost(margin), run)

    planners: Planners[Solution] = {
        "symbolic": symbolic,
        "exact": exact,
        "certified": lambda: solving.certified(balls, request),
    }
    (value,), promise = choose(request, planners, frozenset().union(*map(symbols_of, numbers))).run(silent)
    return promise.show(value)


def _node(nodes: Any, index: Counts) -> Any:
    if callable(nodes):
        return nodes(single(index))
    node = nodes
    for key in [single(index)] if isinstance(nodes, Mapping) else index:
        try:
            node = unpacked(node, "nodes")[key]
        except (LookupError, TypeError):
            raise ModelError(
                f"nodes must give a node for each index below k; {single(index)} is missing from {quoted(nodes)}"
            ) from None
    return node


def _evaluate(field: Field, corner: Counts, values: Sequence[Value], one: Value) -> Value:
    """``values`` holds x and then each node. The unknowns are ``i! G_i``, which need no fractions."""
    width = len(corner)
    x, *nodes = (values[start : start + width] for start in range(0, len(values), width))
    node_of, scaled = dict(zip(box(corner), nodes, strict=False)), dict[Counts, Value]()

    def monomial(point: Sequence[Value], powers: Counts) -> Value:
        return field.product(list(map(field.power, point, powers)))

    for k in box(corner):
        earlier = (
            scaled[i] * monomial(node_of[i], minus(k, i)) * math.prod(map(math.comb, k, i)) for i in box(k) if i != k
        )
        scaled[k] = one * monomial(x, k) - sum(earlier)
    return scaled[corner] / math.prod(map(math.factorial, corner))
