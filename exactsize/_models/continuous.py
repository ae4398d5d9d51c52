"""Random variables with a density."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

from flint import arb

from exactsize._arithmetic import checked, quadrature
from exactsize._arithmetic.budget import function_seconds, product_seconds, rough
from exactsize._arithmetic.expression import Expression, Number
from exactsize._arithmetic.fields import BALLS, Balls, Field, IrrationalError, Value
from exactsize._arithmetic.lattice import Counts, binomials, box, dot, minus
from exactsize._arithmetic.parameters import non_negative, positive
from exactsize._arithmetic.precision import precision
from exactsize._errors import ModelError
from exactsize._models.variable import Chance, Period


class Exponential(Period, name="exponential"):
    """The exponential law. As a period it gives the Markov epidemic, with recovery rate ``1/mean``."""

    def __init__(self, mean: Any) -> None:
        self._store(mean=(non_negative, mean))

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        mean = field.number(self._mean)
        return [1 / (1 + mean * s) for s in arguments]

    def _laplace_seconds(self, bits: int, count: int, largest: Number) -> float:
        return count * 4 * product_seconds(bits)


class Gamma(Period, name="gamma"):
    """The gamma law. A whole shape keeps the final size rational."""

    def __init__(self, shape: Any, mean: Any) -> None:
        self._store(shape=(positive, shape), mean=(non_negative, mean))

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        shape, mean = self._values
        scale = field.number(mean / shape)
        return [1 / field.power(1 + scale * s, shape) for s in arguments]


class Uniform(Period, Chance, name="uniform"):
    """The uniform law on the interval from ``low`` to ``high``."""

    def __init__(self, low: Any, high: Any) -> None:
        self._store(low=(non_negative, low), high=(non_negative, high))
        if checked.sign(self._values[1] - self._values[0]) in (-1, 0):
            raise ModelError(f"uniform low must be less than high; got {self._text(checked.readable)}")

    @property
    def _mean(self) -> Number:
        low, high = self._values
        return (low + high) / 2

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        low, width = field.number(self._values[0]), field.number(self._values[1] - self._values[0])
        return [
            field.rational(1)
            if s == 0
            else -field.function("exp", -s * low) * field.function("expm1", -s * width) / (s * width)
            for s in arguments
        ]

    def _misses(self, field: Field, counts: Sequence[int]) -> list[Value]:
        low, high = self._values
        most, least, width = field.number(1 - low), field.number(1 - high), field.number(high - low)
        return [(field.power(most, k + 1) - field.power(least, k + 1)) / (width * (k + 1)) for k in counts]


class Beta(Period, Chance, name="beta"):
    """The beta law on (0, 1), with mean ``a / (a + b)``."""

    def __init__(self, a: Any, b: Any) -> None:
        self._store(a=(positive, a), b=(positive, b))

    @property
    def _mean(self) -> Number:
        a, b = self._values
        return a / (a + b)

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        a, b = map(field.number, self._values)
        return [field.function("hyp1f1", a, a + b, -s) for s in arguments]

    def _laplace_seconds(self, bits: int, count: int, largest: Number) -> float:
        return count * (1e-5 + bits * product_seconds(bits) / 4)

    def _misses(self, field: Field, counts: Sequence[int]) -> list[Value]:
        a, b = map(field.number, self._values)
        moments = list(
            accumulate(range(max(counts)), lambda m, k: m * (b + k) / (a + b + k), initial=field.rational(1))
        )
        return [moments[k] for k in counts]


class _Integrated(Period):
    """A period whose transform has no closed form. One quadrature rule turns it into a mixture of constants."""

    def _rule(self, angle: arb, growth: arb) -> quadrature.Rule:
        raise NotImplementedError

    def _escapes(self, field: Field, rates: Sequence[Number], points: Sequence[Counts]) -> list[Value]:
        harmless = [all(rate == 0 or k == 0 for rate, k in zip(rates, point, strict=True)) for point in points]
        if all(harmless):
            return [field.rational(1)] * len(points)
        if not isinstance(field, Balls):
            raise IrrationalError(f"a {self._name} period has no closed form")
        least, most = (tuple(map(extreme, zip(*points, strict=True))) for extreme in (min, max))
        betas = [BALLS.accurate(rate) for rate in rates]
        rule = self._rule(arb.pi() / 2, dot(betas, most))
        nodes, weights = zip(*map(rule.point, rule.indices), strict=True)
        offset = dot(betas, least)
        sums = quadrature.power_sums(
            [weight * (-offset * node).exp() for node, weight in zip(nodes, weights, strict=True)],
            [[(-beta * node).exp() for node in nodes] for beta in betas],
            minus(most, least),
        )
        table = dict(zip(box(minus(most, least)), sums, strict=True))
        error = arb(0, rule.error)
        return [arb(1) if sure else table[minus(k, least)] + error for k, sure in zip(points, harmless, strict=True)]

    def _laplace_seconds(self, bits: int, count: int, largest: Number) -> float:
        with precision(max(bits, 64) if bits < 4096 else 4096):
            size = rough(self._rule(arb.pi() / 2, BALLS.accurate(largest)).size) * max(1, bits / 4096) ** 1.5
        products = count / 3 + 2 * math.sqrt(count)
        return size * (4 * function_seconds(bits) + products * (1e-7 + product_seconds(bits)))

    def _hit_law(self, n: int, rate: Number, count: int) -> list[arb]:
        with precision(160):
            beta = BALLS.accurate(rate)
            angle = (arb(60) / count).sqrt().min(arb(1)).lower()
            rule = self._rule(angle, 2 * n * beta)
            nodes, weights = zip(*map(rule.point, rule.indices), strict=True)
            missing_all = [weight * (-n * beta * node).exp() for node, weight in zip(nodes, weights, strict=True)]
            sums = quadrature.power_sums(missing_all, [[(beta * node).expm1() for node in nodes]], (count - 1,))
            error = arb(0, rule.error / angle.cos() ** count)
            return [ways * total + error for ways, total in zip(binomials(n, count), sums, strict=True)]


class LogNormal(_Integrated, name="lognormal"):
    """The lognormal law with this mean and standard deviation: those of the variable, not of its logarithm."""

    def __init__(self, mean: Any, sd: Any) -> None:
        self._store(mean=(positive, mean), sd=(positive, sd))

    def _rule(self, angle: arb, growth: arb) -> quadrature.Rule:
        mean, sd = map(BALLS.accurate, self._values)
        variance = ((sd / mean) ** 2).log1p()
        return quadrature.lognormal_rule(mean.log() - variance / 2, variance.sqrt(), angle)


class Weibull(_Integrated, name="weibull"):
    """The Weibull law: ``P(D > d) = exp(-(d / scale)**shape)``."""

    def __init__(self, shape: Any, scale: Any) -> None:
        self._store(shape=(positive, shape), scale=(positive, scale))

    @property
    def _mean(self) -> Number:
        shape, scale = self._values
        return scale * Expression("factorial", (Fraction(1) / shape,))

    def _rule(self, angle: arb, growth: arb) -> quadrature.Rule:
        shape, scale = map(BALLS.accurate, self._values)
        return quadrature.weibull_rule(shape, scale, angle, growth)
