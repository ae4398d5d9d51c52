"""The law of one infective: whom it would infect among the initial susceptibles. Solvers see a model through these."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

from flint import arb, arb_poly

from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.fields import BALLS, Field, Value
from exactsize._arithmetic.lattice import Counts, binomials, dot, survivors_law
from exactsize._arithmetic.precision import log2_binomial, magnitude, precision
from exactsize._planning.budget import Cost, function_seconds, product_seconds, rough

NEGLIGIBLE_BITS = 70  # the float path may drop this share of an infective's law; what it drops enters its bound
_MOMENTS = 32


class Infective:
    rounded = False  # whether the escape probabilities are known only as floats
    is_mixed_binomial = False  # whether, given some random chances, it hits each person independently

    def escapes(self, field: Field, points: Sequence[Counts]) -> list[Value]:
        """q(k), the probability of missing a given set of k susceptibles, for each k. A true 0 is an exact 0."""
        raise NotImplementedError

    def reach(self, among: Counts) -> list[Counts]:
        """The largest numbers that it can hit while it misses all but ``among`` people; none if it cannot do that."""
        raise NotImplementedError

    def escapes_cost(self, bits: int, count: int) -> Cost:
        return Cost(rough(count) * function_seconds(bits))

    def preparation_cost(self) -> Cost:
        """Of the work that comes before the first answer to any question."""
        return Cost(0)

    def hit_law(self, n: int, count: int) -> list[arb]:
        """In one group of n, the probabilities of hitting 0 to ``count - 1``, as balls, usually within 2**-100."""
        with precision(_difference_bits(n, count)):
            values = self.escapes(BALLS, [(n - b,) for b in range(count)])
            inverse = [arb(1)]
            for b in range(1, count):
                inverse.append(inverse[-1] / b)
            signed = arb_poly([-x if b % 2 else x for b, x in enumerate(inverse)])
            differences = arb_poly([q * x for q, x in zip(values, inverse, strict=True)]) * signed
            return [ways * differences[b] / inverse[b] for b, ways in enumerate(binomials(n, count))]

    def hit_law_cost(self, n: int, count: int) -> Cost:
        bits = _difference_bits(n, count)
        return self.escapes_cost(bits, count) + Cost(20 * count * product_seconds(bits), 4.0 * count * bits)

    def most_hits(self, n: int) -> int:
        """A number of hits that is passed with negligible probability, by Markov's inequality on binomial moments."""
        if n <= _MOMENTS:
            return n
        with precision(_difference_bits(n, _MOMENTS) + NEGLIGIBLE_BITS):
            escapes = self.escapes(BALLS, [(k,) for k in range(_MOMENTS + 1)])
            most = float(n)
            for order in (2, 4, 8, 16, 24, _MOMENTS):
                moment = survivors_law(escapes[: order + 1], (order,))[0] * math.perm(n, order)
                most = min(most, order + 2 ** min((magnitude(moment) + NEGLIGIBLE_BITS) / order, 99))
        return math.ceil(most)


Acting: TypeAlias = tuple[tuple[Infective, int], ...]  # each law, and how many infectives follow it


def _difference_bits(n: int, count: int) -> int:
    return int(log2_binomial(n, min(count, n // 2))) + count + 128


@dataclass(frozen=True, eq=False)
class Product(Infective):
    """It acts on each group independently, through a one-group law for each."""

    parts: tuple[Infective, ...]

    @property
    def is_mixed_binomial(self) -> bool:  # type: ignore[override]
        return all(part.is_mixed_binomial for part in self.parts)

    def escapes(self, field: Field, points: Sequence[Counts]) -> list[Value]:
        tables = []
        for part, counts in zip(self.parts, zip(*points, strict=True), strict=True):
            distinct = sorted(set(counts))
            tables.append(dict(zip(distinct, part.escapes(field, [(k,) for k in distinct]), strict=True)))
        return [field.product([table[k] for table, k in zip(tables, point, strict=True)]) for point in points]

    def reach(self, among: Counts) -> list[Counts]:
        choices = [part.reach((size,)) for part, size in zip(self.parts, among, strict=True)]
        return [sum(choice, ()) for choice in product(*choices)]

    def escapes_cost(self, bits: int, count: int) -> Cost:
        per_part = int(rough(count) ** (1 / len(self.parts))) + 1
        products = Cost(rough(count) * len(self.parts) * (3e-7 + product_seconds(bits)))
        return sum((part.escapes_cost(bits, per_part) for part in self.parts), products)


@dataclass(frozen=True, eq=False)
class Mixture(Infective):
    """It follows one of several laws, chosen at random."""

    weights: tuple[Number, ...]
    parts: tuple[Infective, ...]

    @property
    def rounded(self) -> bool:  # type: ignore[override]
        return any(part.rounded for part in self.parts)

    @property
    def is_mixed_binomial(self) -> bool:  # type: ignore[override]
        return all(part.is_mixed_binomial for part in self.parts)

    def escapes(self, field: Field, points: Sequence[Counts]) -> list[Value]:
        return self._blend(field, [part.escapes(field, points) for part in self.parts])

    def reach(self, among: Counts) -> list[Counts]:
        return sorted({hits for part in self.parts for hits in part.reach(among)}, key=sum, reverse=True)

    def escapes_cost(self, bits: int, count: int) -> Cost:
        return sum((part.escapes_cost(bits, count) for part in self.parts), Cost(0))

    def preparation_cost(self) -> Cost:
        return sum((part.preparation_cost() for part in self.parts), Cost(0))

    def hit_law(self, n: int, count: int) -> list[arb]:
        with precision(128):
            return self._blend(BALLS, [part.hit_law(n, count) for part in self.parts])

    def hit_law_cost(self, n: int, count: int) -> Cost:
        return sum((part.hit_law_cost(n, count) for part in self.parts), Cost(0))

    def most_hits(self, n: int) -> int:
        return max(part.most_hits(n) for part in self.parts)

    def _blend(self, field: Field, columns: list[list[Value]]) -> list[Value]:
        weights = [field.number(weight) for weight in self.weights]
        return [dot(values, weights) for values in zip(*columns, strict=True)]


def independently(parts: Sequence[Infective]) -> Infective:
    return parts[0] if len(parts) == 1 else Product(tuple(parts))


def mixed(weights: Sequence[Number], parts: Sequence[Infective]) -> Infective:
    kept = [(weight, part) for weight, part in zip(weights, parts, strict=True) if weight != 0]
    return kept[0][1] if len(kept) == 1 else Mixture(*map(tuple, zip(*kept, strict=True)))
