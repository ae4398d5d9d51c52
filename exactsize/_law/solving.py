"""What solvers share: raising precision until every ball is tight, and attaching a promise to their values."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

from flint import arb

from exactsize._arithmetic.precision import precision
from exactsize._errors import PrecisionError
from exactsize._law.promise import Certified, Floats, Promise, rounded_up
from exactsize._planning.budget import Cost, Plan, Request
from exactsize._planning.progress import Report

Solution: TypeAlias = tuple[Sequence[Any], Promise]  # stored values, and the promise that they keep
_Result = TypeVar("_Result")

FLOAT_BITS = 64  # balls this tight round to the nearest float, or very nearly
_WORST_KERNEL_BOUND = 1e-5


def refine(
    enclose: Callable[[int], list[arb]],
    bits: int,
    margin: int,
    is_possible: Callable[[int], bool],
    cost: Callable[[int], Cost],
    request: Request,
) -> list[arb]:
    """Call ``enclose(margin)`` with ever more bits, until each ball has ``bits`` of accuracy or is an exact 0.

    No precision shows that a value is 0, so ``is_possible`` is asked about each position whose ball holds 0.
    """
    while True:
        balls, short = enclose(margin), 0
        for position, ball in enumerate(balls):
            if ball.rel_accuracy_bits() >= bits:
                continue
            if ball > 0 or ball < 0:
                short = max(short, bits - ball.rel_accuracy_bits() + 16)
            elif short >= margin or is_possible(position):
                short = max(short, margin)
            else:
                balls[position] = arb(0)
        if not short:
            return balls
        margin += short
        request.allow(cost(margin), "certifying the smallest values")


def certified(balls: Callable[[int], Plan[list[arb]]], request: Request) -> Plan[Solution]:
    """``balls`` plans for a number of bits of relative accuracy."""
    promise = Certified(request.digits)

    def settle(values: list[arb]) -> Solution:
        if any(ball.rel_accuracy_bits() < promise.bits for ball in values):
            raise PrecisionError("a parameter's formula cancels too much to give these digits; write it more simply")
        return list(map(promise.settle, values)), promise

    return balls(promise.bits).then(settle)


def rounded(balls: Sequence[arb]) -> Solution:
    """The nearest floats. A ball that reaches below 0 holds a true value that does not, and 0 is nearer to it."""
    values = [max(0.0, float(ball)) for ball in balls]
    with precision(128):
        error = sum(((ball - value).abs_upper() for ball, value in zip(balls, values, strict=True)), arb(0))
        bound = float(error.upper()) + 2.0**-52 if error < 1 else 2.0  # with room to round a sum, or to print each
    return values, Floats(rounded_up(bound))


def from_paths(values: list[float], roundings: int) -> Solution:
    """For a kernel that only drops mass, and rounds each path at most so often: the shortfall shows the error."""
    drift = 1.01 * (roundings + 2) * 2.0**-53
    bound = max(1 - math.fsum(values), 0.0) + 2 * drift
    if not bound <= _WORST_KERNEL_BOUND:
        raise PrecisionError("floats lose too much of this law; pass digits=30 for a certified answer")
    return values, Floats(rounded_up(bound))


def float_kernel(cost: Cost, kernel: Callable[[Report], tuple[list[float], int]]) -> Plan[Solution]:
    def run(report: Report) -> Solution:
        import numpy as np

        with np.errstate(under="ignore"):
            return from_paths(*kernel(report))

    return Plan(cost, run)


def cheapest(rounding: Plan[_Result], kernel: Callable[[], Plan[_Result]] | None) -> Plan[_Result]:
    """A small law gets correctly rounded tails at no noticeable cost. A large one may go to a float kernel."""
    if kernel is None or rounding.cost.seconds <= 0.01:
        return rounding
    return min(rounding, kernel(), key=lambda plan: plan.cost.load)
