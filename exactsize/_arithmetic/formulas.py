"""From formulas into FLINT. Inputs are traced in SymPy, and what is no ratio of polynomials becomes a generator."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add, mul

import sympy
from flint import fmpz_mat

from exactsize._arithmetic import parameters
from exactsize._arithmetic.expression import Expression, Number
from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.quotients import Quotient, Ring
from exactsize._arithmetic.symbols import Symbols, expanded_terms
from exactsize._errors import ModelError, PrecisionError, TooLargeError
from exactsize._planning.budget import Cost, rough

_MOST_INPUT_TERMS = 10**6


class Tracer(Symbols):
    """A field that keeps each `atom` whole. Powers of ``1 - p`` are then monomials, and come back as they went in."""

    def __init__(self) -> None:
        self.atoms: dict[Value, sympy.Dummy] = {}

    def atom(self, number: Number) -> Value:
        value = self.number(number)
        if not isinstance(number, Expression) or not value.is_Add:
            return value
        return self.atoms.setdefault(value, sympy.Dummy())

    def quotients(self, values: Sequence[Value], limit: float) -> tuple[Ring, list[Quotient]]:
        """The traced values, as elements of one ring."""
        values = list(map(sympy.sympify, values))
        if any(expanded_terms(value) > _MOST_INPUT_TERMS * max(limit, 1) for value in values):
            raise TooLargeError("an escape probability is too large a formula; pass numbers in place of symbols")
        multiples: dict[tuple[Value, Value], list[sympy.Rational]] = {}
        for value in values:
            for base, unit, multiple in _powers(value):
                multiples.setdefault((base, unit), []).append(multiple)
        steps = {key: _step(found) for key, found in multiples.items()}
        originals = {dummy: value for value, dummy in self.atoms.items()}
        ring = Ring([_tree((base ** (unit * step)).xreplace(originals)) for (base, unit), step in steps.items()], limit)
        generators = {key: ring.generator(index) for index, key in enumerate(steps)}
        known: dict[Value, Quotient] = {}

        def convert(value: Value) -> Quotient:
            if value not in known:
                if value.is_Rational:
                    known[value] = ring.constant(value)
                elif value.is_Add or value.is_Mul:
                    known[value] = reduce(add if value.is_Add else mul, map(convert, value.args)).reduced()
                elif _is_whole_power(value):
                    known[value] = convert(value.base) ** int(value.exp)
                else:
                    powers = (generators[b, u] ** int(multiple / steps[b, u]) for b, u, multiple in _powers(value))
                    known[value] = reduce(mul, powers)
            return known[value]

        try:
            return ring, list(map(convert, values))
        except ZeroDivisionError:
            raise ModelError("division by zero: a formula's denominator is 0 for every value of its symbols") from None


def _is_whole_power(value: Value) -> bool:
    return bool(value.is_Pow and value.exp.is_Integer)


def _powers(value: Value) -> Iterator[tuple[Value, Value, sympy.Rational]]:
    """Each part that is no ratio of polynomials, as ``base ** (unit * multiple)`` with a rational multiple."""
    if value.is_Add or value.is_Mul or _is_whole_power(value):
        for argument in value.args:
            yield from _powers(argument)
    elif not value.is_Rational:
        base, exponent = (
            (sympy.E, value.exp)
            if isinstance(value, sympy.exp)
            else (value.base, value.exp)
            if value.is_Pow
            else (value, sympy.S.One)
        )
        for term in sympy.Add.make_args(sympy.expand(exponent) or sympy.S.Zero):
            multiple, unit = term.as_coeff_Mul()
            yield base, unit, multiple


def _step(multiples: list[sympy.Rational]) -> sympy.Rational:
    """The largest rational that divides them all, with the sign that makes most of the powers positive."""
    size = sympy.Rational(math.gcd(*(x.p for x in multiples)) or 1, math.lcm(*(x.q for x in multiples)))
    return size if sum(multiples) > 0 else -size


def _tree(generator: Value) -> Number:
    try:
        return parameters.to_number(generator)
    except TooLargeError:
        raise
    except ModelError:
        raise PrecisionError("the answer has no closed form in elementary functions; pass digits=30") from None


def formula_cost(tables: Sequence[tuple[Sequence[Quotient], float]], corner: Sequence[int], steps: float) -> Cost:
    """Roughly, for sums of products in which an entry of each table is raised to at most that table's power.

    There are ``steps`` operations, and a result for each outcome in the box up to ``corner``.
    """
    entries = [entry for table, _ in tables for entry in table]
    if not entries:
        return Cost(0)
    ring, people = entries[0].ring, sum(corner)
    degrees: dict[int, float] = {}  # to which each irreducible factor may be raised
    for table, power in tables:
        tops = [ring.factored(entry.top)[1] for entry in table if entry]
        for position in {position for top in tops for position in top}:
            most = max(top.get(position, 0) for top in tops)
            share = sum(position in top for top in tops) / len(tops)
            degrees[position] = degrees.get(position, 0) + rough(power) * most * share / 2
        for position in {position for entry in table for position in entry.bottom}:
            most = max(entry.bottom.get(position, 0) for entry in table)
            degrees[position] = degrees.get(position, 0) + rough(power) * most / 2
    terms = math.prod(_cluster_terms(ring, cluster, degrees) for cluster in _clusters(ring, degrees))
    has_denominators = any(entry.bottom for entry in entries)
    if not has_denominators and all(len(entry.top) <= 1 for entry in entries):  # a term for each path of the outbreak
        terms = min(
            terms, 2.0 ** min(people, 200) * rough(math.factorial(people) // math.prod(map(math.factorial, corner)))
        )
    terms, results = rough(terms), rough(math.prod(side + 1 for side in corner))
    bits = 4 * people + (4 * sum(degrees.values()) if has_denominators else 0)
    per_term = (3e-8 + 2e-11 * bits) * (people * len(corner) if has_denominators else 1)
    reading = results * terms / 3 ** len(corner)
    return Cost(steps * (1e-5 + per_term * terms / 4 ** len(corner)) + 2e-5 * reading, reading * (600 + bits / 4))


def _variables(ring: Ring, position: int) -> set[int]:
    return {index for index, degree in enumerate(ring.factors[position].degrees()) if degree}


def _clusters(ring: Ring, degrees: dict[int, float]) -> list[list[int]]:
    """The factors, gathered so that no two clusters share a generator."""
    clusters: list[tuple[set[int], list[int]]] = []
    for position in degrees:
        variables, members = _variables(ring, position), [position]
        for other in [cluster for cluster in clusters if cluster[0] & variables]:
            clusters.remove(other)
            variables, members = variables | other[0], members + other[1]
        clusters.append((variables, members))
    return [members for _, members in clusters]


def _cluster_terms(ring: Ring, cluster: list[int], degrees: dict[int, float]) -> float:
    """A polynomial's terms fill a simplex, whose dimension is that of the differences between its factors' terms."""
    monomials = [[tuple(map(int, x)) for x in ring.factors[position].monoms()] for position in cluster]
    differences = [[a - b for a, b in zip(x, own[0], strict=True)] for own in monomials for x in own[1:]]
    dimension = max(fmpz_mat(differences).rank() if differences else 0, 1)
    spans = (max(1, max(map(sum, own)) // math.gcd(*(e for x in own for e in x))) for own in monomials)
    degree = sum(
        degrees[position] * min(span, len(own)) for position, span, own in zip(cluster, spans, monomials, strict=True)
    )
    return rough(math.comb(math.ceil(min(degree, 1e18)) + dimension, dimension))
