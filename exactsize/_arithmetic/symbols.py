"""The edge with SymPy: its expressions in, and a field whose values are its expressions.

Importing this module loads SymPy, so others import it only when they meet a symbol.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy

from exactsize._arithmetic.expression import ONE, Expression, Number, Symbol
from exactsize._arithmetic.fields import Field, Value
from exactsize._errors import ModelError, OversizedInputError, PrecisionError, quoted

_MAX_NESTING = 40
_MAX_EXPANDED_TERMS = 2_000


class Symbols(Field):
    def rational(self, number: Fraction | int) -> Value:
        return sympy.Rational(number.numerator, number.denominator)

    def symbol(self, symbol: Symbol) -> Value:
        return sympy.Symbol(symbol.operator) if symbol.original is None else symbol.original

    def power(self, base: Value, exponent: Number | int) -> Value:
        return base ** self.number(exponent)

    def function(self, name: str, *arguments: Value) -> Value:
        match name:
            case "pi":
                return sympy.pi
            case "expm1":
                return sympy.exp(*arguments) - 1
            case "hyp1f1":
                a, b, z = arguments
                return sympy.Integer(1) if z == 0 else sympy.hyper([a], [b], z)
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
    if isinstance(value, sympy.Symbol):
        return Symbol(value.name, original=value)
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
