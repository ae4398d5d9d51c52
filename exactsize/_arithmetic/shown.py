"""The values that users receive: Fractions and ``mpf`` that take any float format, and print at any size.

Pickles of single values name these classes, so they stay here.
"""

import fractions
import re
from collections.abc import Callable
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from functools import cache
from typing import Any

from flint import arb

from exactsize._arithmetic import convert
from exactsize._arithmetic.decimals import decimal_text
from exactsize._arithmetic.precision import bits_for, magnitude, precision

_FLOAT_FORMAT = re.compile(r"(?P<layout>.*?)(?:\.(?P<places>[0-9]+))?(?P<kind>[eEfFgG%]?)", re.DOTALL)
_SPARE_DIGITS = 40  # so that rounding twice gives what rounding once would
_OPERATIONS = "add radd sub rsub mul rmul truediv rtruediv pow neg abs"


def _formatted(value: Any, ball: Callable[[], arb], specification: str) -> str:
    """As a float would be laid out, but with the value's own digits."""
    layout, places, kind = _FLOAT_FORMAT.fullmatch(specification).groups()  # type: ignore[union-attr]
    if not (places or kind):
        return format(str(value), specification)
    places, kind = int(places or 6), kind or "g"
    with precision(64):
        whole_digits = int(max(magnitude(ball()), 0) * 0.302) if kind in "fF%" else 0
    digits = places + whole_digits + _SPARE_DIGITS
    with precision(bits_for(digits) + 16), localcontext(Context(rounding=ROUND_HALF_EVEN)):
        number = Decimal(decimal_text(ball(), digits))
        rounded = Decimal(format(number, f".{places}{kind}").rstrip("%") + "e-2" * (kind == "%"))
        if len(rounded.as_tuple().digits) <= 15 and abs(rounded.adjusted()) < 300:
            return format(float(rounded), specification)
        return format(number, f"{layout}.{places}{kind}")


def _closed(kind: Any) -> Any:
    """So that ``1 - value`` and ``100 * value`` can be formatted too."""

    def keeping(operation: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *operands: presentable(operation(*operands))

    for name in _OPERATIONS.split():
        setattr(kind, f"__{name}__", keeping(getattr(kind, f"__{name}__")))
    return kind


@_closed
class Fraction(fractions.Fraction):  # gmpy2 knows a Fraction by this name
    __slots__ = ()

    def __format__(self, specification: str) -> str:
        return _formatted(self, lambda: convert.to_ball(self), specification)

    def __str__(self) -> str:
        return convert.fraction_text(self)

    def __repr__(self) -> str:
        return f"Fraction({convert.integer_text(self.numerator)}, {convert.integer_text(self.denominator)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Fraction, (self.numerator, self.denominator)


@cache
def _mpf() -> Any:
    import mpmath

    class mpf(mpmath.mpf):  # type: ignore[misc]
        __qualname__ = "mpf"

        # mpmath's own turn these round, and Python would then call them again, since this is a subclass.
        def __rsub__(self, other: Any) -> Any:
            return other - mpmath.mp.make_mpf(self._mpf_)

        def __rtruediv__(self, other: Any) -> Any:
            return other / mpmath.mp.make_mpf(self._mpf_)

        def __rpow__(self, other: Any) -> Any:
            return other ** mpmath.mp.make_mpf(self._mpf_)

        def __format__(self, specification: str) -> str:
            if not mpmath.isfinite(self):
                return format(float(self), specification)
            return _formatted(self, lambda: arb(convert.mpf_parts(self)), specification)

    return _closed(mpf)


def __getattr__(name: str) -> Any:
    """For pickle, since ``mpf`` waits for mpmath."""
    if name != "mpf":
        raise AttributeError(name)
    return _mpf()


def presentable(value: Any) -> Any:
    """The same number, in one of the classes above if it is of theirs."""
    if type(value) is fractions.Fraction:
        return Fraction(convert.LowestTerms(value.numerator, value.denominator))  # type: ignore[call-overload]
    if type(value).__name__ == "mpf" and not isinstance(value, _mpf()):
        same = object.__new__(_mpf())
        same._mpf_ = value._mpf_
        return same
    return value
