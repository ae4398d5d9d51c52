"""The user's own escape probabilities: tabulating them, and checking that they belong to a model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import arb

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.convert import common_denominator
from exactsize._arithmetic.expression import ONE, Number, Symbol, symbols_of
from exactsize._arithmetic.fields import BALLS, Balls, Field, Value
from exactsize._arithmetic.lattice import Counts, box, box_size, minus, survivors_law, within
from exactsize._arithmetic.precision import precision
from exactsize._errors import ModelError, PrecisionError, quoted
from exactsize._models.inputs.keywords import single
from exactsize._models.transmission.infective import Infective
from exactsize._planning.budget import Cost, rough

_DOUBLE_BITS = 53
_PROBES = 8  # on each axis
FLOAT_BITS = 50  # a float from the user is taken to be within 2**-50 of the true q
HAVE_FRACTIONS = 'have it return Fractions or text such as "exp(-1/10)"'
NO_DIGITS = f"escape gives floats, whose rounding errors leave no exact or certified digits; {HAVE_FRACTIONS}"
ONLY_FLOATS = f'{NO_DIGITS}, or pass arithmetic="float"'


@dataclass(frozen=True)
class Entries:
    """q(k) for every k in a box, in lexicographic order."""

    values: tuple[Number, ...]
    rounded: bool


@dataclass(frozen=True, eq=False)
class EscapeTable(Infective):
    """It follows the user's q, which is read from ``source`` when first needed."""

    source: Callable[[Counts], Any]
    sizes: Counts
    label: str  # how a message names q(k), with a slot for k
    declared_rounded: bool | None  # None: find out from the types that ``source`` returns

    def remember(self) -> None:
        """For a table that will be read later, by when the user's function may give other values."""
        self._first_values.update({k: self._call(k) for k in self._probes()})

    @cached_property
    def _first_values(self) -> dict[Counts, Any]:
        return {}

    def _probes(self) -> list[Counts]:
        axes = range(len(self.sizes))
        return [tuple(k * (i == j) for i in axes) for j in axes for k in range(1, min(self.sizes[j], _PROBES) + 1)]

    @cached_property
    def entries(self) -> Entries:
        for k, first in self._first_values.items():
            if self._call(k) != first:
                raise ModelError(
                    f"{self._name(k)} has changed since the model was built, as happens to a lambda in a loop; "
                    "bind its variables, as in lambda k, r=r: ..."
                )
        given = [self._call(k) for k in box(self.sizes)]
        values = [parameters.probability(q, self._name(k)) for q, k in zip(given, box(self.sizes), strict=True)]
        bits = min(map(parameters.rounded_bits, given[1:]), default=math.inf)
        rounded = bits < math.inf if self.declared_rounded is None else self.declared_rounded
        if rounded and bits < _DOUBLE_BITS:
            raise ModelError("escape gives floats of under 64 bits, which are too coarse; have it return float64")
        if isinstance(values[0], Symbol):  # an undefined function's q(0)
            values[0] = ONE
        if values[0] != 1 and not (rounded and checked.sign(1 - values[0] - Fraction(1, 2**FLOAT_BITS)) == -1):
            zero = self._name((0,) * len(self.sizes))
            raise ModelError(f"{zero} must be 1, since nobody is there to miss; got {checked.readable(values[0])}")
        return Entries((ONE, *values[1:]), rounded)

    @property
    def rounded(self) -> bool:  # type: ignore[override]
        return self.entries.rounded

    @cached_property
    def possible_hits(self) -> set[Counts]:
        """The support of the one-infective law. Finding it proves that the law has no negative entry."""
        survivors = list(box(self.sizes))
        signs = self._signs(survivors)
        if -1 in signs:
            hits = single(minus(self.sizes, survivors[signs.index(-1)]))
            raise ModelError(
                f"{self.label.format('k')} belongs to no model: one infective would infect {hits} people with "
                "negative probability (being decreasing is not enough; for a table of floats, pass rounded=True)"
            )
        return {minus(self.sizes, s) for s, sign in zip(survivors, signs, strict=True) if sign != 0}

    def escapes(self, field: Field, points: Sequence[Counts]) -> list[Value]:
        if self.rounded and not isinstance(field, Balls):
            raise PrecisionError(ONLY_FLOATS)
        _ = self.possible_hits
        return self._lookup(field, points)

    def reach(self, among: Counts) -> list[Counts]:
        if among in self.possible_hits:
            return [among]
        largest: list[Counts] = []
        for hits in sorted(self.possible_hits, key=sum, reverse=True):
            if within(hits, among) and not any(within(hits, larger) for larger in largest):
                largest.append(hits)
        return largest

    def preparation_cost(self) -> Cost:
        size, bits = rough(box_size(self.sizes)), 3 * rough(sum(self.sizes))
        return Cost(size * (2e-5 + 2e-8 * bits), size * (300 + 2 * bits))

    def _name(self, k: Counts) -> str:
        return self.label.format(single(k))

    def _call(self, k: Counts) -> Any:
        try:
            return self.source(k)
        except Exception as error:
            raise ModelError(f"{self._name(k)} raised {quoted(error)}") from error

    @cached_property
    def _by_point(self) -> dict[Counts, Number]:
        return dict(zip(box(self.sizes), self.entries.values, strict=True))

    def _lookup(self, field: Field, points: Sequence[Counts]) -> list[Value]:
        values = [field.number(self._by_point[k]) for k in points]
        if not self.rounded:
            return values
        return [q + arb(0, arb((1, -FLOAT_BITS))) if any(k) else q for q, k in zip(values, points, strict=True)]

    def _signs(self, survivors: list[Counts]) -> list[int | None]:
        """Of each entry of the one-infective law; None where symbols or rounding leave it open."""
        values = self.entries.values
        if any(map(symbols_of, values)):
            return [None] * len(values)
        if not self.rounded and all(isinstance(q, Fraction) for q in values):
            law = survivors_law([int(q) for q in common_denominator(values)[0]], self.sizes)
            return [(mass > 0) - (mass < 0) for mass in law]
        signs: list[int | None] = []
        for bits in (2 * sum(self.sizes) + 128, 32 * sum(self.sizes) + 1024):
            with precision(bits):
                law = survivors_law(self._lookup(BALLS, survivors), self.sizes)
            signs = [1 if mass > 0 else -1 if mass < 0 else 0 if mass.is_zero() else None for mass in law]
            if self.rounded or None not in signs or -1 in signs:
                return signs
        return [self._exact_sign(s) if sign is None else sign for s, sign in zip(survivors, signs, strict=True)]

    def _exact_sign(self, survivors: Counts) -> int | None:
        rest = minus(self.sizes, survivors)
        terms = [
            (-1) ** sum(rest + k) * math.prod(map(math.comb, rest, k)) * self._by_point[minus(self.sizes, k)]
            for k in box(rest)
        ]
        while len(terms) > 1:  # in pairs, to keep the formula shallow
            terms = [sum(terms[i + 1 : i + 2], terms[i]) for i in range(0, len(terms), 2)]
        return checked.sign(terms[0])
