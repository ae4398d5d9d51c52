"""From formulas into FLINT. Inputs are traced in SymPy, and what is no ratio of polynomials becomes a generator."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add, mul

import sympy

from exactsize._arithmetic import parameters
from exactsize._arithmetic.expression import Expression, Number
from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.formulas.quotients import PolynomialRing, Quotient
from exactsize._arithmetic.formulas.symbols import Symbols, expanded_terms
from exactsize._errors import ModelError, PrecisionError, TooLargeError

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

    def quotients(self, values: Sequence[Value], limit: float) -> tuple[PolynomialRing, list[Quotient]]:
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
        ring = PolynomialRing(
            [_tree((base ** (unit * step)).xreplace(originals)) for (base, unit), step in steps.items()], limit
        )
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
