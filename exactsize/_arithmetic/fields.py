"""The arithmetics in which a formula can run.

A formula takes a `Field`, gets its inputs from ``field.number``, and combines them with ``+ - * /`` and the
field's methods. It is then written once for rationals, balls and symbols.
"""

import operator
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import lru_cache
from math import inf, isqrt
from typing import Any, TypeAlias

import gmpy2
from flint import arb, ctx
from gmpy2 import mpq

from exactsize._arithmetic import kummer, perron
from exactsize._arithmetic.convert import to_ball
from exactsize._arithmetic.expression import Computed, Expression, Number, Symbol
from exactsize._arithmetic.precision import magnitude, precision
from exactsize._errors import ModelError, OversizedInputError, PrecisionError

Value: TypeAlias = Any  # an mpq, an arb or a SymPy expression, as the field has it

OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_MAX_POWER_BITS = 2**24  # five million digits
_SURVEYED_POWER_BITS = 2**18  # a gcd of this length takes some milliseconds
_MAX_CANCELLED_BITS = 2**18  # more than the longest parameter has


class IrrationalError(PrecisionError):
    """A value has no exact rational form."""


class LongPowerError(OversizedInputError):
    """A power was not formed, since it would have about this many ``bits``."""

    bits: float = 0.0


class Field:
    def number(self, number: Number | int) -> Value:
        if not isinstance(number, Expression):
            return self.rational(number)
        if isinstance(number, Symbol):
            return self.symbol(number)
        if isinstance(number, Computed):
            return number.evaluate(self)
        if number.operator == "**":
            return self.power(self.number(number.operands[0]), number.operands[1])
        if number.operator == "perron":
            return self.perron_root(number)
        values = [self.number(operand) for operand in number.operands]
        if number.operator in OPERATORS:
            return OPERATORS[number.operator](*values)
        return self.function(number.operator, *values)

    def accurate(self, number: Number) -> Value:
        return self.number(number)

    def cancelling(self, size: Number) -> AbstractContextManager[None]:
        """The setting for a difference of numbers near 1 that leaves about ``size``."""
        return nullcontext()

    def atom(self, number: Number) -> Value:
        """A number that is about to be raised to powers, and that formulas should keep whole."""
        return self.number(number)

    def rational(self, number: Fraction | int) -> Value:
        raise NotImplementedError

    def power(self, base: Value, exponent: Number | int) -> Value:
        raise NotImplementedError

    def function(self, name: str, *arguments: Value) -> Value:
        """One of ``exp``, ``log``, ``pi``, ``factorial``, ``hyp1f1`` and ``exprel``, which is ``(exp(x) - 1) / x``."""
        raise NotImplementedError

    def perron_root(self, matrix: Expression) -> Value:
        """The largest eigenvalue of the square matrix whose entries are the operands."""
        raise NotImplementedError

    def symbol(self, symbol: Symbol) -> Value:
        raise ModelError(f"a number is needed in place of the symbol {symbol}")

    def square(self, matrix: Expression) -> list[list[Value]]:
        size = isqrt(len(matrix.operands))
        entries = [self.number(entry) for entry in matrix.operands]
        return [entries[start : start + size] for start in range(0, len(entries), size)]

    def product(self, factors: Sequence[Value]) -> Value:
        result = factors[0] if factors else self.rational(1)
        for factor in factors[1:]:
            result = result * factor
        return result

    def dot(self, weights: Sequence[Value], values: Sequence[Value]) -> Value:
        return sum(map(operator.mul, weights, values), self.rational(0))


class Rationals(Field):
    """Exact values, as ``mpq``. Whatever would leave the rationals raises `IrrationalError`."""

    def __init__(self, most_power_bits: int = _MAX_POWER_BITS) -> None:
        self._most_power_bits = most_power_bits

    def number(self, number: Number | int) -> Value:
        if isinstance(number, Expression) and number.operator == "exp":
            return self._exponential(number.operands[0])
        return super().number(number)

    def _exponential(self, exponent: Number, scale: Fraction = Fraction(1)) -> Value:
        """``exp(scale * exponent)``, which is rational when the exponent is a multiple of a logarithm."""
        if isinstance(exponent, Expression):
            match exponent.operator, exponent.operands:
                case "log", [argument]:
                    return self.power(self.number(argument), scale)
                case "-", [0, rest]:
                    return self._exponential(rest, -scale)
                case "*", [Fraction() as factor, rest] | [rest, Fraction() as factor]:
                    return self._exponential(rest, scale * factor)
                case "/", [rest, Fraction() as divisor]:
                    return self._exponential(rest, scale / divisor)
        return self.function("exp", self.number(exponent))

    def rational(self, number: Fraction | int) -> Value:
        return mpq(number)

    def power(self, base: Value, exponent: Number | int) -> Value:
        if base == 1 or exponent == 0:
            return mpq(1)
        if base == 0:
            return base
        power = self.number(exponent)
        size = max(base.numerator.bit_length(), base.denominator.bit_length())
        bits = abs(power) * size
        if power.denominator != 1 and bits <= _MAX_POWER_BITS:
            base = mpq(*(self._root(part, power.denominator) for part in (base.numerator, base.denominator)))
        if bits > self._most_power_bits:
            error = LongPowerError("a power would have millions of digits")
            error.bits = float(bits) if bits <= _MAX_POWER_BITS else inf
            raise error
        return base ** int(power.numerator)

    @staticmethod
    def _root(integer: Value, degree: Value) -> Value:
        root, exact = gmpy2.iroot(integer, min(degree, integer.bit_length() + 1))
        if not exact:
            raise IrrationalError("it holds a root")
        return root

    def function(self, name: str, *arguments: Value) -> Value:
        match name, *arguments:
            case ("exp" | "exprel", 0) | ("hyp1f1", _, _, 0):
                return mpq(1)
            case ("log", 1):
                return mpq(0)
        nouns = {"log": "a logarithm", "pi": "pi", "factorial": "a gamma function"}
        raise IrrationalError(f"it holds {nouns.get(name, 'an exponential')}")

    def perron_root(self, matrix: Expression) -> Value:
        root = perron.rational_root(self.square(matrix))
        if root is None:
            raise IrrationalError("it holds an irrational eigenvalue")
        return mpq(root)


class AnyRing(Field):
    """For the steps of a formula that need only whole numbers and whole powers, on values of any type."""

    def rational(self, number: Fraction | int) -> Value:
        return number

    def power(self, base: Value, exponent: Number | int) -> Value:
        return base**exponent


class Balls(Field):
    """Balls that contain the true value, at the ambient precision."""

    def rational(self, number: Fraction | int) -> arb:
        return to_ball(number)

    def accurate(self, number: Number) -> arb:
        """A ball that is tight to the ambient precision, even if the number's own formula cancels."""
        wanted = bits = ctx.prec
        ball = self.number(number)
        while ball.rel_accuracy_bits() < wanted - 8 and bits < 2 * wanted + _MAX_CANCELLED_BITS:
            bits *= 2
            with precision(bits):
                ball = self.number(number)
        return ball

    def cancelling(self, size: Number) -> AbstractContextManager[None]:
        return precision(ctx.prec + max(0, -int(magnitude(BALLS.accurate(size)))))

    def power(self, base: arb, exponent: Number | int) -> arb:
        if exponent == 0:
            return arb(1)
        if not isinstance(exponent, Expression) and exponent.denominator == 1:
            whole = exponent.numerator
            power = base**whole
            if whole > 0 and not power.is_finite() and base.contains(0):  # Arb gives nan about a midpoint of 0
                return arb(0, base.abs_upper() ** whole)
            return power
        return base if base.is_zero() else base ** self.number(exponent)

    def function(self, name: str, *arguments: arb) -> arb:
        if name == "hyp1f1":
            return kummer.hyp1f1(*arguments)
        if name == "exprel":
            (x,) = arguments
            return kummer.hyp1f1(arb(1), arb(2), x) if x.contains(0) else x.expm1() / x
        if name == "factorial":
            return (arguments[0] + 1).gamma()
        return getattr(arb, name)(*arguments)

    def perron_root(self, matrix: Expression) -> arb:
        return _perron_ball(_Identity(matrix), ctx.prec)


class RememberingBalls(Balls):
    """For an iteration, which asks for the same numbers again and again."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], tuple[Number | int, arb]] = {}

    def number(self, number: Number | int) -> arb:
        key = id(number), ctx.prec
        if key not in self._known:
            self._known[key] = number, BALLS.number(number)  # holding the number keeps its id in use
        return self._known[key][1]


class _Identity:
    """A cache key that compares by identity: every entry of a rescaled matrix shares one large eigenvalue node."""

    def __init__(self, matrix: Expression) -> None:
        self.matrix = matrix

    def __hash__(self) -> int:
        return id(self.matrix)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self.matrix is other.matrix


@lru_cache(maxsize=8)
def _perron_ball(key: _Identity, bits: int) -> arb:
    return perron.ball_root(BALLS.square(key.matrix), bits)


RATIONALS = Rationals()
SHORT_RATIONALS = Rationals(_SURVEYED_POWER_BITS)  # for estimates, which must cost far less than the work
RING = AnyRing()
BALLS = Balls()
