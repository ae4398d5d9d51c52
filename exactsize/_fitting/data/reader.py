"""What the layouts of outbreak data share: finding each count in a row, or a default for it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from exactsize._arithmetic import parameters
from exactsize._arithmetic.lattice import Counts
from exactsize._errors import DataError, ModelError, quoted
from exactsize._files.tables import cells, table
from exactsize._fitting.data import headings
from exactsize._fitting.data.outbreaks import Outbreaks, Record, Study
from exactsize._models.keywords import unpacked, vector
from exactsize._models.population import default_names, read_names

Row: TypeAlias = dict[int, Any]  # the cells that are read, by column

_LABEL = re.compile(r"(.*_)?(id|replicate|rep|run|experiment|trial|household|hh|family|pen|year|age|total|unnamed_0)")
_TO_THE_END = ("inf", "infinity", "all", "end", "final")


@dataclass
class Reader:
    sheet: table.Table
    study: Study
    assumed: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    remedy: str = ""

    def __post_init__(self) -> None:
        self.by = None if self.study.by is None else self.sheet.column(self.study.by)
        self.columns = headings.Headings.of(self.sheet, self.by)
        self.columns.used.update({} if self.by is None else {self.by: ""})
        self.generations, self.is_guessing = self.columns.take("generations"), False
        self.note_overridden("generations", self.generations is not None)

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
            names = default_names(1) if "" in groups else read_names(list(groups.values()))
            return Outbreaks(self.study, names, remedy=self.remedy)
        except ModelError as error:
            raise DataError(str(error)) from None

    def constant(self, role: str, width: int) -> Counts:
        """For a table that has no column of susceptibles, or none of infectives."""
        given = getattr(self.study, role)
        if given is None and role == "infectives" and (width == 1 or self.study.has_outside):
            implies_index = {"secondary_cases", "contacts"} & set(self.sheet.names)
            given, self.is_guessing = int(bool(implies_index) or not self.study.has_outside), True
            self.remedy = "; if there is no index case, give or estimate outside" * (not self.study.has_outside)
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
        self.note_overridden(role, role != "cases")
        return lambda row, line: tuple(self.whole(row, line, column) for column in columns)

    def note_overridden(self, role: str, has_column: bool) -> None:
        if has_column and getattr(self.study, role) is not None:
            self.assumed.append(f"{role} taken from the table, not from the value given")

    def doubt_unused(self, defaults: dict[str, str]) -> None:
        """A column of numbers that is left over may be the one that a default stood in for."""
        _, first = next(self.sheet.rows())
        for column in self.columns.unused():
            if (
                column < len(first)
                and cells.is_number(first[column])
                and not _LABEL.fullmatch(self.sheet.names[column])
            ):
                for role, default in defaults.items():
                    self.doubts.append(
                        f"{default}, and column {self.sheet.heading(column)} was not used. "
                        f"If it holds the {role}, {headings.advice(role)}."
                    )
                return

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
            odd = [line for line, row, _, record in rows if self.whole(row, line, counting) != record.household.size]
            if not odd:
                self.columns.used[counting], counting = "the household's size, which it equals", None
            elif 2 * len(odd) < len(rows):
                raise DataError(
                    f"{place(odd[0], counting)}: in most rows this is the household's size, but not here; "
                    f"if it counts households, {headings.advice('count')}"
                )
        for line, row, times, record in rows:
            count = times * (1 if counting is None else self.whole(row, line, counting))
            outbreaks.add(record, count, place(line), [place(line, column) for column in cases])
        if counting is None:
            self.sheet.how.append(f"one household to a {self.sheet.unit}")
        defaults = {"infectives": "The infectives were assumed"} if self.is_guessing else {}
        if counting is None and all(times == 1 for _, _, times, _ in rows):
            defaults["count"] = "Each row was taken for one household"
        self.doubt_unused(defaults)
        return outbreaks
