"""The progeny of one type, by Lagrange inversion: ``P(T = k) = m / (m + k)`` times term k of ``g(z)**(m + k)``.

The formula is that of Dwass (1969), *The total progeny in a branching process and a related random walk*.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import arb, arb_mat, fmpq_mat

from exactsize._arithmetic.expression import ONE, Number
from exactsize._arithmetic.fields import Balls, Field, Value
from exactsize._arithmetic.series import SeriesField
from exactsize._models.transmission.offspring import SURE, MixedPoisson, Offspring, Split
from exactsize._models.variables.continuous import Exponential, Gamma
from exactsize._models.variables.discrete import Binomial
from exactsize._planning.budget import Cost, function_seconds, product_seconds, rough
from exactsize._planning.progress import Report

Polynomial: TypeAlias = Any  # an arb_poly or an fmpq_poly


def progeny(field: Field, law: Offspring, ancestors: int, up_to: int, report: Report) -> list[Value]:
    """For one ancestor or more."""
    if isinstance(field, Balls) and is_additive(law):
        terms = additive_terms(field, law, ancestors, range(up_to + 1))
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
    powers = n**1.5 * (4e-6 + 40 * product_seconds(bits))  # about 2 sqrt(n) products of polynomials of length n
    matrix_product = n**2 * (3e-8 + product_seconds(bits) / 2)
    band = min(1.0, (law.most([1]) + 1) / math.sqrt(4 * n))  # the share of the terms that a finite law reaches
    return Cost(band * (powers + matrix_product) + law.seconds(int(bits), int(n)) + 5e-5 * n, n**1.5 * (300 + bits / 2))


def additive_terms(field: Balls, law: Any, ancestors: int, wanted: Iterable[int]) -> list[arb]:
    """For each k, the chance that ``ancestors + k`` parents have k children in all."""
    if isinstance(law, Split):
        trials, p = law.count._values
        hit, miss = field.number(p), field.number(1 - p)
        return [_binomial(field, k, int(trials) * (ancestors + k), hit, miss) for k in wanted]
    mean = field.number(law.means[0])
    if law.period is SURE:
        return [_poisson(k, mean * (ancestors + k)) for k in wanted]
    shape: Number = law.period._values[0] if isinstance(law.period, Gamma) else ONE
    dispersion = field.number(shape)
    share, log_failure = mean / (mean + dispersion), -(mean / dispersion).log1p()
    return [_negative_binomial(k, dispersion * (ancestors + k), share, log_failure) for k in wanted]


def _binomial(field: Balls, k: int, trials: int, hit: arb, miss: arb) -> arb:
    if k > trials:
        return arb(0)
    return arb(trials - k + 1).rising(k) / arb.fac_ui(k) * hit**k * field.power(miss, trials - k)


def _poisson(k: int, mean: arb) -> arb:
    return (-mean).exp() * mean**k / arb.fac_ui(k)


def _negative_binomial(k: int, size: arb, share: arb, log_failure: arb) -> arb:
    """``log_failure`` is ``log(1 - share)``, found without cancellation."""
    return size.rising(k) / arb.fac_ui(k) * share**k * (log_failure * size).exp()


def _diagonal_terms(field: SeriesField, law: Offspring, ancestors: int, report: Report) -> list[Value]:
    """Term k of ``g**(ancestors + k)``, for each k up to the field's degree.

    With ``k = row * stride + j``, that power is a long one, ``g**(ancestors + row * stride)``, times a short one,
    ``g**j``. A term of a product is a dot product, so one product of matrices gives them all. These are the baby and
    giant steps of Johansson (2015), *A fast algorithm for reversion of power series*.
    """
    count, stride = field.degree + 1, math.isqrt(field.degree) + 1
    series = law.pgf(field, [field.variable(0)])
    field.power(field.series(series).head, ancestors)  # this refuses a fraction that would be far too long
    g = field.polynomial([field.coefficient(series, (k,)) for k in range(count)])

    short = [field.polynomial([1])]
    for _ in range(stride):
        short.append((short[-1] * g).truncate(count))
    leap = short.pop()
    span = max(map(len, short)) + stride  # the most terms of a long power that its row of results needs
    rows = -(-count // stride)
    long = _LongPowers(_squares(leap, rows, count), stride, span, rows, report)

    left = long.windows(_power(g, ancestors, count), offset=0, row=0, level=len(long.leaps))
    right = [_placed(power, stride - 1 - j, span) for j, power in enumerate(short)]
    matrix: Any = arb_mat if isinstance(field.base, Balls) else fmpq_mat
    return (matrix(left) * matrix(right).transpose()).entries()[:count]


def _power(base: Polynomial, exponent: int, count: int) -> Polynomial:
    """Its first ``count`` terms, by squaring."""
    power = type(base)([1])
    for bit in f"{exponent:b}":
        power = (power * power).truncate(count)
        if bit == "1":
            power = (power * base).truncate(count)
    return power


def _squares(leap: Polynomial, rows: int, count: int) -> list[Polynomial]:
    """``leap``, its square, and so on, until products of them reach every row."""
    leaps = [leap]
    while 2 ** len(leaps) < rows:
        leaps.append((leaps[-1] * leaps[-1]).truncate(count))
    return leaps


def _placed(power: Polynomial, start: int, length: int) -> list[Value]:
    """Its terms in a row of this length, from position ``start`` on."""
    return ([0] * start + power.coeffs() + [0] * length)[:length]


@dataclass(frozen=True)
class _LongPowers:
    """The long powers, found by halving the rows. Each keeps only the terms that its rows can reach.

    Those are few if the law has finite support.
    """

    leaps: list[Polynomial]  # entry i is g to the power ``stride * 2**i``
    stride: int
    span: int
    rows: int
    report: Report

    def windows(self, power: Polynomial, offset: int, row: int, level: int) -> list[list[Value]]:
        """For ``2**level`` rows from this one, the ``span`` terms that end at the row's last k, backward.

        ``power`` holds the terms from ``offset`` on of this row's long power.
        """
        end = min(row + 2**level, self.rows)
        low, high = max(self._lowest_term(row, end), offset), end * self.stride
        power = power.truncate(high - offset).right_shift(low - offset)
        if level == 0:
            self.report(end / self.rows)
            return [[power[high - 1 - back - low] for back in range(self.span)]]
        middle = row + 2 ** (level - 1)
        earlier = self.windows(power, low, row, level - 1)
        if middle >= self.rows:
            return earlier
        middle_power = power * self.leaps[level - 1].truncate(high - low)
        return earlier + self.windows(middle_power, low, middle, level - 1)

    def _lowest_term(self, row: int, end: int) -> int:
        """Of this row's power, that matters to the rows before ``end``. It is linear in the row, so the ends decide."""
        rise = len(self.leaps[0])  # more than a leap adds to the degree of any term
        return min((later + 1) * self.stride - self.span - (later - row) * rise for later in (row, end - 1))
