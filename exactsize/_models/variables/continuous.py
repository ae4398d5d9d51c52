"""Random variables with a density."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from typing import Any

from flint import arb

from exactsize._arithmetic import checked, kummer
from exactsize._arithmetic.expression import Expression, Number
from exactsize._arithmetic.fields import BALLS, Balls, Field, IrrationalError, Value
from exactsize._arithmetic.lattice import Counts, binomials, box, dot, minus
from exactsize._arithmetic.parameters import non_negative, positive
from exactsize._arithmetic.precision import precision
from exactsize._errors import ModelError
from exactsize._models.variables import quadrature
from exactsize._models.variables.discrete import Parameter
from exactsize._models.variables.variable import Chance, Period
from exactsize._planning.budget import function_seconds, product_seconds, rough


class Exponential(Period, name="exponential"):
    """The exponential law. As a period it gives the Markov epidemic, with recovery rate ``1/mean``.

    Args:
        mean: Its mean, which is 1 over its rate.
    """

    def __init__(self, mean: Parameter) -> None:
        self._store(mean=(non_negative, mean))

    @property
    def _variance(self) -> Number:
        return self._mean * self._mean

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        mean = field.number(self._mean)
        return [1 / (1 + mean * s) for s in arguments]

    def _laplace_seconds(self, bits: int, count: int, largest: Number) -> float:
        return count * 4 * product_seconds(bits)

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        return rng.gamma(counts, self._floats[0])


class Gamma(Period, name="gamma"):
    """The gamma law. A whole shape keeps the final size rational.

    Args:
        shape: The number of exponential stages, if it is whole. The variance is ``mean**2 / shape``.
        mean: Its mean, which is the shape times the scale.
    """

    def __init__(self, shape: Parameter, mean: Parameter) -> None:
        self._store(shape=(positive, shape), mean=(non_negative, mean))

    @property
    def _variance(self) -> Number:
        shape, mean = self._values
        return mean * mean / shape

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        shape, mean = self._values
        scale = field.number(mean / shape)
        return [field.power(1 + scale * s, -shape) for s in arguments]

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        shape, mean = self._floats
        return rng.gamma(counts * shape, mean / shape)


class Uniform(Period, Chance, name="uniform"):
    """The uniform law on the interval from ``low`` to ``high``.

    Args:
        low: The lower end, 0 or more.
        high: The upper end.
    """

    def __init__(self, low: Parameter, high: Parameter) -> None:
        self._store(low=(non_negative, low), high=(non_negative, high))
        if checked.sign(self._values[1] - self._values[0]) in (-1, 0):
            raise ModelError(f"uniform low must be less than high; got {self._text(checked.readable)}")

    @property
    def _mean(self) -> Number:
        low, high = self._values
        return (low + high) / 2

    @property
    def _variance(self) -> Number:
        low, high = self._values
        return (high - low) * (high - low) / 12

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        low, width = field.number(self._values[0]), field.number(self._values[1] - self._values[0])
        return [field.function("exp", -s * low) * field.function("exprel", -s * width) for s in arguments]

    def _laplace_taylor(self, field: Field, s: Value, count: int) -> list[Value]:
        low, high = map(field.number, self._values)

        def integral(end: Value, k: int) -> Value:
            """Of ``(k + 1) d**k exp(-s d)``, from 0."""
            return field.power(end, k + 1) * field.function("hyp1f1", *map(field.rational, (k + 1, k + 2)), -s * end)

        scales = accumulate(range(2, count + 1), lambda scale, k: -scale / k, initial=1 / (high - low))
        return [scale * (integral(high, k) - integral(low, k)) for k, scale in enumerate(scales)]

    def _misses(self, field: Field, counts: Sequence[int]) -> list[Value]:
        low, high = self._values
        with field.cancelling(high - low):
            most, least, width = field.number(1 - low), field.number(1 - high), field.number(high - low)
            return [(field.power(most, k + 1) - field.power(least, k + 1)) / (width * (k + 1)) for k in counts]

    def _draw(self, rng: Any, size: int) -> Any:
        return rng.uniform(*self._floats, size)


class Beta(Period, Chance, name="beta"):
    """The beta law on (0, 1), with mean ``a / (a + b)``.

    Args:
        a: The first shape: the density has the factor ``x**(a - 1)``.
        b: The second shape: the density has the factor ``(1 - x)**(b - 1)``.
    """

    def __init__(self, a: Parameter, b: Parameter) -> None:
        self._store(a=(positive, a), b=(positive, b))

    @property
    def _mean(self) -> Number:
        a, b = self._values
        return a / (a + b)

    @property
    def _variance(self) -> Number:
        a, b = self._values
        return a * b / ((a + b) * (a + b) * (a + b + 1))

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        a, b = map(field.number, self._values)
        return [field.function("hyp1f1", a, a + b, -s) for s in arguments]

    def _laplace_taylor(self, field: Field, s: Value, count: int) -> list[Value]:
        a, b = map(field.number, self._values)
        scales = accumulate(
            range(count - 1), lambda c, k: -c * (a + k) / (a + b + k) / (k + 1), initial=field.rational(1)
        )
        return [scale * field.function("hyp1f1", a + k, a + b + k, -s) for k, scale in enumerate(scales)]

    def _laplace_seconds(self, bits: int, count: int, largest: Number) -> float:
        series = 1e-5 + bits * product_seconds(bits) / 4
        sizes = (self._values[0] + self._values[1], largest)
        is_hard = all(checked.sign(size - kummer.SMALL_SHAPES) == 1 for size in sizes)
        return count * (series + is_hard * 8 * bits * (2e-6 + 4 * product_seconds(bits)))  # some 8 steps for each bit

    def _misses(self, field: Field, counts: Sequence[int]) -> list[Value]:
        a, b = map(field.number, self._values)
        moments = list(
            accumulate(range(max(counts)), lambda m, k: m * (b + k) / (a + b + k), initial=field.rational(1))
        )
        return [moments[k] for k in counts]

    def _draw(self, rng: Any, size: int) -> Any:
        return rng.beta(*self._floats, size)


class _Integrated(Period):
    """A period whose transform has no closed form. One quadrature rule turns it into a mixture of constants."""

    def _rule(self, angle: arb, growth: arb) -> quadrature.Rule:
        raise NotImplementedError

    def _need_balls(self, field: Field) -> None:
        if not isinstance(field, Balls):
            raise IrrationalError(f"a {self._name} period has no closed form")

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        if all(s == 0 for s in arguments):
            return [field.rational(1)] * len(arguments)
        self._need_balls(field)
        rule = self._rule(arb.pi() / 2, reduce(arb.max, (s.abs_upper() for s in arguments)))
        nodes, weights = zip(*map(rule.point, rule.indices), strict=True)
        return [dot(weights, [(-s * node).exp() for node in nodes]) + arb(0, rule.error) for s in arguments]

    def _laplace_taylor(self, field: Field, s: Value, count: int) -> list[Value]:
        """In the rule's sector, ``|(s d)**k exp(-s d) / k!|`` is at most ``cos(angle)**-k``."""
        self._need_balls(field)
        angle = quadrature.sector_for(count)
        rule = self._rule(angle, 2 * s.abs_upper())
        nodes, weights = zip(*map(rule.point, rule.indices), strict=True)
        tilted = [weight * (-s * node).exp() for node, weight in zip(nodes, weights, strict=True)]
        sums = quadrature.power_sums(tilted, [nodes], (count - 1,))
        error = arb(0, rule.error)
        return [(-1) ** k * total / arb.fac_ui(k) + error / (s * angle.cos()) ** k for k, total in enumerate(sums)]

    def _escapes(self, field: Field, rates: Sequence[Number], points: Sequence[Counts]) -> list[Value]:
        harmless = [all(rate == 0 or k == 0 for rate, k in zip(rates, point, strict=True)) for point in points]
        if all(harmless):
            return [field.rational(1)] * len(points)
        self._need_balls(field)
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
            angle = quadrature.sector_for(count)
            rule = self._rule(angle, 2 * n * beta)
            nodes, weights = zip(*map(rule.point, rule.indices), strict=True)
            doses = [(beta * node).min(arb(256)) for node in nodes]  # a larger one moves no chance by 2**-300
            missing_all = [weight * (-n * dose).exp() for dose, weight in zip(doses, weights, strict=True)]
            sums = quadrature.power_sums(missing_all, [[dose.expm1() for dose in doses]], (count - 1,))
            error = arb(0, rule.error / angle.cos() ** count + sum(weights) * arb((1, -300)))
            return [ways * total + error for ways, total in zip(binomials(n, count), sums, strict=True)]


class LogNormal(_Integrated, name="lognormal"):
    """The lognormal law with this mean and standard deviation: those of the variable, not of its logarithm.

    Args:
        mean: The variable's own mean.
        sd: The variable's own standard deviation.
    """

    def __init__(self, mean: Parameter, sd: Parameter) -> None:
        self._store(mean=(positive, mean), sd=(positive, sd))

    @property
    def _variance(self) -> Number:
        return self._values[1] * self._values[1]

    def _rule(self, angle: arb, growth: arb) -> quadrature.Rule:
        mean, sd = map(BALLS.accurate, self._values)
        variance = ((sd / mean) ** 2).log1p()
        return quadrature.lognormal_rule(mean.log() - variance / 2, variance.sqrt(), angle)

    def _draw(self, rng: Any, size: int) -> Any:
        mean, sd = self._floats
        variance = math.log1p((sd / mean) * (sd / mean))
        return rng.lognormal(math.log(mean) - variance / 2, math.sqrt(variance), size)


class Weibull(_Integrated, name="weibull"):
    """The Weibull law: ``P(D > d) = exp(-(d / scale)**shape)``.

    Args:
        shape: 1 gives the exponential law, and more a narrower one.
        scale: The value that is passed with probability ``1/e``.
    """

    def __init__(self, shape: Parameter, scale: Parameter) -> None:
        self._store(shape=(positive, shape), scale=(positive, scale))

    @property
    def _mean(self) -> Number:
        shape, scale = self._values
        return scale * _factorial(1 / shape)

    @property
    def _variance(self) -> Number:
        shape, scale = self._values
        return scale * scale * _factorial(2 / shape) - self._mean * self._mean

    def _rule(self, angle: arb, growth: arb) -> quadrature.Rule:
        shape, scale = map(BALLS.accurate, self._values)
        return quadrature.weibull_rule(shape, scale, angle, growth)

    def _draw(self, rng: Any, size: int) -> Any:
        shape, scale = self._floats
        return scale * rng.weibull(shape, size)


def _factorial(x: Number) -> Number:
    is_small_and_whole = isinstance(x, Fraction) and x.denominator == 1 and x <= 100
    return Fraction(math.factorial(int(x))) if is_small_and_whole else Expression("factorial", (x,))  # type: ignore[arg-type]
