"""The SIR model with any law for the infectious period."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import ONE, Expression, Number, exp
from exactsize._arithmetic.lattice import Counts
from exactsize._errors import warn
from exactsize._models.inputs import matrix
from exactsize._models.inputs.keywords import single, unpacked, vector
from exactsize._models.inputs.survey import ContactMatrix, pair_rates, read_survey
from exactsize._models.model import CollectiveModel, constructs
from exactsize._models.population import Population, read_population
from exactsize._models.transmission import offspring
from exactsize._models.transmission.infective import Infective, independently
from exactsize._models.transmission.mechanisms import FixedChance, Pressure
from exactsize._models.variables.continuous import Exponential
from exactsize._models.variables.discrete import Constant
from exactsize._models.variables.roles import read_period
from exactsize._models.variables.variable import Period, RandomVariable, Variables
from exactsize._types import Names, Real, RealMatrix, Reals, Wholes

_UNIT_EXPONENTIAL = Exponential(mean=1)


@dataclass(frozen=True, repr=False)
class SIR(CollectiveModel):
    name = "sir"
    title = "SIR epidemic"
    rate_rows: matrix.Rates
    periods: tuple[RandomVariable, ...]
    _given: matrix.Rates | None = field(compare=False)
    given_r0: Number | None = field(compare=False)
    latent_periods: tuple[RandomVariable, ...] | None = None
    survey: matrix.Rates | None = field(default=None, compare=False)

    @property
    def rate(self) -> Any:
        """After any rescaling by ``r0``."""
        return matrix.shaped(self.rate_rows, parameters.shown)

    @property
    def period(self) -> Any:
        return single(self.periods)

    @property
    def latent(self) -> Any:
        return self.latent_periods and single(self.latent_periods)

    @property
    def contact_matrix(self) -> Any:
        return self.survey and matrix.shaped(self.survey, parameters.shown)

    @property
    def r0(self) -> Any:
        """As it was given, or None. ``branching(model).reproduction_number()`` computes it for any model."""
        return None if self.given_r0 is None else parameters.shown(self.given_r0)

    @property
    def known_r0(self) -> Number | None:
        return self.given_r0

    @property
    def is_per_pair(self) -> bool:
        return self.given_r0 is None

    def keywords(self) -> dict[str, Any]:
        given = {
            "rate": self._given and matrix.shaped(self._given),
            "contact_matrix": self.survey and matrix.shaped(self.survey),
            "r0": self.given_r0,
            "period": self.period,
            "latent": self.latent,
        }
        return self.population.keywords() | {key: value for key, value in given.items() if value is not None}

    def varied(self, rates: matrix.Rates, periods: tuple[RandomVariable, ...]) -> "SIR":
        """The same people, with these ``rates`` and ``periods`` and no ``r0``."""
        return SIR(self.population, rates, periods, rates, None, self.latent_periods)

    def divided(self, people: Population, giving: Sequence[Number], receiving: Sequence[Number]) -> "SIR":
        """For ``people`` in whom each group is several, with hazards multiplied by ``giving`` and ``receiving``."""
        rates = tuple(
            tuple(rate * by * to for rate in row for to in receiving) for row in self.rate_rows for by in giving
        )
        return SIR(people, rates, tuple(period for period in self.periods for _ in giving), rates, None)

    def scaled(self, factor: Fraction) -> "SIR":
        return self.varied(tuple(tuple(rate * factor for rate in row) for row in self.rate_rows), self.periods)

    def transposed(self) -> "SIR | None":
        columns = matrix.transposed(self.rate_rows)
        return self.varied(columns, self.periods) if columns else None

    @property
    def alike(self) -> list[Counts]:
        return super().alike if self.types else self.population.alike(self.rate_rows, self.periods)

    def merged(self, parts: Sequence[Counts]) -> "SIR":
        rates = matrix.merged(self.rate_rows, parts)
        return SIR(self.population.merged(parts), rates, tuple(self.periods[part[0]] for part in parts), rates, None)

    def infective(self, j: int) -> Infective:
        rates, sizes = self.rate_rows[j], self.population.susceptibles

        def lasting(period: RandomVariable) -> Infective:
            if all(rate == 0 for rate in rates) or period._mean == 0:
                return independently([FixedChance(ONE, n) for n in sizes])
            if isinstance(period, Constant):
                misses = (exp(-(rate * period._mean)) for rate in rates)
                return independently([FixedChance(miss, n) for miss, n in zip(misses, sizes, strict=True)])
            assert isinstance(period, Period)
            return Pressure(rates, period, sizes)

        return matrix.over_values(self.periods[j], lasting)

    def offspring(self, j: int) -> offspring.Offspring:
        people = self.population
        means = {
            kind: rate * people.susceptibles[group] * share
            for group, rate in enumerate(self.rate_rows[j])
            for kind, share in people.shares(group).items()
        }
        return offspring.mixed_poisson(self.periods[j], means)

    def sentences(self) -> list[str]:
        lines = []
        for j, (row, period) in enumerate(zip(self.rate_rows, self.periods, strict=True)):
            for target, rate in enumerate(row):
                source, whom = self.population.pair(j, target)
                lines.append(f"{source} infects {whom} at rate {checked.readable(rate)}.")
            lasting = "of" if isinstance(period, Constant) else "drawn from"
            lines.append(
                f"{self.population.pair(j, 0)[0]} is infectious for a period {lasting} {matrix.variable_text(period)}."
            )
        for j, latent in enumerate(self.latent_periods or ()):
            whose = f" in {self.population.label(j)}" * (self.population.kinds > 1)
            lasting = "of" if isinstance(latent, Constant) else "drawn from"
            lines.append(f"A new case{whose} is first latent for a period {lasting} {matrix.variable_text(latent)}.")
        return lines + matrix.r0_sentences(self.given_r0)


@constructs(SIR)
def sir(
    *,
    susceptibles: Wholes,
    infectives: Wholes | None = None,
    rate: RealMatrix | None = None,
    period: Variables = _UNIT_EXPONENTIAL,
    r0: Real | None = None,
    groups: Names | None = None,
    types: Reals | None = None,
    outside: Reals = 0,
    latent: Variables | None = None,
    contact_matrix: ContactMatrix | None = None,
) -> SIR:
    """For a random ``period`` D, an infective meets each susceptible at ``rate``: ``q(k) = E exp(-k rate D)``.

    The rate is per pair. With groups, ``rate[i][j]`` is for an infective of group i and a susceptible of group j.
    ``r0`` alone means ``rate = r0 / (susceptibles * mean period)``; with a matrix, it rescales the matrix.

    Args:
        susceptibles: How many can be infected, without the initial infectives: a count, or one per group.
        infectives: How many are infectious at the start, per group or type; 1 by default if there is one group.
        rate: Per pair: one value, one per type, or a matrix in which the row infects the column.
        period: The law of the infectious period, for all or per group or type. A number is a fixed length.
        r0: The reproduction number of the model as written, to which it is scaled.
        groups: The names of the groups or types. Labels on a pandas argument serve too.
        types: The chance that a new case is of each type. The susceptibles are then one group.
        outside: The chance that a susceptible is infected from outside, for all groups or for each.
        latent: The law of the time from infection to infectiousness, which makes it SEIR. The final size ignores it.
        contact_matrix: With ``r0``, a survey's table, as lists, an array, a DataFrame or a file. Entry (i, j) is the
            mean number of contacts that one person of group i has with group j.

    >>> print(sir(susceptibles=1000, r0=2, period="gamma(shape=2, mean=5)"))
    SIR epidemic: 1,000 susceptibles and 1 infective.
      An infective infects each susceptible at rate 1/2500.
      An infective is infectious for a period drawn from gamma(shape=2, mean=5).
      The reproduction number is 2.
    """
    people = read_population(susceptibles, infectives, groups, types, outside)
    survey = None if contact_matrix is None else read_survey(contact_matrix, people, r0, "rate" * (rate is not None))
    target = matrix.check_r0(r0, rate, people, "rate")
    periods = vector(period, people.kinds, "period", _read_period, people.noun)
    if target is not None:
        _warn_if_cancelled(period)
    given = None if rate is None else matrix.read_matrix(rate, people, "rate", parameters.non_negative)
    rates = (
        given
        if target is None
        else matrix.rescaled(
            pair_rates(survey, people) if survey else given, [x._mean for x in periods], people, target, "rate"
        )
    )
    assert rates is not None
    latents = None if latent is None else vector(latent, people.kinds, "latent", _read_period, people.noun)
    return SIR(people, rates, periods, given, target, latents, survey)


def _warn_if_cancelled(period: Any) -> None:
    """``r0`` leaves no trace of a constant period's length, so a word that was meant as a law would go unseen."""
    entries = unpacked(period, "period")
    for entry in entries if isinstance(entries, tuple) else [entries]:
        value = unpacked(entry, "period")
        if isinstance(value, Expression) and any(not symbol.is_quoted for symbol in value.symbols):
            warn(
                f"period: {value} was read as the length of a constant period; write constant({value}) if that is "
                f"meant, or a law such as exponential(mean={value})"
            )


def _read_period(value: Any, name: str) -> RandomVariable:
    return matrix.scalar(read_period(value, name), name)
