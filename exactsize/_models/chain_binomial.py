"""Greenwood's and En'ko's models. Their infectives do not act independently, so they are not collective."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import ONE, ZERO, Expression, Number
from exactsize._arithmetic.lattice import Counts
from exactsize._errors import ModelError
from exactsize._models.keywords import checked_keywords
from exactsize._models.model import Model
from exactsize._models.population import Population, read_population
from exactsize._models.transmission.mechanisms import FixedChance


@dataclass(frozen=True, repr=False)
class ChainBinomialModel(Model):
    """In each generation, each susceptible escapes with a probability that depends on the number of infectives."""

    def _miss(self, infectives: int) -> Number:
        raise NotImplementedError

    @cached_property
    def _laws(self) -> dict[Number, FixedChance]:
        return {}

    def _acting(self, infectives: Counts) -> tuple[tuple[FixedChance, int], ...]:
        """The whole generation, as one infective."""
        (n,), (count,) = self._population.susceptibles, infectives
        if count == 0:
            return ()
        miss = self._miss(count) if n else ONE
        return ((self._laws.setdefault(miss, FixedChance(miss, n)), 1),)


@dataclass(frozen=True, repr=False)
class Greenwood(ChainBinomialModel):
    _name = "greenwood"
    _title = "Greenwood epidemic"
    _p: Number

    @property
    def p(self) -> Any:
        return parameters.shown(self._p)

    def _miss(self, infectives: int) -> Number:
        return 1 - self._p

    def _keywords(self) -> dict[str, Any]:
        return self._population.keywords() | {"p": self._p}

    def _rebuilt(self, keywords: dict[str, Any]) -> Model:
        return greenwood(**keywords)

    def _sentences(self) -> list[str]:
        return [
            f"While anyone is infectious, each susceptible is infected with probability {checked.readable(self._p)}."
        ]


@dataclass(frozen=True, repr=False)
class Enko(ChainBinomialModel):
    _name = "enko"
    _title = "En'ko epidemic"
    _contacts: Number

    @property
    def contacts(self) -> Any:
        return parameters.shown(self._contacts)

    def _miss(self, infectives: int) -> Number:
        others = self.susceptibles + self.infectives - 1
        if self._contacts == 0 or infectives >= others:
            return ONE if self._contacts == 0 else ZERO
        return Expression("**", (1 - Fraction(infectives, others), self._contacts))

    def _keywords(self) -> dict[str, Any]:
        return self._population.keywords() | {"contacts": self._contacts}

    def _rebuilt(self, keywords: dict[str, Any]) -> Model:
        return enko(**keywords)

    def _sentences(self) -> list[str]:
        contacts = checked.readable(self._contacts)
        return [f"In each generation, each susceptible makes {contacts} contacts among all the other people."]


@checked_keywords
def greenwood(*, susceptibles: Any, infectives: Any = 1, p: Any) -> Greenwood:
    """In each generation with any infectives, however many, each susceptible is infected with probability ``p``.

    >>> greenwood(susceptibles=4, p="1/5")
    greenwood(susceptibles=4, infectives=1, p='1/5')
    """
    return Greenwood(_one_group(susceptibles, infectives), parameters.probability(p, "p"))


@checked_keywords
def enko(*, susceptibles: Any, infectives: Any = 1, contacts: Any) -> Enko:
    """With i infectives among N people, each susceptible escapes with probability ``(1 - i/(N - 1))**contacts``.

    >>> enko(susceptibles=4, contacts=2)
    enko(susceptibles=4, infectives=1, contacts='2')
    """
    return Enko(_one_group(susceptibles, infectives), parameters.non_negative(contacts, "contacts"))


def _one_group(susceptibles: Any, infectives: Any) -> Population:
    people = read_population(susceptibles, infectives, None, None, 0)
    if people.kinds > 1:
        raise ModelError("susceptibles and infectives must be single counts: this model has one group")
    return people
