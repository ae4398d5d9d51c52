"""The branching process of households: a household's children are the households that its cases infect."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property

from flint import arb, ctx

from exactsize._arithmetic.convert import to_fraction
from exactsize._arithmetic.expression import ZERO, Computed, Number
from exactsize._arithmetic.fields import BALLS, SHORT_RATIONALS, Balls, Field, IrrationalError, Value
from exactsize._arithmetic.series import SeriesField
from exactsize._errors import ModelError, OversizedInputError
from exactsize._models.community import Community
from exactsize._models.galton_watson import GaltonWatson
from exactsize._models.population import Population, default_names
from exactsize._models.transmission.household import Homes
from exactsize._models.transmission.offspring import CHILDLESS, Covariances, Offspring
from exactsize._planning.budget import Request, need_numbers

_USUAL_BITS = 192
_MOST_RATIONAL_TERMS = 20_000  # past this, fractions are slow, and thousands of digits long


@dataclass(frozen=True, eq=False)
class Contacts(Offspring):
    """Given a household's severity, a Poisson number of households of one type."""

    homes: Homes
    first: Sequence[Number]  # the chance that its first case is of each kind
    child: int

    @cached_property
    def means(self) -> Mapping[int, Number]:  # type: ignore[override]
        return {self.child: mean_offspring(self.homes, self.first)}

    def pgf(self, field: Field, z: Sequence[Value]) -> Value:
        homes = self.homes
        with homes.guarded(field):
            return homes.transform(field, self.first, field.number(homes.infecting_rate) * (1 - z[self.child]))

    def covariances(self, field: Field) -> Covariances:
        series = SeriesField(field, 1, 2)
        pgf = self.pgf(series, [series.variable(0) + 1] * (self.child + 1))
        mean, pairs = (series.coefficient(pgf, (k,)) for k in (1, 2))
        variance = 2 * pairs + mean - mean * mean
        return {
            (self.child, self.child): variance if isinstance(field, Balls) else field.rational(to_fraction(variance))
        }

    def most(self, weights: Sequence[float]) -> float:
        return math.inf if weights[self.child] > 0 else 0

    def seconds(self, bits: int, terms: int = 1) -> float:
        return self.homes.cost(bits, terms).seconds

    def series_products(self, degree: int) -> float:
        return self.homes.terms


def mean_offspring(homes: Homes, first: Sequence[Number]) -> Number:
    """A Fraction if it is a short one."""
    if (own := homes.own_offspring(first)) == 0 or not homes.spreads_within:
        return own
    if homes.terms <= _MOST_RATIONAL_TERMS:
        with suppress(IrrationalError, OversizedInputError):
            return to_fraction(homes.mean_offspring(SHORT_RATIONALS, first))

    @cache
    def ball(bits: int) -> arb:
        return homes.mean_offspring(BALLS, first)

    def evaluate(field: Field) -> Value:
        if not isinstance(field, Balls):
            raise IrrationalError("a household's mean outbreak has no short formula")
        return ball(ctx.prec)

    return Computed("computed", evaluate=evaluate)


def homes_of(model: Community, request: Request) -> Homes:
    need_numbers(model.symbols)
    request.allow(model.homes.cost(_USUAL_BITS), "the outbreaks within households this large")
    return model.homes


def of_community(model: Community, offspring: object, pgf: object) -> GaltonWatson:
    """An initial infective is never vaccinated. If that makes it more infectious, its household is a type apart."""
    if offspring is not None or pgf is not None:
        raise ModelError("a community fixes its own branching process, so it takes no offspring or pgf")
    homes = homes_of(model, Request())
    is_one_type = all(kind.infectivity == 1 for kind in homes.kinds)
    firsts = [homes.founder] if is_one_type else [homes.founder, homes.primary]
    width = len(firsts)
    laws = tuple(
        CHILDLESS if homes.own_offspring(first) == 0 else Contacts(homes, first, width - 1) for first in firsts
    )
    names = default_names(1) if is_one_type else ("initial", "later")
    people = Population((1,) * width, (model.infectives, 0)[:width], names, None, (ZERO,) * width)
    sentence = "The process counts households, not people, and each initial infective is in a household of its own."
    return GaltonWatson(people, laws, {}, [sentence], model)
