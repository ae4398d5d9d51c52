"""What the user said of a branching process: its offspring laws, given directly or through a model."""

from dataclasses import dataclass, replace
from typing import Any

from exactsize._arithmetic import checked
from exactsize._arithmetic.expression import ONE, ZERO
from exactsize._errors import ModelError, NoLimitError
from exactsize._models.inputs import matrix
from exactsize._models.inputs.keywords import single, unpacked
from exactsize._models.model import Model, collective_model, in_words
from exactsize._models.population import (
    Population,
    count_kinds,
    counted,
    read_founders,
    read_names,
)
from exactsize._models.transmission import offspring
from exactsize._models.transmission.offspring import Offspring
from exactsize._models.vaccinated import Vaccinated
from exactsize._models.variables.discrete import Discrete
from exactsize._models.variables.roles import read_stated_count


@dataclass(frozen=True, eq=False)
class GaltonWatson:
    people: Population  # its infectives are the ancestors
    laws: tuple[Offspring, ...]
    keywords: dict[str, Any]  # with the model, they build it again
    sentences: list[str]
    model: Model | None = None

    def __str__(self) -> str:
        if self.model is not None:
            first, *rest = str(self.model).splitlines()
            return "\n".join([f"Branching limit. {first}", *rest, *(f"  {line}" for line in self.sentences)])
        people = self.people
        counts = [f"{people.label(j)}: {counted(m, 'ancestor')}." for j, m in enumerate(people.infectives)]
        first = f"Branching process: {counted(sum(people.infectives), 'ancestor')}."
        return in_words(first, counts * (people.kinds > 1) + self.sentences)


def of_model(model: Any, given: Any, pgf: Any) -> GaltonWatson:
    if isinstance(model, Vaccinated) and given is None and pgf is None:
        return _of_vaccinated(model)
    model = collective_model(model, "a branching limit")
    people = model.population
    if any(chance != 0 for chance in people.outside):
        raise NoLimitError("branching limit", "with outside > 0, the first generation grows with the population")
    if given is None and pgf is None:
        return GaltonWatson(people, tuple(map(model.offspring, range(people.kinds))), {}, [], model)
    return GaltonWatson(people, *_supplied(people, given, pgf), model)


def _of_vaccinated(model: Vaccinated) -> GaltonWatson:
    """The vaccinated are types of their own if they infect differently, or are counted apart."""
    divided = of_model(model.in_the_mean, None, None)
    if model.split or model.vaccine.infectivity != 1:
        return replace(divided, model=model)
    laws = tuple(offspring.relabelled(law, lambda kind: kind // 2) for law in divided.laws[::2])
    return GaltonWatson(model.population, laws, {}, [], model)


def of_offspring(given: Any, pgf: Any, ancestors: Any, groups: Any) -> GaltonWatson:
    keyword = "pgf" if given is None else "offspring"
    names = None if groups is None else read_names(groups)
    shape = unpacked(pgf if given is None else given, keyword)
    kinds = count_kinds({keyword: shape, "ancestors": unpacked(ancestors, "ancestors"), "groups": names})
    founders, names = read_founders(ancestors, names, kinds, "ancestors", "type")
    people = Population((1,) * kinds, founders, names, None, (ZERO,) * kinds)
    laws, keywords, sentences = _supplied(people, given, pgf)
    named = {"groups": names} if people.is_named else {}
    return GaltonWatson(people, laws, keywords | {"ancestors": single(people.infectives)} | named, sentences)


def _supplied(people: Population, given: Any, pgf: Any) -> tuple[tuple[Offspring, ...], dict[str, Any], list[str]]:
    if (given is None) == (pgf is None):
        raise ModelError("give offspring or pgf" + ("" if given is None else ", not both"))
    parents = [people.label(j) if people.kinds > 1 else "Each individual" for j in range(people.kinds)]
    if given is None:
        from exactsize._models.transmission.offspring_pgf import read_pgfs

        formulas = read_pgfs(pgf, people)
        lines = [
            f"{who} has children with the pgf {checked.readable(x)}."
            for who, (x, _) in zip(parents, formulas, strict=True)
        ]
        return tuple(law for _, law in formulas), {"pgf": single(tuple(x for x, _ in formulas))}, lines
    rows = matrix.read_matrix(given, people, "offspring", read_stated_count)
    shares = [people.shares(0)] if people.types else [{i: ONE} for i in range(people.kinds)]
    laws = tuple(offspring.of_row(row, lambda count, i: offspring.split(count, shares[i])) for row in rows)
    lines = []
    for who, row in zip(parents, rows, strict=True):
        if isinstance(row, Discrete):
            lines.append(f"{who} has children of all types together: {matrix.variable_text(row)}.")
            continue
        for i, count in enumerate(row):
            lines.append(f"{who} has children{f' in {parents[i]}' * (len(row) > 1)}: {matrix.variable_text(count)}.")
    return laws, {"offspring": matrix.shaped(rows, matrix.bare)}, lines
