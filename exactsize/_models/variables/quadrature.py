"""Trapezoid rules for expectations over a lognormal or Weibull variable, with proven error.

One rule serves every integrand f that is analytic with ``|f| <= 1`` in the sector ``|arg d| <= angle``, and has
``|f(d)| <= exp(growth * |d|)`` everywhere. Its nodes are shared by all the escape probabilities of a model.
The bounds are derived in docs/proofs.md, from Theorem 5.1 of Trefethen and Weideman (2014), *The exponentially
convergent trapezoidal rule*.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, repeat
from operator import mul

from flint import arb, arb_mat, ctx

from exactsize._arithmetic.convert import midpoint
from exactsize._arithmetic.lattice import Counts, box_size

_WEIBULL_LINE_INTEGRAL = 35  # the M of the proof, which holds for the strip and the knee below
_STEP_BITS = 30
_SLICE = 256  # nodes at a time, to keep memory small


@dataclass(frozen=True)
class Rule:
    """``E f(D)`` is within ``error`` of the sum of ``weight * f(node)`` over ``point(i) = node, weight``."""

    indices: range
    point: Callable[[int], tuple[arb, arb]]
    error: arb

    @property
    def size(self) -> int:
        return self.indices.stop - self.indices.start


def lognormal_rule(mu: arb, sigma: arb, angle: arb) -> Rule:
    """For ``D = exp(mu + sigma * t)`` with t standard normal, to about the ambient precision."""
    nats = ctx.prec * arb.const_log2()
    reach = (2 * nats).sqrt()
    strip = (angle / sigma).min(reach).lower()
    step = _short(2 * arb.pi() * strip / (nats + strip**2 / 2))
    last = _above(reach / step)
    scale = step / (2 * arb.pi()).sqrt()

    def point(i: int) -> tuple[arb, arb]:
        t = step * i
        return (mu + sigma * t).exp(), scale * (-t * t / 2).exp()

    tails = (-((step * last) ** 2) / 2).exp()
    return Rule(range(-last, last + 1), point, _aliasing((strip**2 / 2).exp(), strip, step) + tails)


def weibull_rule(shape: arb, scale: arb, angle: arb, growth: arb) -> Rule:
    """For ``D = scale * x**(1/shape)`` with x a unit exponential, in the variable ``log x = t - exp(knee - t)``."""
    nats = ctx.prec * arb.const_log2()
    strip = (angle * shape * 7 / 8).min(arb(6) / 5).lower()
    knee = (-2 - shape * (growth * scale).log1p()).lower()
    step = _short(2 * arb.pi() * strip / (nats + 5))  # exp(5) is over twice the line integral
    first, last = -_above((nats.log() - knee) / step), _above((nats.log() + 1) / step)

    def logarithm(i: int) -> tuple[arb, arb]:
        bend = (knee - step * i).exp()
        return step * i - bend, 1 + bend

    def point(i: int) -> tuple[arb, arb]:
        log_x, slope = logarithm(i)
        x = log_x.exp()
        return scale * (log_x / shape).exp(), step * slope * x * (-x).exp()

    tails = logarithm(first)[0].exp() + 2 * (-logarithm(last)[0].exp()).exp()
    return Rule(range(first, last + 1), point, _aliasing(arb(_WEIBULL_LINE_INTEGRAL), strip, step) + tails)


def sector_for(count: int) -> arb:
    """An angle with ``cos(angle)**-count``, by which so many terms multiply a rule's error, under 2**54."""
    return (arb(60) / count).sqrt().min(arb(1)).lower()


def _short(value: arb) -> arb:
    """An exact number with few bits, near the value."""
    mantissa, exponent = midpoint(value)
    surplus = max(mantissa.bit_length() - _STEP_BITS, 0)
    return arb((mantissa >> surplus, exponent + surplus))


def _above(value: arb) -> int:
    """An integer no less than the value."""
    mantissa, exponent = midpoint(value.upper())
    return mantissa << exponent if exponent >= 0 else (mantissa >> -exponent) + 1


def _aliasing(line_integral: arb, strip: arb, step: arb) -> arb:
    return 2 * line_integral / (2 * arb.pi() * strip / step).expm1()


def power_sums(weights: Sequence[arb], ratios: Sequence[Sequence[arb]], corner: Counts) -> list[arb]:
    """``sum over i of weights[i] * prod(ratios[axis][i] ** k[axis])`` for each k in a box.

    The last axis is cut into long and short strides, which makes the whole box one matrix product.
    """
    *outer_sides, side = corner
    stride = min(side + 1, math.isqrt(box_size(corner)) + 1)
    leaps = side // stride + 1
    sums = arb_mat(box_size(tuple(outer_sides)) * leaps, stride)
    for start in range(0, len(weights), _SLICE):
        long, short = [], []
        for weight, *outer, ratio in zip(*(part[start : start + _SLICE] for part in (weights, *ratios)), strict=True):
            *powers, leap = accumulate(repeat(ratio, stride), mul, initial=arb(1))
            terms = [weight]
            for factor, steps in zip((*outer, leap), (*outer_sides, leaps - 1), strict=True):
                terms = [power for term in terms for power in accumulate(repeat(factor, steps), mul, initial=term)]
            long.append(terms)
            short.append(powers)
        sums += arb_mat(long).transpose() * arb_mat(short)
    entries, line = sums.entries(), leaps * stride
    return [entry for start in range(0, len(entries), line) for entry in entries[start : start + side + 1]]
