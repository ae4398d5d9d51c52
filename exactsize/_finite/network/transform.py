"""A period's Laplace transform at scattered arguments, where each value alone is dear. Close ones share a series."""

import math
from collections.abc import Sequence
from typing import TypeGuard

from flint import arb, arb_poly, ctx

from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.fields import BALLS
from exactsize._models.variables.variable import Period, RandomVariable
from exactsize._planning.budget import Cost, product_seconds, rough

_BITS_PER_TERM = 4
_CELL = math.log1p(2.0**-_BITS_PER_TERM)  # the logarithm of the ratio of its ends
_VALUES_PER_SERIES = 12  # which cost about as much
_USUAL_CELLS = 150


def has_series(period: RandomVariable | None) -> TypeGuard[Period]:
    return isinstance(period, Period) and type(period)._laplace_taylor is not Period._laplace_taylor


def laplace(period: Period, arguments: Sequence[arb]) -> list[arb]:
    """Its derivatives shrink as s grows, so a series about a cell's left end errs by less than its next term."""
    cells: dict[int, list[int]] = {}
    for position, s in enumerate(arguments):
        if s > 0:
            cells.setdefault(math.floor(float(s.log()) / _CELL), []).append(position)
    values = {position: arb(1) for position, s in enumerate(arguments) if s.is_zero()}
    count = ctx.prec // _BITS_PER_TERM + 1
    for cell in (cell for cell in cells.values() if len(cell) > _VALUES_PER_SERIES):
        left = min(arguments[position].lower() for position in cell)
        *terms, next_term = period._laplace_taylor(BALLS, left, count + 1) or []
        series = arb_poly([*terms, arb(0, next_term.abs_upper())])
        values.update((position, series(arguments[position] - left)) for position in cell)
    alone = [position for position in range(len(arguments)) if position not in values]
    values.update(zip(alone, period._laplace(BALLS, [arguments[position] for position in alone]), strict=True))
    return [values[position] for position in range(len(arguments))]


def laplace_cost(period: Period, bits: int, count: float, largest: Number) -> Cost:
    direct = min(count, _USUAL_CELLS * _VALUES_PER_SERIES) * period._laplace_seconds(bits, 1, largest) / 3
    return Cost(direct + rough(count) * (5e-6 + bits / _BITS_PER_TERM * product_seconds(bits)))
