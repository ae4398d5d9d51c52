"""How exact a law's values are. Each arithmetic says how to store, add, show and save them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from flint import arb
from gmpy2 import mpq, mpz

from exactsize._arithmetic import convert
from exactsize._arithmetic.decimals import decimal_text
from exactsize._arithmetic.expression import ONE, ZERO, Number, Symbol
from exactsize._arithmetic.fields import BALLS, RATIONALS, Field, Value
from exactsize._arithmetic.precision import bits_for, precision
from exactsize._arithmetic.shown import presentable
from exactsize._errors import ModelError, PrecisionError
from exactsize._planning.budget import DEFAULT_DIGITS

GUARD_BITS = 16  # certified values are stored this much better than promised, for what is derived from them
_FLOAT_DIGITS = 17
_WORST_CONDITIONAL_BOUND = 1e-3


class VanishingError(ModelError):
    """Values for the symbols make a formula's denominator 0."""


class Promise:
    """Values are *stored* in a law, *lifted* into a field to be combined, *settled* again, and *shown* to users."""

    name: ClassVar[str]
    field: ClassVar[Field] = BALLS

    @property
    def zero(self) -> Any:
        with self.working():
            return self.settle(self.field.rational(0))

    @property
    def symbols(self) -> frozenset[Symbol]:
        return frozenset()

    def substituted(self, stored: Iterable[Any], values: dict[str, Number]) -> tuple[list[Any], "Promise"]:
        return list(stored), self

    def working(self) -> AbstractContextManager[None]:
        return nullcontext()

    def lift(self, values: Sequence[Any]) -> tuple[list[Value], Value]:
        """Multiples of a unit, and that unit."""
        return [self.ball(value) for value in values], 1

    def settle(self, value: Value) -> Any:
        raise NotImplementedError

    def show(self, value: Any) -> Any:
        return presentable(value)

    def ball(self, value: Any) -> arb:
        """A stored value, to the ambient precision or better."""
        raise NotImplementedError

    def enclosure(self, value: Any) -> tuple[Fraction, Fraction]:
        raise NotImplementedError

    def at_least(self, value: Value, level: Fraction) -> bool:
        """Compare a sum of lifted values with a number."""
        raise NotImplementedError

    def floats(self, values: Sequence[Any]) -> list[float]:
        with precision(128):
            return [float(self.ball(value)) for value in values]

    def logarithm(self, value: Any, rest: Callable[[], Any]) -> Any:
        """Near 1 the digits of a logarithm are those of the ``rest`` of the mass."""
        result = Certified(getattr(self, "digits", DEFAULT_DIGITS))
        if not value:
            return presentable(convert.infinite_mpf(-1))
        with result.working():
            ball = self.ball(value)
            return result.settle((-self.ball(rest())).log1p() if ball > 0.5 else ball.log())

    def root(self, shown: Any) -> Any:
        """The square root of a value that users have been shown."""
        result = Certified(getattr(self, "digits", DEFAULT_DIGITS))
        with result.working():
            ball = convert.to_ball(shown) if isinstance(shown, Fraction) else result.ball(shown)
            return result.settle(ball.sqrt())

    def conditioned(self, values: Sequence[Any]) -> tuple[list[Any], "Promise"]:
        """These values over their sum, which is not 0, and the promise that they then keep."""
        with self.working():
            masses, _ = self.lift(values)
            scale = 1 / sum(masses, self.field.rational(0))
            return [self.settle(mass * scale) for mass in masses], self

    def after_adding(self) -> "Promise":
        """The promise of a law whose values are sums of these."""
        return self

    def words(self) -> str:
        raise NotImplementedError

    def decimal(self, value: Any) -> str:
        """A decimal that keeps the promise, as far as one can."""
        raise NotImplementedError

    def header(self) -> dict[str, Any]:
        """What a saved law says of its arithmetic."""
        return {"arithmetic": self.name}

    def entry(self, value: Any) -> dict[str, Any]:
        """What a saved law says of one value."""
        return {"probability": self.decimal(value)} | self.encode(value)

    def encode(self, value: Any) -> dict[str, Any]:
        raise NotImplementedError

    def decode(self, entry: dict[str, Any]) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Exact(Promise):
    name = "exact"
    field = RATIONALS
    error_bound = ZERO

    def lift(self, values: Sequence[Fraction]) -> tuple[list[Value], Value]:
        numerators, denominator = convert.common_denominator(values)  # one gcd at the end, not one per term
        return numerators, mpq(1, denominator)

    def settle(self, value: Value) -> Fraction:
        return convert.to_fraction(value)

    def ball(self, value: Fraction) -> arb:
        return convert.to_ball(value)

    def enclosure(self, value: Fraction) -> tuple[Fraction, Fraction]:
        return value, value

    def at_least(self, value: Value, level: Fraction) -> bool:
        return bool(value >= mpq(level))

    def words(self) -> str:
        return "exact: every probability is a fraction"

    def decimal(self, value: Fraction) -> str:
        with precision(128):
            return decimal_text(self.ball(value), _FLOAT_DIGITS)

    def encode(self, value: Fraction) -> dict[str, Any]:
        top, bottom = map(convert.integer_text, (value.numerator, value.denominator))
        return {"numerator": top, "denominator": bottom}

    def decode(self, entry: dict[str, Any]) -> Fraction:
        top, bottom = (mpz(_matching(r"[0-9]+", entry[key])[0], 10) for key in ("numerator", "denominator"))
        return convert.to_fraction(mpq(top, bottom))


@dataclass(frozen=True)
class Partial(Exact):
    """Some of the mass was never placed. It could belong to any outcome, listed or not."""

    name = "partial"
    remainder: Fraction

    @property
    def error_bound(self) -> Fraction:  # type: ignore[override]
        return self.remainder

    def enclosure(self, value: Fraction) -> tuple[Fraction, Fraction]:
        return value, value + self.remainder

    def conditioned(self, values: Sequence[Fraction]) -> tuple[list[Any], Promise]:
        """All of the missing mass may belong to the event."""
        *kept, missing = Exact().conditioned([*values, self.remainder])[0]
        return kept, Partial(missing)

    def words(self) -> str:
        lacking = rounded_up(max(float(self.remainder), 1e-300))
        return f"partial: every probability is a lower bound, and together they lack under {lacking:.1e}"

    def header(self) -> dict[str, Any]:
        return super().header() | {"remainder": self.entry(self.remainder)}


@dataclass(frozen=True)
class Certified(Promise):
    name = "certified"
    digits: int

    @cached_property
    def bits(self) -> int:
        """The relative accuracy that a solver must reach."""
        return bits_for(self.digits) + GUARD_BITS

    @property
    def error_bound(self) -> Fraction:
        return convert.coprime_fraction(1, mpz(10) ** self.digits)

    def working(self) -> AbstractContextManager[None]:
        return precision(self.bits + 128)

    def settle(self, value: arb) -> Any:
        mantissa, exponent = convert.midpoint(value)
        surplus = max(mantissa.bit_length() - self.bits - GUARD_BITS, 0)
        return presentable(convert.dyadic_mpf((mantissa + (1 << surplus >> 1)) >> surplus, exponent + surplus))

    def ball(self, value: Any) -> arb:
        return arb(convert.mpf_parts(value))

    def enclosure(self, value: Any) -> tuple[Fraction, Fraction]:
        mantissa, exponent = convert.mpf_parts(value)
        shift = bits_for(self.digits) + 2
        low, high = (
            convert.dyadic_fraction((mantissa << shift) + step, exponent - shift) for step in (-mantissa, mantissa)
        )
        return low, min(high, ONE)

    def at_least(self, value: arb, level: Fraction) -> bool:
        gap = value * arb(1, arb((1, 2 - self.bits))) - convert.to_ball(level)
        if gap.contains(0) and not gap.is_zero():
            raise PrecisionError(
                f"u agrees with the distribution function to all {self.digits} digits, so the quantile could be "
                'either of two outcomes; pass more digits, or arithmetic="exact"'
            )
        return gap >= 0

    def words(self) -> str:
        return f"certified: every probability has relative error under 1e-{self.digits}, and a 0 is exactly 0"

    def decimal(self, value: Any) -> str:
        return decimal_text(self.ball(value), self.digits + 1)  # with one digit fewer, rounding could break the promise

    def header(self) -> dict[str, Any]:
        return super().header() | {"digits": self.digits}

    def encode(self, value: Any) -> dict[str, Any]:
        mantissa, exponent = convert.mpf_parts(value)
        return {"binary": f"{mantissa:#x}p{convert.integer_text(exponent)}"}

    def decode(self, entry: dict[str, Any]) -> Any:
        parts = _matching(r"0x([0-9a-f]+)p(-?[0-9]{1,4000})", entry["binary"])
        return convert.dyadic_mpf(int(parts[1], 16), int(parts[2]))


@dataclass(frozen=True)
class Floats(Promise):
    name = "float"
    error_bound: float

    def working(self) -> AbstractContextManager[None]:
        return precision(192)

    def settle(self, value: arb) -> float:
        return nearest_float(value)

    def show(self, value: float) -> float:
        return value

    def ball(self, value: float) -> arb:
        return arb(value)

    def enclosure(self, value: float) -> tuple[Fraction, Fraction]:
        middle, bound = Fraction(value), Fraction(self.error_bound)
        return max(middle - bound, ZERO), min(middle + bound, ONE)

    def at_least(self, value: arb, level: Fraction) -> bool:
        return not value < convert.to_ball(level)

    def floats(self, values: Sequence[float]) -> list[float]:
        return list(values)

    def logarithm(self, value: float, rest: Callable[[], float]) -> float:
        return math.log(value) if value else -math.inf

    def root(self, shown: float) -> float:
        return math.sqrt(max(shown, 0.0))

    def conditioned(self, values: Sequence[float]) -> tuple[list[Any], Promise]:
        chance = math.fsum(values)
        if not 2 * self.error_bound < _WORST_CONDITIONAL_BOUND * chance:
            raise PrecisionError(
                f"the condition has probability {chance:.2g}, too little beside the error bound of "
                f"{self.error_bound:.1e}; for a certified law, pass digits=30"
            )
        return [value / chance for value in values], Floats(rounded_up(2 * self.error_bound / chance + 2**-51))

    def after_adding(self) -> "Floats":
        return Floats(rounded_up(self.error_bound + 2**-52))

    def words(self) -> str:
        return f"float: the errors of all the probabilities sum to less than {self.error_bound:.1e}"

    def decimal(self, value: float) -> str:
        return repr(value)

    def header(self) -> dict[str, Any]:
        return super().header() | {"error_bound": self.error_bound}

    def encode(self, value: float) -> dict[str, Any]:
        return {"probability": self.decimal(value)}

    def decode(self, entry: dict[str, Any]) -> float:
        return float(_matching(r"[0-9]+(\.[0-9]+)?(e-[0-9]+)?", entry["probability"])[0])


def nearest_float(ball: arb) -> float:
    if math.isinf(value := float(ball)):
        raise PrecisionError("this value is finite, but too large for a float; pass digits=30")
    return value


def rounded_up(bound: float) -> float:
    """A bound with two figures that is safely above this one, so that printing it cannot make it false."""
    power = math.floor(math.log10(bound)) - 1
    return float(f"{math.ceil(bound * 1.001 / 10.0**power)}e{power}")


def _matching(pattern: str, text: str) -> re.Match[str]:
    match = re.fullmatch(pattern, text)
    if match is None:
        raise ValueError("a probability is malformed")
    return match
