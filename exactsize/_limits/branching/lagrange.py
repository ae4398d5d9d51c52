"""The progeny of one type, by Lagrange inversion: ``P(T = k) = m / (m + k)`` times term k of ``g(z)**(m + k)``."""

import math
from typing import Any

from flint import arb, arb_mat, fmpq_mat

from exactsize._arithmetic.expression import ONE, Number
from exactsize._arithmetic.fields import Balls, Field, Value
from exactsize._arithmetic.series import SeriesField
from exactsize._models.transmission.offspring import SURE, MixedPoisson, Offspring, Split
from exactsize._models.variables.continuous import Exponential, Gamma
from exactsize._models.variables.discrete import Binomial
from exactsize._planning.budget import Cost, function_seconds, product_seconds, rough
from exactsize._planning.progress import Report


def progeny(field: Field, law: Offspring, ancestors: int, up_to: int, report: Report) -> list[Value]:
    """For one ancestor or more."""
    if isinstance(field, Balls) and is_additive(law):
        terms = _additive_terms(field, law, ancestors, up_to)
    else:
        terms = _diagonal_terms(SeriesField(field, 1, up_to), law, ancestors, report)
    return [term * ancestors / (ancestors + k) for k, term in enumerate(terms)]


def is_additive(law: Offspring) -> bool:
    """Whether it is Poisson, binomial or negative binomial, as is a sum of copies of it."""
    if isinstance(law, Split):
        return isinstance(law.count, Binomial)
    return isinstance(law, MixedPoisson) and (law.period is SURE or isinstance(law.period, Exponential | Gamma))


def cost(law: Offspring, bits: float, up_to: int) -> Cost:
    n = rough(up_to + 1)
    if is_additive(law):
        return Cost(n * 4 * function_seconds(bits), n * (200 + bits / 4))
    seconds = n**1.5 * (4e-6 + 40 * product_seconds(bits)) + n**2 * (3e-8 + product_seconds(bits) / 2)
    return Cost(seconds + n * law.seconds(int(bits)), n**1.5 * (300 + bits / 2))


def _additive_terms(field: Balls, law: Any, ancestors: int, up_to: int) -> list[arb]:
    mean, counts = field.number(law.means[0]), range(ancestors, ancestors + up_to + 1)
    if isinstance(law, Split):
        trials, p = law.count._values
        hit, miss = field.number(p), field.number(1 - p)
        return [
            arb(tries - k + 1).rising(k) / arb.fac_ui(k) * hit**k * field.power(miss, tries - k)
            if k <= tries
            else arb(0)
            for k, tries in enumerate(int(trials) * n for n in counts)
        ]
    if law.period is SURE:
        return [(-mean * n).exp() * (mean * n) ** k / arb.fac_ui(k) for k, n in enumerate(counts)]
    shape: Number = law.period._values[0] if isinstance(law.period, Gamma) else ONE
    size = field.number(shape)
    share, decay = mean / (mean + size), (mean / size).log1p() * size
    return [(size * n).rising(k) / arb.fac_ui(k) * share**k * (-decay * n).exp() for k, n in enumerate(counts)]


def _diagonal_terms(field: SeriesField, law: Offspring, ancestors: int, report: Report) -> list[Value]:
    """With k = i * stride + j, a power is a long stride times a short one, so one matrix product gives every term."""
    count, stride = field.degree + 1, math.isqrt(field.degree) + 1
    series = law.pgf(field, [field.variable(0)])
    g = field.polynomial([field.coefficient(series, (k,)) for k in range(count)])

    def times(a: Any, b: Any) -> Any:
        return (a * b).truncate(count)

    short = [field.polynomial([1])]
    for _ in range(stride):
        short.append(times(short[-1], g))
    leaps, first = [short.pop()], short[0]  # g to the stride, then to twice that, and so on
    field.power(field.series(series).head, ancestors)  # this refuses a fraction that would be far too long
    for bit in f"{ancestors:b}":
        first = times(times(first, first), g if bit == "1" else short[0])
    rows, span = -(-count // stride), max(map(len, short)) + stride
    while 2 ** len(leaps) < rows:
        leaps.append(times(leaps[-1], leaps[-1]))

    def lefts(power: Any, offset: int, i: int, level: int) -> list[list[Value]]:
        """For ``2**level`` long strides from the i-th, whose terms from ``offset`` on are in ``power``.

        It keeps only the terms that they can reach, which are few if the law has finite support.
        """
        end = min(i + 2**level, rows)
        low = max(min((j + 1) * stride - span - (j - i) * len(leaps[0]) for j in (i, end - 1)), offset)
        power = power.truncate(end * stride - offset).right_shift(low - offset)
        if not level:
            report(end / rows)
            return [[power[end * stride - 1 - k - low] for k in range(span)]]
        middle = i + 2 ** (level - 1)
        earlier = lefts(power, low, i, level - 1)
        if middle >= rows:
            return earlier
        return earlier + lefts(power * leaps[level - 1].truncate(end * stride - low), low, middle, level - 1)

    rights = [([0] * (stride - 1 - j) + power.coeffs() + [0] * span)[:span] for j, power in enumerate(short)]
    matrix: Any = arb_mat if isinstance(field.base, Balls) else fmpq_mat
    return (matrix(lefts(first, 0, 0, len(leaps))) * matrix(rights).transpose()).entries()[:count]
