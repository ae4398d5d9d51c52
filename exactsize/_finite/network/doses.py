"""Weights as whole numbers that can be added, and the chance that an infective misses arcs of a given total."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from functools import cached_property

from flint import arb

from exactsize._arithmetic import checked
from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.fields import BALLS, Field, Value
from exactsize._arithmetic.lattice import Counts
from exactsize._finite.network import transform
from exactsize._models.network import Network
from exactsize._models.transmission.infective import Infective
from exactsize._planning.budget import Cost, function_seconds, product_seconds, rough

_MOST_POWER = 1000  # independent edges share a unit only if their chances are short powers of its chance


class Doses(Infective):
    """A dose stands for a weight. Rational weights count a common unit, and any other has a digit of its own.

    Whether an infective misses some arcs depends only on the sum of their doses. A point here is ``(dose,)``.
    """

    def __init__(self, model: Network, weights: Collection[Number]) -> None:
        self._model = model
        different = list(dict.fromkeys(weights))
        rational = [weight for weight in different if isinstance(weight, Fraction)]
        unit = Fraction(math.gcd(*(x.numerator for x in rational)) or 1, math.lcm(*(x.denominator for x in rational)))
        counts = {x: int(x / unit) for x in rational if model.shares_period or x <= _MOST_POWER * unit}
        self._bases: list[Number] = [*[unit] * bool(counts), *(weight for weight in different if weight not in counts)]
        self._digit = (2 * len(weights) * max(counts.values(), default=1)).bit_length()  # so that no sum carries
        self._counts: dict[Number, int] = dict(counts.items())
        self._is_shared = model.shares_period and bool(weights)
        self._places = {base: place for place, base in enumerate(self._bases)}

    def of(self, weight: Number) -> int:
        return self._counts.get(weight) or 1 << self._digit * self._places[weight]

    @property
    def dimension(self) -> int:
        return len(self._bases)

    def digits(self, dose: int) -> dict[int, int]:
        """How many of each base it holds."""
        digits = {}
        while dose:
            place = (dose.bit_length() - 1) // self._digit
            digits[place], dose = divmod(dose, 1 << place * self._digit)
        return digits

    def most_parts(self, total: int) -> float:
        """A bound on how many different doses can be part of this one."""
        return rough(math.prod(count + 1 for count in self.digits(total).values()))

    def most_sums(self, doses: Iterable[int]) -> float:
        """A bound on how many different totals the subsets of these have."""
        alike = Counter(doses)
        choices = rough(math.prod(count + 1 for count in alike.values()))
        return min(choices, self.most_parts(sum(dose * count for dose, count in alike.items())))

    def check_short(self) -> None:
        """A formula writes out each power of a fixed chance, so refuse one that is too long."""
        if (chance := self._model.chance) is not None:
            for base in self._bases:
                checked.apply("**", 1 - chance, base)

    @cached_property
    def _misses(self) -> list[Number]:
        return list(map(self._model.miss, self._bases))

    @cached_property
    def _law(self) -> Infective:
        return self._model.infective(tuple(self._bases), (2**self._digit,) * self.dimension)

    @cached_property
    def _rates(self) -> list[Number]:
        assert self._model.hazard is not None
        return [self._model.hazard * base for base in self._bases]

    def escapes(self, field: Field, points: Sequence[Counts]) -> list[Value]:
        counts, period = [self.digits(dose) for (dose,) in points], self._model.period
        if not self._is_shared or not points:
            misses = list(map(field.accurate if field is BALLS else field.atom, self._misses if points else ()))
            return [field.product([field.power(misses[place], k) for place, k in count.items()]) for count in counts]
        if field is BALLS and transform.has_series(period):  # its own way would fill the box of all smaller doses
            rates = list(map(BALLS.accurate, self._rates))
            totals = [sum((rates[place] * k for place, k in count.items()), arb(0)) for count in counts]
            return transform.laplace(period, totals)
        return self._law.escapes(field, [tuple(count.get(i, 0) for i in range(self.dimension)) for count in counts])

    def escapes_cost(self, bits: int, count: int) -> Cost:
        held, period = Cost(0, rough(count) * (300 + bits / 8 + self._digit * self.dimension / 8)), self._model.period
        if not self._is_shared:
            each = min(self.dimension, 8) * (1.5e-6 + product_seconds(bits))
            return held + Cost(self.dimension * (1e-4 + function_seconds(bits)) + rough(count) * each)
        if self._model.symbols:  # its size is not known, and formulas are priced apart
            return held
        if transform.has_series(period):
            return held + transform.laplace_cost(period, bits, count, self._rates[0] * 2**self._digit)
        return held + self._law.escapes_cost(bits, count) + Cost(rough(count) * (3e-6 + 4e-7 * self.dimension))
