"""Single numbers, such as a mean or an eigenvalue: exact where they are rational, and certified where not."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from flint import arb

from exactsize._arithmetic.convert import to_ball, to_fraction
from exactsize._arithmetic.fields import RATIONALS, Field, IrrationalError, RememberingBalls, Value
from exactsize._arithmetic.precision import precision
from exactsize._arithmetic.shown import presentable
from exactsize._errors import OversizedInputError, PrecisionError
from exactsize._law.promise import Certified, nearest_float
from exactsize._planning.budget import Cost, Request, function_seconds

Evaluation: TypeAlias = Callable[[Field], Sequence[Value]]  # a float among its values is inf or nan, and is kept
Scales: TypeAlias = Callable[[Sequence[arb]], Sequence[arb]]  # what each value's digits are relative to

_MOST_CANCELLED_BITS = 2**14


def evaluate(formula: Evaluation, request: Request, scales: Scales = lambda balls: balls) -> list[Any]:
    """Fractions if they serve and the request allows; else ``mpf``, or the nearest floats."""
    promise = Certified(request.digits)
    try:
        exact = formula(RATIONALS)
    except (IrrationalError, OversizedInputError):
        balls = tight(formula, promise.bits, request, scales)
    else:
        if request.arithmetic in ("auto", "exact"):
            return _each(lambda value: presentable(to_fraction(value)), exact)
        with promise.working():
            balls = _each(to_ball, exact)
    return _each(nearest_float if request.arithmetic == "float" else promise.settle, balls)


def tight(formula: Evaluation, bits: int, request: Request, scales: Scales = lambda balls: balls) -> list[arb]:
    working = bits + 32
    while working < 4 * bits + _MOST_CANCELLED_BITS:
        request.allow(Cost(function_seconds(working)), "certified arithmetic", "fewer digits")
        with precision(working):
            values = formula(RememberingBalls())
            balls = [arb(0) if isinstance(value, float) else value for value in values]
            pairs = zip(balls, scales(balls), strict=True)
            if all(ball.is_exact() or ball.rad() <= scale.abs_lower() * arb((1, -bits - 1)) for ball, scale in pairs):
                return _each(lambda ball: arb(0) if ball.contains(0) else ball, values)
        working *= 2
    raise PrecisionError("a value cannot be told from 0; write the parameters as fractions")


def covariance_scales(width: int) -> Scales:
    """For the entries of a matrix, row by row. One off the diagonal can cancel to 0."""

    def scales(balls: Sequence[arb]) -> list[arb]:
        deviations = [ball.abs_lower().sqrt() for ball in balls[:: width + 1]]
        return [a * b for a in deviations for b in deviations]

    return scales


def as_matrix(entries: Sequence[Any], width: int) -> Any:
    """Rows, or for one group its scalar."""
    rows = tuple(tuple(entries[start : start + width]) for start in range(0, len(entries), width))
    return rows[0][0] if width == 1 else rows


def _each(change: Callable[[Value], Any], values: Sequence[Value]) -> list[Any]:
    return [value if isinstance(value, float) else change(value) for value in values]
