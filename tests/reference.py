"""A plain second implementation: the generation chain, straight from the definitions.

It reads a model's public attributes and shares no code with the package. Values are Fractions where the model is
rational, and otherwise mpmath numbers at the ambient precision.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, factorial, prod

import mpmath

import exactsize as es


def real(x):
    return mpmath.mpf(x.numerator) / x.denominator if isinstance(x, Fraction | int) else x


def exact(x):
    """A float or an mpf as the Fraction that it is."""
    return Fraction(*mpmath.libmp.to_rational(x._mpf_)) if isinstance(x, mpmath.mpf) else Fraction(x)


def exp(x):
    return Fraction(1) if x == 0 else Fraction(*map(int, mpmath.libmp.to_rational(mpmath.exp(real(x))._mpf_)))


def power(base, exponent):
    if Fraction(exponent).denominator == 1:
        return base ** int(exponent)
    return exact(real(base) ** real(exponent))


def as_tuple(value):
    return value if isinstance(value, tuple) else (value,)


def box(corner):
    return product(*(range(side + 1) for side in corner))


def laplace(period, s):
    match period:
        case _ if s == 0:
            return Fraction(1)
        case es.Constant():
            return exp(-s * period.value)
        case es.Discrete():
            return sum(chance * exp(-s * value) for value, chance in period.probabilities.items())
        case es.Exponential():
            return 1 / (1 + s * period.mean)
        case es.Gamma():
            return power(1 + s * period.mean / period.shape, -period.shape)
        case es.Uniform():
            return (exp(-s * period.low) - exp(-s * period.high)) / (s * (period.high - period.low))
        case es.Geometric():
            return period.p / (exp(s * period.step) - 1 + period.p)
    return pgf(period, exp(-s))


def pgf(count, z):
    match count:
        case es.Poisson():
            return exp(count.mean * (z - 1))
        case es.NegativeBinomial():
            return power(1 + count.mean * (1 - z) / count.dispersion, -count.dispersion)
        case es.Geometric():
            return count.p * z ** int(count.step) / (1 - (1 - count.p) * z ** int(count.step))
    return sum(chance * z**value for value, chance in masses(count, 100).items())


def masses(count, below):
    match count:
        case es.Constant():
            return {int(count.value): Fraction(1)}
        case es.Discrete():
            return {int(value): chance for value, chance in count.probabilities.items()}
        case es.Binomial():
            n, p = count.trials, count.p
            return {r: comb(n, r) * p**r * (1 - p) ** (n - r) for r in range(n + 1)}
        case es.Geometric():
            return {(i + 1) * int(count.step): count.p * (1 - count.p) ** i for i in range(below)}
        case es.Poisson():
            return {r: exp(-count.mean) * count.mean**r / factorial(r) for r in range(below)}
    size, share = count.dispersion, count.mean / (count.mean + count.dispersion)
    return {
        r: power(1 - share, size) * prod(size + i for i in range(r)) * share**r / factorial(r) for r in range(below)
    }


def misses(chance, k):
    match chance:
        case es.Beta():
            return prod((Fraction(chance.b + i) / (chance.a + chance.b + i) for i in range(k)), start=Fraction(1))
        case es.Uniform():
            terms = (
                comb(k, i) * (-1) ** i * (chance.high ** (i + 1) - chance.low ** (i + 1)) / (i + 1)
                for i in range(k + 1)
            )
            return sum(terms) / (chance.high - chance.low)
        case es.Discrete():
            return sum(weight * (1 - value) ** k for value, weight in chance.probabilities.items())
    return (1 - getattr(chance, "value", chance)) ** k


def drawn(count, n, k, replace):
    if k == 0:
        return Fraction(1)
    if replace:
        return pgf(count, Fraction(n - k, n))
    return sum(
        (chance * Fraction(comb(n - k, r), comb(n, r)) for r, chance in masses(count, n).items() if r < n), Fraction(0)
    )


def escape(model, j, k):
    """q_j(k), with k a tuple over the groups of susceptibles."""
    sizes, several = as_tuple(model.susceptibles), len(model.groups) > 1

    def row(value):
        return value[j] if several else value

    def over_row(entries, one):
        if isinstance(entries, es.Discrete) and len(sizes) > 1:
            return sum(w * over_row(tuple(map(es.Constant, value)), one) for value, w in entries.probabilities.items())
        return prod(map(one, as_tuple(entries), sizes, k))

    match model.to_dict()["model"]:
        case "sir":
            return laplace(
                row(model.period), sum(r * size for r, size in zip(as_tuple(row(model.rate)), k, strict=True))
            )
        case "reed-frost":
            return over_row(row(model.p), lambda chance, n, size: misses(chance, size))
        case "sampling":
            return over_row(row(model.contacts), lambda count, n, size: drawn(count, n, size, model.replace))
    table = row(model.escape)
    for size in k:
        table = table[size]
    return table


class Chain:
    def __init__(self, model):
        self.model = model
        self.n, self.m = as_tuple(model.susceptibles), as_tuple(model.infectives)
        self.q = cache(lambda j, k: escape(model, j, k))
        self.step = cache(self._step)

    def _step(self, susceptibles, infectives, first=False):
        """The law of the new cases, by group or type."""

        @cache
        def all_escape(k):
            outside = prod((1 - p) ** size for p, size in zip(as_tuple(self.model.outside), k, strict=True))
            return prod(self.q(j, k) ** count for j, count in enumerate(infectives) if count) * (
                outside if first else 1
            )

        law = {}
        for s in box(susceptibles):
            cases = tuple(a - b for a, b in zip(susceptibles, s, strict=True))
            terms = (
                (-1) ** sum(d) * prod(map(comb, cases, d)) * all_escape(tuple(map(sum, zip(s, d, strict=True))))
                for d in box(cases)
            )
            law[cases] = prod(map(comb, susceptibles, s)) * sum(terms, Fraction(0))
        if self.model.types is None:
            return law
        return {
            v: law[sum(v),] * factorial(sum(v)) / prod(map(factorial, v)) * prod(map(pow, self.model.types, v))
            for v in box(susceptibles * len(infectives))
            if sum(v) <= susceptibles[0]
        }

    def susceptibles(self, cases):
        return (
            (self.n[0] - sum(cases),) if self.model.types else tuple(n - c for n, c in zip(self.n, cases, strict=True))
        )

    def generations(self):
        """For t = 0, 1, ...: the law of (cases so far, cases of generation t)."""
        states, first = {((0,) * len(self.m), self.m): Fraction(1)}, True
        while True:
            yield states
            following = defaultdict(Fraction)
            for (total, current), chance in states.items():
                for cases, move in self.step(self.susceptibles(total), current, first).items():
                    if move:
                        following[tuple(map(sum, zip(total, cases, strict=True))), cases] += chance * move
            states, first = following, False

    def final_size(self, generations=None):
        for t, states in enumerate(self.generations()):
            if t == (sum(self.n) if generations is None else generations):
                return gathered((total, chance) for (total, _), chance in states.items())
        raise AssertionError


def gathered(pairs):
    law = defaultdict(Fraction)
    for counts, chance in pairs:
        law[counts[0] if len(counts) == 1 else counts] += chance
    return {outcome: chance for outcome, chance in law.items() if chance}


def final_size(model):
    return Chain(model).final_size()


def possible(law):
    return {outcome: chance for outcome, chance in law.items() if chance}
