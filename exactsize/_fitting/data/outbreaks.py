"""Observed outbreaks, whichever table they came from, and the checks on each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from operator import getitem
from typing import Any, NamedTuple

from exactsize._arithmetic.lattice import Counts, minus
from exactsize._errors import DataError
from exactsize._fitting.data.covariates import Covariate, Traits
from exactsize._models.inputs.keywords import single
from exactsize._models.population import default_names

_MOST_HOUSEHOLDS = 10**12


class Household(NamedTuple):
    """With types, or causes, there is one count of susceptibles and several of infectives."""

    susceptibles: Counts
    infectives: Counts
    generations: int | None  # for which it was observed; None if to the end

    @property
    def size(self) -> int:
        return sum(self.susceptibles) + sum(self.infectives)

    @property
    def is_finished(self) -> bool:
        """Whether its cases are a final size."""
        return self.generations is None or self.generations >= sum(self.susceptibles)

    def count_of(self, role: str) -> int:
        """Its ``size``, or its ``susceptibles`` or ``infectives`` in all."""
        return self.size if role == "size" else sum(getattr(self, role))

    def merged(self) -> "Household":
        return Household((sum(self.susceptibles),), (sum(self.infectives),), self.generations)


class Member(NamedTuple):
    """People of one household who are alike in all that was recorded."""

    group: int
    state: str  # index, ill, well or untested
    traits: Traits
    number: int


class Record(NamedTuple):
    household: Household
    cases: Counts
    chain: Counts = ()  # the cases of each generation, from the initial infectives on
    stratum: str = ""
    members: tuple[Member, ...] = ()  # only if there are covariates, or people may be untested

    def people(self, traits: Traits = ()) -> tuple[Member, ...]:
        """The members; or if they are not listed, those that the counts imply, all with these traits."""
        if self.members:
            return self.members
        room, initial, _ = self.household
        counts = {"index": initial, "ill": self.cases, "well": minus(room, self.cases)}
        return tuple(Member(i, state, traits, n) for state in counts for i, n in enumerate(counts[state]) if n)

    def tested(self) -> Counts:
        room = list(self.household.susceptibles)
        for member in self.members:
            room[member.group] -= member.number * (member.state == "untested")
        return tuple(room)

    def choices(self) -> tuple[int, int]:
        """The ways to choose so many cases from each group, and from all the groups as one."""
        room = self.tested()
        return math.prod(map(math.comb, room, self.cases)), math.comb(sum(room), sum(self.cases))


class Default(NamedTuple):
    """A count that a table overrides without complaint, such as the susceptibles that every model file must have."""

    value: Any


@dataclass(frozen=True)
class Study:
    """What the user says of the data."""

    susceptibles: Any = None  # these five serve a table that has no such column
    infectives: Any = None
    size: int | None = None
    generations: int | None = None
    groups: tuple[str, ...] | None = None
    has_outside: bool = False
    includes_infectives: bool | None = None  # None if the user has not said
    zero_truncated: bool | None = None
    chains: bool = False
    by: str | None = None
    covariates: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by role
    sums_unknown: bool = False
    defaults: frozenset[str] = frozenset()  # the keywords that were given as a `Default`


@dataclass
class Outbreaks:
    study: Study
    groups: tuple[str, ...]
    counts: dict[Record, int] = field(default_factory=dict)
    places: dict[Record, str] = field(default_factory=dict)  # where each is first seen
    origin: str = ""  # how the table was read
    doubts: list[str] = field(default_factory=list)  # about that reading
    remedy: str = ""  # for too many cases, if the infectives were assumed
    cases_are_plain: bool = False  # whether the layout itself keeps the initial infectives out of the cases
    group_column: str = ""  # its heading, if people were divided by one
    are_infectives_placed: bool = True  # else their groups are not known, and they are all put in the first
    columns: Mapping[str, Any] = field(default_factory=dict)  # the headings that the user named
    covariates: tuple[Covariate, ...] = ()
    factors: dict[str, tuple[int, ...]] = field(default_factory=dict)  # of each term, by position among those

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    def add(
        self, record: Record, count: int, place: str, columns: list[str] | None = None, traits: Traits = ()
    ) -> None:
        """``columns`` names the place of each group's cases, if they have their own. ``traits`` are the household's."""
        household, cases = record.household, record.cases
        places = columns or [place] * len(cases)
        if not count:
            return
        if self.study.includes_infectives and not record.chain:
            for seen, initial, where in zip(cases, household.infectives, places, strict=True):
                if seen < initial:
                    raise DataError(f"{where}: {seen} cases cannot include {initial} initial infectives")
            record = record._replace(cases=(cases := minus(cases, household.infectives)))
        may_include = not (self.study.includes_infectives or record.chain)
        _check_room(
            record,
            places,
            may_include * f"{self.remedy}; if the cases count the index cases too, pass includes_infectives=True",
        )
        if self.study.zero_truncated and not any(cases):
            raise DataError(f"{places[0]}: zero truncation leaves out households with no case, but this is one")
        if not self.study.chains:
            record = record._replace(chain=())
        if traits:
            if len(household.susceptibles) < len(cases):
                raise DataError("covariates cannot go with types; give the susceptibles of each group")
            record = record._replace(members=record.people(traits))
        self.counts[record] = self.counts.get(record, 0) + count
        self.places.setdefault(record, places[0])

    def interpret(self, meanings: list[dict[Any, Any]]) -> None:
        """Put what each covariate's cells mean in their place."""
        counts, places = self.counts, self.places
        self.counts, self.places = {}, {}
        for read, count in counts.items():
            members = (x._replace(traits=tuple(map(getitem, meanings, x.traits))) for x in read.members)
            record = read._replace(members=tuple(members))
            self.counts[record] = self.counts.get(record, 0) + count
            self.places.setdefault(record, places[read])

    def check_total(self) -> None:
        if not 0 < self.total <= _MOST_HOUSEHOLDS:
            raise DataError("there may be at most 10**12 households" if self.total else "it counts no households")

    def strata(self) -> dict[str, "Outbreaks"]:
        parts: dict[str, Outbreaks] = {}
        for record, count in self.counts.items():
            parts.setdefault(record.stratum, replace(self, counts={})).counts[record] = count
        return dict(sorted(parts.items()))

    def merged(self) -> "Outbreaks":
        """With the groups added up."""
        whole = replace(self, groups=default_names(1), counts={}, places={})
        for record, count in self.counts.items():
            total = record._replace(household=record.household.merged(), cases=(sum(record.cases),))
            whole.counts[total] = whole.counts.get(total, 0) + count
            whole.places.setdefault(total, self.places[record])
        return whole


def _check_room(record: Record, places: list[str], hint: str) -> None:
    (susceptibles, infectives, _), cases = record.household, record.cases
    if len(susceptibles) < len(cases):
        cases, infectives = (sum(cases),), (sum(infectives),)
    for seen, room, initial, place in zip(cases, susceptibles, infectives, places, strict=False):
        if seen > room:
            hint *= seen <= room + initial
            raise DataError(f"{place}: there are more cases than susceptibles, {seen} against {room}{hint}")


def in_words(household: Household) -> str:
    return f"susceptibles {single(household.susceptibles)} and infectives {single(household.infectives)}"
