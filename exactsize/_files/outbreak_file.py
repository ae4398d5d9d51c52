"""The layouts in which outbreaks are tabulated: by household, by chain, by person, and wide."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from exactsize._arithmetic import parameters
from exactsize._arithmetic.lattice import Counts
from exactsize._errors import DataError, ModelError, concerning, quoted
from exactsize._files import cells, headings, table, table_file
from exactsize._files.outbreaks import Household, Outbreaks, Record, Study
from exactsize._models.keywords import unpacked, vector
from exactsize._models.population import default_names, read_names

Row: TypeAlias = dict[int, Any]  # the cells that are read, by column

_TO_THE_END = ("inf", "infinity", "all", "end", "final")


def read(source: Any, study: Study, form: table.Form) -> Outbreaks:
    with concerning(table_file.label(source, "the data")):
        sheet = table_file.read(source, headings.is_known, form)
        if not any(sheet.header):
            raise DataError("it has no header; the usual one is susceptibles,infectives,cases,count")
        reader = _Reader(sheet, study)
        outbreaks = reader.read()
        outbreaks.check_total()
    outbreaks.origin = f"Read as {'; '.join(sheet.how + reader.columns.words() + reader.assumed)}."
    return outbreaks


class _Person(NamedTuple):
    group: str
    state: str
    stratum: str
    generations: int | None


@dataclass
class _Reader:
    sheet: table.Table
    study: Study
    assumed: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.by = None if self.study.by is None else self.sheet.column(self.study.by)
        self.columns = headings.Headings.of(self.sheet, self.by)
        self.columns.used.update({} if self.by is None else {self.by: ""})
        self.generations = self.columns.take("generations")

    def read(self) -> Outbreaks:
        has = self.columns.has
        if has("chain"):
            return self.by_chain()
        if self.study.chains:
            raise DataError("chains=True needs a column named 'chain'")
        if has("household") and has("index") and not (has("susceptibles") or has("infectives")):
            return self.by_person()
        sized = {i: size for i, x in enumerate(self.sheet.header) if i and (size := headings.household_size(x))}
        named = {column for found in self.columns.found.values() for column in found}
        first = max((i for i in range(min(sized, default=0)) if i not in (self.by, self.generations)), default=None)
        if first is not None and named <= {*sized, first, self.generations}:
            return self.wide(first, sized)
        if has("household") and not any(role in ("susceptibles", "size") for role, _ in self.columns.found):
            return self.by_person() if self.study.susceptibles is None else self.by_household()
        return self.by_household()

    def rows(self) -> Iterator[tuple[int, Row, int]]:
        """The different rows, in the columns that have been taken."""
        used = list(self.columns.used)
        return ((line, dict(zip(used, row, strict=True)), times) for line, row, times in self.sheet.tallied(used))

    def whole(self, row: Row, line: int, column: int) -> int:
        return self.sheet.whole(row[column], line, column)

    def stratum(self, row: Row, line: int) -> str:
        return "" if self.by is None else self.sheet.label(row[self.by], line, self.by)

    def observed_for(self, row: Row, line: int) -> int | None:
        if self.generations is None:
            return self.study.generations
        is_whole = cells.text_of(row[self.generations]).lower() in _TO_THE_END
        return None if is_whole else self.whole(row, line, self.generations)

    def ordered(self, spellings: dict[str, str]) -> dict[str, str]:
        """The groups' keys and names, in the user's order if there is one."""
        given = self.study.groups
        if given is None or list(spellings) == [""]:
            return spellings
        if sorted(name.lower() for name in given) != sorted(spellings):
            raise DataError(f"groups is {quoted(given)}, but the table's are {quoted(tuple(spellings.values()))}")
        return {name.lower(): name for name in given}

    def outbreaks(self, groups: dict[str, str]) -> Outbreaks:
        try:
            return Outbreaks(self.study, default_names(1) if "" in groups else read_names(list(groups.values())))
        except ModelError as error:
            raise DataError(str(error)) from None

    def constant(self, role: str, width: int) -> Counts:
        """For a table that has no column of susceptibles, or none of infectives."""
        given = getattr(self.study, role)
        if given is None and role == "infectives" and (width == 1 or self.study.has_outside):
            given = int(not self.study.has_outside)
        if given is None:
            raise DataError(f"no column gives the {role}; {headings.advice(role)}, or pass {role}=NUMBER")
        width = 1 if role == "susceptibles" and not isinstance(unpacked(given, role), tuple) else width
        counts = vector(given, width, role, parameters.count, "group")
        self.assumed.append(f"{role} taken to be {', '.join(map(str, counts))} throughout")
        return counts

    def counts(self, role: str, groups: list[str]) -> Callable[[Row, int], Counts]:
        if role == "susceptibles" and not any(self.columns.has(role, group) for group in groups):
            groups = [""] if self.columns.has(role) else groups  # types share their susceptibles
        if len(groups) == 1 and self.columns.has(role):
            groups = [""]
        if role != "cases" and not any(self.columns.has(role, group) for group in {"", *groups}):
            counts = self.constant(role, len(groups))
            return lambda row, line: counts
        columns = [self.columns.need(role, group) for group in groups]
        return lambda row, line: tuple(self.whole(row, line, column) for column in columns)

    def susceptibles(self, groups: list[str]) -> Callable[[Row, int, Counts], Counts]:
        """From their own columns, or from the size and the infectives."""
        if len(groups) > 1 or self.columns.has("susceptibles") or not self.columns.has("size"):
            counts = self.counts("susceptibles", groups)
            return lambda row, line, infectives: counts(row, line)
        column = self.columns.need("size")
        return lambda row, line, infectives: self.others(self.whole(row, line, column), infectives, line, column)

    def others(self, size: int, infectives: Counts, line: int, column: int) -> Counts:
        if size < infectives[0]:
            raise DataError(
                f"{self.sheet.place(line, column)}: {size} people cannot include {infectives[0]} infectives"
            )
        return (size - infectives[0],)

    def counting(self) -> int | None:
        return self.columns.take("count") if self.columns.has("count") else self.columns.take("n")

    def collect(self, outbreaks: Outbreaks, record_of: Callable[[Row, int], Record], cases: list[int]) -> Outbreaks:
        counting, place = self.counting(), self.sheet.place
        rows = [(line, row, times, record_of(row, line)) for line, row, times in self.rows()]
        if counting is not None and self.columns.used[counting] == "n":
            self.columns.used[counting] = "count"
            if all(self.whole(row, line, counting) == record.household.size for line, row, _, record in rows):
                self.columns.used[counting], counting = "the household's size, which it equals", None
        for line, row, times, record in rows:
            count = times * (1 if counting is None else self.whole(row, line, counting))
            outbreaks.add(record, count, place(line), [place(line, column) for column in cases])
        if counting is None:
            self.sheet.how.append(f"one household to a {self.sheet.unit}")
        return outbreaks

    def by_household(self) -> Outbreaks:
        groups = self.ordered({key: self.columns.spellings.get(key, "") for key in self.columns.groups()})
        keys = list(groups)
        cases = [self.columns.need("cases", key) for key in keys]
        susceptibles, infectives = self.susceptibles(keys), self.counts("infectives", keys)

        def record_of(row: Row, line: int) -> Record:
            initial = infectives(row, line)
            household = Household(susceptibles(row, line, initial), initial, self.observed_for(row, line))
            seen = tuple(self.whole(row, line, column) for column in cases)
            return Record(household, seen, (), self.stratum(row, line))

        return self.collect(self.outbreaks(groups), record_of, cases)

    def by_chain(self) -> Outbreaks:
        column, susceptibles = self.columns.need("chain"), self.susceptibles([""])
        self.assumed.append("chains kept whole" if self.study.chains else "chains reduced to their final sizes")

        def record_of(row: Row, line: int) -> Record:
            with concerning(self.sheet.place(line, column)):
                chain = _chain(row[column])
            last = self.observed_for(row, line)
            if last is not None and any(chain[last + 1 :]):
                raise DataError(f"{self.sheet.place(line, column)}: the chain goes on past generation {last}")
            household = Household(susceptibles(row, line, chain[:1]), chain[:1], last)
            return Record(
                household, (sum(chain[1:]),), chain[: None if last is None else last + 1], self.stratum(row, line)
            )

        return self.collect(self.outbreaks({"": ""}), record_of, [column])

    def wide(self, first: int, sized: dict[int, tuple[int, bool]]) -> Outbreaks:
        sheet, outbreaks, initial = self.sheet, self.outbreaks({"": ""}), self.constant("infectives", 1)
        if headings.household_size(sheet.header[first]):
            raise DataError("the first column of a wide table must hold the number of cases")
        for column in range(first + 1, len(sheet.header)):
            if column not in (*sized, self.by, self.generations) and not cells.is_total(sheet.header[column]):
                raise DataError(f"column {sheet.heading(column)} of this wide table is not headed by a household size")
        sheet.reads_totals = True
        self.columns.used.update(dict.fromkeys([first, *sized], ""))
        sheet.how.append("a wide table, with cases down and household sizes across")
        shift, sums = initial[0] * self.study.includes_infectives, Counter[int]()
        for line, row, times in self.rows():
            if cells.is_total(row[first]) or cells.plain_name(row[first]) == "all":
                self.check_totals(row, line, sums)
                continue
            cases, last, stratum = self.whole(row, line, first), self.observed_for(row, line), self.stratum(row, line)
            for column, (size, is_net) in sized.items():
                room = (size,) if is_net else self.others(size, initial, line, column)
                if self.study.zero_truncated <= cases - shift <= room[0] or not cells.is_missing(row[column]):
                    sums[column] += (count := times * self.whole(row, line, column))
                    record = Record(Household(room, initial, last), (cases,), (), stratum)
                    outbreaks.add(record, count, sheet.place(line, column))
        return outbreaks

    def check_totals(self, row: Row, line: int, sums: Counter[int]) -> None:
        for column, total in sums.items():
            if not cells.is_missing(row[column]) and self.whole(row, line, column) != total:
                raise DataError(f"{self.sheet.place(line, column)}: the counts above this total add up to {total}")
        sums.clear()

    def by_person(self) -> Outbreaks:
        self.study = replace(self.study, includes_infectives=False)  # the flags say who is who
        ill = self.columns.need("case" if self.columns.has("case") else "cases")
        homes = self.homes(ill)
        groups = self.ordered({x: x for x in sorted({person.group for people in homes for person in people})})
        outbreaks = self.outbreaks(groups)
        for people, (line, count) in homes.items():
            if len({person.generations for person in people}) > 1:
                raise DataError(f"{self.sheet.place(line, self.generations)}: it differs within this household")
            tally = Counter((person.group, person.state) for person in people)
            initial, cases = (tuple(tally[group, state] for group in groups) for state in ("index", "ill"))
            room = tuple(tally[group, "ill"] + tally[group, "well"] for group in groups)
            record = Record(Household(room, initial, people[0].generations), cases, (), people[0].stratum)
            outbreaks.add(record, count, self.sheet.place(line, ill))
        self.sheet.how.append(f"one person to a {self.sheet.unit}")
        return outbreaks

    def homes(self, ill: int) -> dict[tuple[_Person, ...], list[int]]:
        """The different lists of members, each with its first line and how many households have it."""
        sheet, columns = self.sheet, self.columns
        index, kind = columns.take("index") if self.study.has_outside else columns.need("index"), columns.take("group")
        traits, home = list(columns.used), columns.need("household")
        known: dict[tuple[Any, ...], _Person] = {}
        members: dict[tuple[str, str], list[Any]] = {}
        for line, values in sheet.picked([home, *traits]):
            if (person := known.get(values[1:])) is None:
                row = dict(zip(traits, values[1:], strict=True))
                is_index = index is not None and sheet.flag(row[index], line, index)
                person = known[values[1:]] = _Person(
                    "" if kind is None else sheet.label(row[kind], line, kind).lower(),
                    "index" if is_index else "ill" if sheet.flag(row[ill], line, ill) else "well",
                    self.stratum(row, line),
                    self.observed_for(row, line),
                )
            members.setdefault((person.stratum, sheet.label(values[0], line, home)), [line]).append(person)
        homes: dict[tuple[_Person, ...], list[int]] = {}
        for line, *people in members.values():
            homes.setdefault(tuple(people), [line, 0])[1] += 1
        return homes


def _chain(cell: Any) -> Counts:
    """It ends in one 0, whether or not that was written."""
    if hasattr(cell, "year"):
        raise DataError("a spreadsheet has turned this chain into a date; format the column as text, and retype it")
    if cells.is_missing(cell):
        raise DataError("the value is missing")
    links = re.split(r"\s*(?:->|[-\u2010-\u2015\u2192\u2212>])\s*|\s+", cells.text_of(cell).strip("{}[]()'"))
    if not all(re.fullmatch("[0-9]{1,9}", link) for link in links):
        raise DataError(f"expected a chain such as 1-2-0; got {quoted(cell)}")
    chain = list(map(int, links))
    while len(chain) > 1 and not chain[-1]:
        chain.pop()
    if 0 in chain[1:]:
        raise DataError(f"the chain {quoted(cell)} goes on after a generation with no cases")
    return (*chain, 0)
