"""A vaccine, and who is given it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import ONE, ZERO, Number
from exactsize._arithmetic.lattice import Counts
from exactsize._errors import ModelError, unknown
from exactsize._models.inputs.keywords import single, spelt_plainly

LEAKY, ALL_OR_NOTHING = "leaky", "all-or-nothing"


@dataclass(frozen=True)
class Vaccine:
    """Either so many people in each group are ``vaccinated``, or each person is, with the chance ``coverage``."""

    vaccinated: Counts | None
    coverage: tuple[Number, ...] | None
    efficacy: Number
    mode: str
    infectivity: Number  # multiplies the hazards that a vaccinated case puts on others

    @property
    def susceptibility(self) -> Number:
        """What multiplies the hazards on a vaccinated person who is not immune."""
        return 1 - self.efficacy if self.mode == LEAKY else ONE

    @property
    def immunity(self) -> Number:
        """The chance that a vaccinated person is immune."""
        return ZERO if self.mode == LEAKY else self.efficacy

    def mean_vaccinated(self, group: int, people: int) -> Number:
        return Fraction(self.vaccinated[group]) if self.vaccinated else (self.coverage or ())[group] * people

    def keywords(self) -> dict[str, Any]:
        whom = {"coverage": single(self.coverage)} if self.coverage else {"vaccinated": single(self.vaccinated or ())}
        reduced = {} if self.infectivity == 1 else {"infectivity": self.infectivity}
        return whom | {"efficacy": self.efficacy, "mode": self.mode} | reduced

    def sentences(self) -> list[str]:
        """What it does."""
        if self.mode == LEAKY:
            effect = f"it multiplies each hazard of infection by {checked.readable(self.susceptibility)}"
        else:
            effect = f"a vaccinated person is immune with probability {checked.readable(self.efficacy)}"
        reduced = f"A vaccinated case's hazards on others are multiplied by {checked.readable(self.infectivity)}."
        return [f"The vaccine is {self.mode}: {effect}.", *[reduced] * (self.infectivity != 1)]


def under_hazard(chance: Number, factor: Number) -> Number:
    """The chance of an event once its hazard is multiplied."""
    if chance == 1:  # an infinite hazard stays so under any factor but 0
        return ZERO if factor == 0 else ONE
    return 1 - checked.apply("**", 1 - chance, factor)


def read_effect(efficacy: Any, mode: Any, infectivity: Any) -> tuple[Number, str, Number]:
    modes = {spelt_plainly(name): name for name in (LEAKY, ALL_OR_NOTHING)}
    if not isinstance(mode, str) or spelt_plainly(mode) not in modes:
        raise ModelError(unknown("mode", mode, modes.values()))
    factor = parameters.probability(infectivity, "infectivity")
    return parameters.probability(efficacy, "efficacy"), modes[spelt_plainly(mode)], factor
