"""The law of one individual's children, by type, in a branching process."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from flint import arb

from exactsize._arithmetic.expression import ONE, ZERO, Number
from exactsize._arithmetic.fields import Field, Value
from exactsize._arithmetic.series import Series, SeriesField
from exactsize._models.variables.continuous import Gamma
from exactsize._models.variables.discrete import Constant, Discrete, NegativeBinomial, Poisson
from exactsize._models.variables.variable import UNBOUNDED, Count, Period, RandomVariable
from exactsize._planning.budget import function_seconds

BARRED = -math.inf  # the weight of a type that may not be born
SURE = Constant(1)

Covariances: TypeAlias = dict[tuple[int, int], Value]  # pairs that are left out have 0
Slopes: TypeAlias = tuple[arb, dict[int, arb]]


class Offspring:
    means: Mapping[int, Number]  # for each type that can be born

    def pgf(self, field: Field, z: Sequence[Value]) -> Value:
        raise NotImplementedError

    def covariances(self, field: Field) -> Covariances:
        raise NotImplementedError

    def most(self, weights: Sequence[float]) -> float:
        """The largest possible sum of the children's weights, which are whole numbers, 0 or more, or `BARRED`."""
        raise NotImplementedError

    def slopes(self, field: Field, z: Sequence[arb], step: arb) -> Slopes:
        """The pgf and, roughly, ``z_l`` times its derivative in each ``z_l``. No proof rests on these."""
        value = self.pgf(field, z)
        lowered = {i: self.pgf(field, [*z[:i], z[i] * (1 - step), *z[i + 1 :]]) for i in self.means}
        return value, {i: (value - other) / step for i, other in lowered.items()}

    def seconds(self, bits: int, terms: int = 1) -> float:
        """The cost of the pgf at one point, or of starting a series of so many terms there."""
        return 1e-5 + function_seconds(bits)

    def series_products(self, degree: int) -> float:
        """The cost of the pgf of a series, in products of two series."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class _Litter(Offspring):
    """Children whose types are drawn independently, so that the pgf is a function of one weighted sum of the z."""

    weights: Mapping[int, Number]

    def _argument(self, field: Field, z: Sequence[Value]) -> Value:
        return field.dot(list(map(field.number, self.weights.values())), [z[i] for i in self.weights])

    def _outer(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        raise NotImplementedError

    def _support(self) -> range:
        raise NotImplementedError

    def pgf(self, field: Field, z: Sequence[Value]) -> Value:
        return self._outer(field, [self._argument(field, z)])[0]

    def most(self, weights: Sequence[float]) -> float:
        best, possible = max(weights[i] for i in self.weights), self._support()
        if best <= 0:
            return 0 if 0 in possible else best
        return math.inf if possible.stop == UNBOUNDED else possible[-1] * best

    def slopes(self, field: Field, z: Sequence[arb], step: arb) -> Slopes:
        parts = {i: field.number(weight) * z[i] for i, weight in self.weights.items()}
        whole, argument = sum(parts.values(), arb(0)), self._argument(field, z)
        value, lowered = self._outer(field, [argument, argument - whole * step])
        slope = (value - lowered) / (whole * step) if whole > 0 else arb(0)
        return value, {i: slope * part for i, part in parts.items()}


@dataclass(frozen=True, eq=False)
class MixedPoisson(_Litter):
    """Given one random period, independent Poisson numbers with means ``weights * period``."""

    period: Period

    @cached_property
    def means(self) -> Mapping[int, Number]:  # type: ignore[override]
        return {i: weight * self.period._mean for i, weight in self.weights.items()}

    def _argument(self, field: Field, z: Sequence[Value]) -> Value:
        return field.dot(list(map(field.number, self.weights.values())), [z[i] - 1 for i in self.weights])

    def _outer(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        s = -arguments[0]
        if not isinstance(s, Series):
            return self.period._laplace(
                field.base if isinstance(field, SeriesField) else field, [-x for x in arguments]
            )
        taylor = self.period._laplace_taylor(s.field.base, s.head, s.field.degree + 1)
        return [s.through(taylor)] if taylor else self.period._laplace(field, [s])

    def _support(self) -> range:
        return range(UNBOUNDED)

    def covariances(self, field: Field) -> Covariances:
        own = {(i, i): field.number(mean) for i, mean in self.means.items()}
        return _added([own, _outer_product(field, self.weights, self.period._variance)])

    @property
    def _needs_taylor(self) -> bool:
        return type(self.period)._laplace_taylor is not Period._laplace_taylor

    def seconds(self, bits: int, terms: int = 1) -> float:
        count, largest = terms if self._needs_taylor else 1, next(iter(self.weights.values()))
        return 1e-5 + 2e-6 * len(self.weights) + self.period._laplace_seconds(bits, count, largest)

    def series_products(self, degree: int) -> float:
        return degree / 3 + 1 if self._needs_taylor else 2


@dataclass(frozen=True, eq=False)
class Split(_Litter):
    """A random count, of which each is of a type with the probability in ``weights``."""

    count: Count

    @cached_property
    def means(self) -> Mapping[int, Number]:  # type: ignore[override]
        return {i: share * self.count._mean for i, share in self.weights.items()}

    def _outer(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        return [self.count._pgf(field, argument) for argument in arguments]

    def _support(self) -> range:
        return self.count._support()

    def covariances(self, field: Field) -> Covariances:
        mean, variance, shares = self.count._mean, self.count._variance, self.weights
        return {
            (i, j): field.number(shares[i] * (mean * (int(i == j) - shares[j]) + variance * shares[j]))
            for i in shares
            for j in shares
        }

    def series_products(self, degree: int) -> float:
        possible = self._support()
        return 2 * (possible.step if possible.stop == UNBOUNDED else possible[-1]).bit_length()


@dataclass(frozen=True, eq=False)
class _Compound(Offspring):
    parts: tuple[Offspring, ...]

    def seconds(self, bits: int, terms: int = 1) -> float:
        return sum(part.seconds(bits, terms) for part in self.parts)

    def series_products(self, degree: int) -> float:
        return sum(part.series_products(degree) + 1 for part in self.parts)


@dataclass(frozen=True, eq=False)
class Together(_Compound):
    """The children of all the parts, which are independent. With no parts, there are none."""

    @cached_property
    def means(self) -> Mapping[int, Number]:  # type: ignore[override]
        return _added([part.means for part in self.parts])

    def pgf(self, field: Field, z: Sequence[Value]) -> Value:
        return field.product([part.pgf(field, z) for part in self.parts])

    def covariances(self, field: Field) -> Covariances:
        return _added([part.covariances(field) for part in self.parts])

    def most(self, weights: Sequence[float]) -> float:
        parts = [part.most(weights) for part in self.parts]
        return BARRED if BARRED in parts else sum(parts)

    def slopes(self, field: Field, z: Sequence[arb], step: arb) -> Slopes:
        parts = [part.slopes(field, z, step) for part in self.parts]
        whole = field.product([value for value, _ in parts])
        return whole, _added([_scaled(slopes, whole / value) for value, slopes in parts if value > 0])


@dataclass(frozen=True, eq=False)
class OneOf(_Compound):
    """The children of one part, chosen at random."""

    chances: tuple[Number, ...]

    @cached_property
    def means(self) -> Mapping[int, Number]:  # type: ignore[override]
        return _added([_scaled(part.means, chance) for part, chance in zip(self.parts, self.chances, strict=True)])

    def pgf(self, field: Field, z: Sequence[Value]) -> Value:
        return field.dot(list(map(field.number, self.chances)), [part.pgf(field, z) for part in self.parts])

    def covariances(self, field: Field) -> Covariances:
        terms = []
        for part, chance in zip(self.parts, self.chances, strict=True):
            gaps = {i: part.means.get(i, ZERO) - mean for i, mean in self.means.items()}
            terms += [_scaled(part.covariances(field), field.number(chance)), _outer_product(field, gaps, chance)]
        return _added(terms)

    def most(self, weights: Sequence[float]) -> float:
        return max(part.most(weights) for part in self.parts)

    def slopes(self, field: Field, z: Sequence[arb], step: arb) -> Slopes:
        chances = list(map(field.number, self.chances))
        values, slopes = zip(*(part.slopes(field, z, step) for part in self.parts), strict=True)
        return field.dot(chances, values), _added(list(map(_scaled, slopes, chances)))


CHILDLESS = Together(())


def mixed_poisson(period: RandomVariable, weights: Mapping[int, Number]) -> Offspring:
    weights = {i: weight for i, weight in weights.items() if weight != 0}
    if not weights or period._mean == 0:
        return CHILDLESS
    if isinstance(period, Discrete):
        return of_row(period, lambda value, _: mixed_poisson(value, weights))
    if isinstance(period, Constant):
        return MixedPoisson(_scaled(weights, period._mean), SURE)
    assert isinstance(period, Period)
    return MixedPoisson(weights, period)


def split(count: RandomVariable, shares: Mapping[int, Number]) -> Offspring:
    if not shares or count._mean == 0:
        return CHILDLESS
    if isinstance(count, Discrete):
        return of_row(count, lambda value, _: split(value, shares))
    if isinstance(count, Poisson | NegativeBinomial):
        period = SURE if isinstance(count, Poisson) else Gamma(count._values[1], ONE)
        return MixedPoisson(_scaled(shares, count._mean), period)
    assert isinstance(count, Count)
    return Split(shares, count)


def of_row(row: Sequence[RandomVariable] | Discrete, toward: Callable[[RandomVariable, int], Offspring]) -> Offspring:
    """From a row of a matrix, given the children that each of its entries stands for."""
    if isinstance(row, Discrete):
        values, chances = zip(*row._atoms, strict=True)
        return OneOf(tuple(of_row(tuple(map(Constant, value)), toward) for value in values), chances)
    parts = [part for i, entry in enumerate(row) if (part := toward(entry, i)) is not CHILDLESS]
    plain = [part for part in parts if isinstance(part, MixedPoisson) and part.period is SURE]
    if len(plain) > 1:  # independent Poisson numbers make one litter
        parts = [part for part in parts if part not in plain]
        parts.append(MixedPoisson(_added([part.weights for part in plain]), SURE))
    return parts[0] if len(parts) == 1 else Together(tuple(parts))


def relabelled(law: Offspring, kind_of: Callable[[int], int]) -> Offspring:
    """With several types of child counted as one."""
    if isinstance(law, _Compound):
        return replace(law, parts=tuple(relabelled(part, kind_of) for part in law.parts))
    assert isinstance(law, _Litter)
    return replace(law, weights=_added([{kind_of(i): weight} for i, weight in law.weights.items()]))


def _scaled(entries: Mapping[Value, Value], factor: Value) -> dict[Value, Value]:
    return {key: value * factor for key, value in entries.items()}


def _added(parts: Sequence[Mapping[Value, Value]]) -> dict[Value, Value]:
    total: dict[Value, Value] = {}
    for part in parts:
        for key, value in part.items():
            total[key] = total[key] + value if key in total else value
    return total


def _outer_product(field: Field, vector: Mapping[int, Number], factor: Number) -> Covariances:
    if factor == 0:
        return {}
    values, scale = {i: field.number(entry) for i, entry in vector.items()}, field.number(factor)
    return {(i, j): scale * x * y for i, x in values.items() for j, y in values.items()}
