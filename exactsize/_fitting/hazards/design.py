"""Covariates as columns of numbers: levels, interactions, and the checks that each effect can be estimated."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from exactsize._errors import DataError, ModelError, quoted
from exactsize._fitting.data.covariates import ROLES, Covariate, Traits
from exactsize._fitting.data.outbreaks import Outbreaks
from exactsize._types import Array

MOST_PARAMETERS = 50
_COLLINEAR = 1e-7  # what is left of a column of length 1, once the earlier ones are taken out
_FAR_FROM_ZERO = 20  # standard deviations


class Term(NamedTuple):
    """A product of covariates. Each factor is a number, or 1 at one level and 0 at the others."""

    role: str
    factors: tuple[tuple[int, str | None], ...]  # a position among the traits, and the level
    name: str


@dataclass(frozen=True)
class Design:
    terms: tuple[Term, ...] = ()
    levels: Mapping[tuple[str, int], tuple[str, ...]] = field(default_factory=dict)  # by role, the reference first
    covariates: tuple[Covariate, ...] = ()
    link: str = "cloglog"

    @classmethod
    def of(cls, data: Outbreaks, link: str) -> "Design":
        terms, levels, covariates = [], {}, data.covariates
        for role, asked in data.study.covariates.items():
            people = concerned(data, role)
            for positions in (data.factors[text] for text in asked):
                choices: list[list[tuple[int, str | None]]] = []
                for i in positions:
                    if not covariates[i].is_numeric:
                        levels[role, i] = covariates[i].in_order({traits[i] for traits in people})
                        if len(levels[role, i]) < 2:
                            raise _constant(role, covariates[i].name)
                    choices.append([(i, x) for x in levels[role, i][1:]] if (role, i) in levels else [(i, None)])
                if (count := math.prod(map(len, choices))) > MOST_PARAMETERS:
                    name = quoted(":".join(covariates[i].name for i in positions))
                    raise DataError(
                        f"{name} has {count:,} levels to estimate; join them into {MOST_PARAMETERS} or fewer"
                    )
                for factors in product(*choices):
                    names = (covariates[i].name + ("" if level is None else f"={level}") for i, level in factors)
                    terms.append(Term(role, factors, ":".join([role, *names])))
        if len({term.name for term in terms}) < len(terms):
            raise ModelError("covariates names a column twice in one role")
        return cls(tuple(terms), levels, covariates, link)

    def of_role(self, role: str) -> list[Term]:
        return [term for term in self.terms if term.role == role]

    def matrix(self, role: str, people: Sequence[Traits], lift: Callable[[Fraction], Any] = float) -> Array:
        """A row for each person, and a column for each term."""
        terms = self.of_role(role)
        found = np.ones((len(people), len(terms)), float if lift is float else object)
        for column, term in enumerate(terms):
            for i, level in term.factors:
                values: list[Any] = [traits[i] for traits in people]
                found[:, column] *= np.array([lift(x) if level is None else int(x == level) for x in values])
        return found

    def references(self) -> list[str]:
        """In words, those whom the model's own parameters describe."""
        words = (
            f"{self.covariates[i].name} = {0 if level is None else self.levels[term.role, i][0]}"
            for term in self.terms
            for i, level in term.factors
        )
        return list(dict.fromkeys(words))

    def separated_references(self, data: Outbreaks) -> Iterator[str]:
        """A search shows when another level is separated. When the reference is, every ratio to it runs away."""
        seen = {(x.traits, x.state) for record in data.counts for x in record.members if x.state in ("ill", "well")}
        for (role, i), (reference, *others) in self.levels.items():
            states = {state for traits, state in seen if traits[i] == reference}
            if role == "susceptibility" and len(states) == 1 and len(others) > 1:
                yield (
                    f"Separation: {'all' if 'ill' in states else 'none'} of the susceptibles with "
                    f"{self.covariates[i].name} = {reference} were infected, so ratios to that level may be unbounded. "
                    "The reference is the first level in alphabetical order: rename them to put another first."
                )

    def survey(self, data: Outbreaks) -> "Survey":
        """Refuses terms whose effects the data cannot tell apart."""
        survey = Survey({}, set())
        for role in filter(self.of_role, ROLES):
            terms, columns = self.of_role(role), self.matrix(role, concerned(data, role))
            _check_independent(terms, columns)
            for term, column in zip(terms, columns.T, strict=True):
                is_flag = bool(np.isin(column, (0, 1)).all())
                survey.spreads[term.name] = 1.0 if is_flag else 2 * float(column.std())
                if is_flag and len(term.factors) == 1 and len(self.levels.get((role, term.factors[0][0]), "")) <= 2:
                    survey.flags.add(term.name)
                if not is_flag and abs(column.mean()) > _FAR_FROM_ZERO * column.std():
                    raise DataError(
                        f"{quoted(term.name)} is near {column.mean():.4g} for everybody, but the model's own "
                        "parameters are those of somebody for whom it is 0; subtract a typical value from the column"
                    )
        return survey


class Survey(NamedTuple):
    spreads: dict[str, float]  # of each term
    flags: set[str]  # the terms that divide people in two


def concerned(data: Outbreaks, role: str) -> list[Traits]:
    """The different traits of the people on whom a role can act."""
    members = (member for record in data.counts for member in record.members)
    return list(dict.fromkeys(x.traits for x in members if role == "infectivity" or x.state != "index"))


def _constant(role: str, name: str) -> DataError:
    among = "" if role == "infectivity" else " among the susceptibles"
    return DataError(
        f"the covariate {quoted(name)} does not vary{among}, so its effect on {role} cannot be estimated; leave it out"
    )


def _check_independent(terms: list[Term], columns: Array) -> None:
    for term, column in zip(terms, columns.T, strict=True):
        if (column == column[0]).all():
            raise _constant(term.role, term.name.partition(":")[2])
    centred = columns - columns.mean(axis=0)
    triangle: Any = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")
    for i, term in enumerate(terms):
        if i >= len(triangle) or abs(triangle[i, i]) < _COLLINEAR:
            shares = np.linalg.solve(triangle[:i, :i], triangle[:i, i])
            others = ", ".join(quoted(x.name) for x, share in zip(terms, shares, strict=False) if abs(share) > 1e-6)
            raise DataError(
                f"{quoted(term.name)} is collinear with {others}, so their effects cannot be told apart; leave one out"
            )
