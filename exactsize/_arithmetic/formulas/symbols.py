"""The edge with SymPy: its expressions in, and a field whose values are its expressions.

Importing this module loads SymPy, so others import it only when they meet a symbol.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from exactsize._arithmetic.expression import ONE, Expression, Number, Symbol
from exactsize._arithmetic.fields import Field, IrrationalError, Value
from exactsize._errors import ModelError, OversizedInputError, PrecisionError, quoted

_MAX_NESTING = 40
_MAX_EXPANDED_TERMS = 2_000


class Symbols(Field):
    def rational(self, number: Fraction | int) -> Value:
        return sympy.Rational(int(number.numerator), int(number.denominator))

    def symbol(self, symbol: Symbol) -> Value:
        if symbol.original is not None:
            return symbol.original
        if applied := re.fullmatch(r"(\w+)\(([0-9]{1,18}(?:, [0-9]{1,18})*)\)", symbol.operator):  # such as q(2)
            return sympy.Function(applied[1])(*map(int, applied[2].split(", ")))
        return sympy.Symbol(symbol.operator)

    def power(self, base: Value, exponent: Number | int) -> Value:
        return base ** self.number(exponent)

    def function(self, name: str, *arguments: Value) -> Value:
        match name:
            case "pi":
                return sympy.pi
            case "exprel":
                return sympy.Integer(1) if arguments[0] == 0 else (sympy.exp(*arguments) - 1) / arguments[0]
            case "hyp1f1":
                if arguments[-1] != 0:
                    raise IrrationalError("a beta period has no elementary closed form")
                return sympy.Integer(1)
        return {"exp": sympy.exp, "log": sympy.log, "factorial": lambda x: sympy.gamma(x + 1)}[name](*arguments)

    def perron_root(self, matrix: Expression) -> Value:
        match self.square(matrix):
            case [[a, b], [c, d]]:
                return (a + d + sympy.sqrt(sympy.expand((a - d) ** 2 + 4 * b * c))) / 2
            case rows if all(entry.is_Rational for row in rows for entry in row):
                return sympy.Matrix(rows).charpoly().real_roots(radicals=False)[-1]
        raise PrecisionError("the reproduction number of more than two groups has no closed form here")


SYMBOLS = Symbols()


def to_tree(value: Any, read: Callable[[Any], Number], apply: Callable[..., Number], nesting: int = 0) -> Number:
    """Rebuild a SymPy expression from the operators that text may use. ``read`` takes the numbers in it."""
    if nesting > _MAX_NESTING:
        raise OversizedInputError(f"a formula may be nested at most {_MAX_NESTING} deep")
    if isinstance(value, sympy.Symbol | AppliedUndef):
        name = value.name if isinstance(value, sympy.Symbol) else str(value)
        if not name or not name.isprintable() or "`" in name:
            raise ModelError(f"a symbol's name must be printable, and have no backquote; got {quoted(name)}")
        return Symbol(name, original=value)
    if isinstance(value, sympy.Rational):
        return read(value)
    if isinstance(value, sympy.Float):
        return read(str(float(value) if value._prec <= 53 and float(value) == value else value))
    if value is sympy.E or value is sympy.pi:
        return apply("exp", ONE) if value is sympy.E else apply("pi")
    operators = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "**", sympy.exp: "exp", sympy.log: "log"}
    operator = operators.get(type(value))
    if operator is None:
        raise ModelError(f"expected a finite number, or a formula in + - * / ** exp and log; got {quoted(value)}")
    operands = [to_tree(argument, read, apply, nesting + 1) for argument in value.args]
    if len(operands) == 1:
        return apply(operator, *operands)
    return reduce(lambda left, right: apply(operator, left, right), operands)


def power_series(coefficients: Mapping[tuple[int, ...], Any], point: Sequence[Number]) -> Value:
    """``sum of coefficients[k] * point**k``. The coefficients are Fractions or SymPy expressions."""
    bases = [SYMBOLS.number(entry) for entry in point]
    lifted = (SYMBOLS.rational(c) if isinstance(c, Fraction) else c for c in coefficients.values())
    return sympy.Add(*(sympy.Mul(c, *map(pow, bases, k)) for k, c in zip(coefficients, lifted, strict=True)))


def expands_to_zero(number: Expression) -> bool:
    """True is a proof. Nothing is tried that could take long."""
    value = SYMBOLS.number(number)
    if value == 0 or expanded_terms(value) > _MAX_EXPANDED_TERMS:
        return bool(value == 0)
    return bool(sympy.expand(sympy.numer(sympy.together(sympy.expand_log(value, factor=True)))) == 0)


def expanded_terms(value: Value) -> float:
    """A rough upper bound on the number of terms that expanding would give."""
    parts = [expanded_terms(argument) for argument in value.args]
    if value.is_Add:
        return sum(parts)
    if value.is_Pow and value.exp.is_Rational:
        degree = min(abs(value.exp.p) // value.exp.q + 1, 10**6)
        return min(1e30, float(sympy.binomial(degree + int(min(parts[0], 30)) - 1, degree) * parts[0] ** 0.5))
    return min(1e30, reduce(lambda left, right: left * right, parts, 1.0))
