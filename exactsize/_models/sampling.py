"""Models in which each infective draws its contacts from the initial susceptibles."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactsize._arithmetic.expression import exp
from exactsize._models.inputs import matrix
from exactsize._models.inputs.keywords import read_flag
from exactsize._models.model import CollectiveModel, constructs
from exactsize._models.population import read_population
from exactsize._models.transmission import offspring
from exactsize._models.transmission.infective import Infective
from exactsize._models.transmission.mechanisms import DrawsWithoutReplacement, DrawsWithReplacement, FixedChance
from exactsize._models.variables.discrete import Constant, Discrete, Poisson
from exactsize._models.variables.roles import read_stated_count, scaled_count
from exactsize._models.variables.variable import Count, RandomVariable, VariableMatrix
from exactsize._types import Names, Reals, Wholes


@dataclass(frozen=True, repr=False)
class Sampling(CollectiveModel):
    name = "sampling"
    title = "Epidemic by sampled contacts"
    scaled_noun = "mean"
    contact_rows: tuple[matrix.Row, ...]
    replace: bool

    @property
    def contacts(self) -> Any:
        return matrix.shaped(self.contact_rows)

    def keywords(self) -> dict[str, Any]:
        contacts = matrix.shaped(self.contact_rows, matrix.bare)
        return self.population.keywords() | {"contacts": contacts, "replace": self.replace}

    def _varied(self, contacts: tuple[matrix.Row, ...] | None) -> "Sampling | None":
        return Sampling(self.population, contacts, self.replace) if contacts else None

    def scaled(self, factor: Fraction) -> "Sampling | None":
        return self._varied(matrix.changed(self.contact_rows, lambda count: scaled_count(count, factor)))

    def transposed(self) -> "Sampling | None":
        return self._varied(matrix.transposed(self.contact_rows))

    def infective(self, j: int) -> Infective:
        def toward(contacts: RandomVariable, target: int) -> Infective:
            assert isinstance(contacts, Count)
            n = self.population.susceptibles[target]
            if self.replace and isinstance(contacts, Poisson) and n:  # each person is drawn independently
                return FixedChance(exp(-contacts._mean / n), n)
            return (DrawsWithReplacement if self.replace else DrawsWithoutReplacement)(contacts, n)

        return matrix.row_law(self.contact_rows[j], toward)

    def offspring(self, j: int) -> offspring.Offspring:
        return offspring.of_row(
            self.contact_rows[j], lambda count, i: offspring.split(count, self.population.shares(i))
        )

    def sentences(self) -> list[str]:
        lines = []
        for j, row in enumerate(self.contact_rows):
            source = self.population.pair(j, 0)[0]
            if isinstance(row, Discrete):
                lines.append(f"{source} draws its contacts in all groups together from {matrix.variable_text(row)}.")
                continue
            for target, contacts in enumerate(row):
                where = f" in {self.population.pair(j, target)[1]}" if len(row) > 1 else ""
                drawn = "" if isinstance(contacts, Constant) else "drawn from "
                lines.append(f"{source} makes a number of contacts{where}: {drawn}{matrix.variable_text(contacts)}.")
        manner = "with" if self.replace else "without"
        return [*lines, f"Contacts are chosen among the initial susceptibles, {manner} replacement."]


@constructs(Sampling)
def sampling(
    *,
    susceptibles: Wholes,
    infectives: Wholes | None = None,
    contacts: VariableMatrix,
    replace: bool = True,
    groups: Names | None = None,
    types: Reals | None = None,
    outside: Reals = 0,
) -> Sampling:
    """Each infective picks R = ``contacts`` of the n initial susceptibles, and infects those still susceptible.

    With replacement ``q(k) = E (1 - k/n)**R``. Without, ``q(k) = E C(n - k, R) / C(n, R)``, with R capped at n.
    With groups, ``contacts[i][j]`` is how many an infective of group i picks in group j.

    Args:
        susceptibles: How many can be infected, without the initial infectives: a count, or one per group.
        infectives: How many are infectious at the start, per group or type; 1 by default if there is one group.
        contacts: A count or its law, one per type, or a matrix in which the row picks in the column.
        replace: Whether one person can be picked twice.
        groups: The names of the groups or types. Labels on a pandas argument serve too.
        types: The chance that a new case is of each type. The susceptibles are then one group.
        outside: The chance that a susceptible is infected from outside, for all groups or for each.

    >>> sampling(susceptibles=10, contacts="poisson(mean=2)", replace=False)
    sampling(susceptibles=10, infectives=1, contacts='poisson(mean=2)', replace=False)
    """
    people = read_population(susceptibles, infectives, groups, types, outside)
    return Sampling(
        people, matrix.read_matrix(contacts, people, "contacts", read_stated_count), read_flag(replace, "replace")
    )
