"""Decimal text for numbers of any size, such as 1e-400."""

from flint import arb

from exactsize._arithmetic.convert import integer_text, midpoint
from exactsize._arithmetic.precision import bits_for, precision


def decimal_text(value: arb, digits: int) -> str:
    """The midpoint to ``digits`` significant digits, within 0.51 of a unit in the last, without trailing zeros."""
    mantissa, exponent = midpoint(value)
    if mantissa == 0:
        return "0"
    with precision(bits_for(digits) + 64 + 2 * abs(exponent).bit_length()):
        size = arb((abs(mantissa), exponent))
        power = _floor(size.log() / arb.const_log10())
        scaled = size * arb(10) ** (digits - 1 - power)
        figures = integer_text(_floor(scaled + 0.5))
    power += len(figures) - digits  # rounding up can add a figure
    return "-" * (mantissa < 0) + _place_point(figures.rstrip("0"), power, digits)


def _floor(ball: arb) -> int:
    mantissa, exponent = midpoint(ball)
    return mantissa << exponent if exponent >= 0 else mantissa >> -exponent


def _place_point(figures: str, power: int, digits: int) -> str:
    if power < -4 or power >= digits:
        return f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{integer_text(power)}"
    if power < 0:
        return "0." + "0" * (-power - 1) + figures
    figures = figures.ljust(power + 1, "0")
    return f"{figures[: power + 1]}.{figures[power + 1 :]}".rstrip(".")
