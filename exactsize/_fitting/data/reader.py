"""What the layouts of outbreak data share: finding each count in a row, or a default for it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from exactsize._arithmetic import parameters
from exactsize._arithmetic.lattice import Counts
from exactsize._errors import DataError, ModelError, concerning, quoted
from exactsize._files.tables import cells, table
from exactsize._fitting.data import headings
from exactsize._fitting.data.covariates import CovariateColumns
from exactsize._fitting.data.outbreaks import Outbreaks, Record, Study
from exactsize._models.inputs.keywords import unpacked, vector
from exactsize._models.population import default_names, read_names

Row: TypeAlias = dict[int, Any]  # the cells that are read, by column

_LABEL = re.compile(r"(.*_)?(id|replicate|rep|run|experiment|trial|household|hh|family|pen|year|age|total|unnamed_0)")
_UNIT = re.compile(r"(replicate|rep|trial|experiment|household|hh|family|pen|cage|herd|flock|farm|class)(_?(id|no))?")
_TO_THE_END = ("inf", "infinity", "all", "end", "final")
_NO_COUNT = headings.denial("count")


class _Line(NamedTuple):
    number: int
    row: Row
    times: int  # that the row occurs
    record: Record


@dataclass
class Reader:
    sheet: table.Table
    study: Study
    denied: frozenset[str]
    assumed: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    from_columns: dict[str, str] = field(default_factory=dict)  # each count that a column gave, and that column's role
    remedy: str = ""
    may_lack_groups: bool = False  # whether only some of the study's groups need be there

    def __post_init__(self) -> None:
        self.by = None if self.study.by is None else self.sheet.column(self.study.by)
        self.strata_columns = [] if self.by is None else [self.by]
        self.covariates = CovariateColumns.of(self.sheet, self.study.covariates)
        self.columns = headings.Headings.of(self.sheet, self.by, self.denied, self.covariates.names)
        self.columns.used.update(dict.fromkeys([*self.strata_columns, *self.covariates.names], ""))
        self.generations, self.is_guessing = self.columns.take("generations"), False
        if self.generations is not None:
            self.from_columns["generations"] = "generations"
            self.doubt_vague(self.generations, "generations", "say for how long each household was observed")

    def doubt_vague(self, column: int, role: str, purpose: str) -> None:
        if self.columns.is_vague(column):
            self.doubts.append(
                f"Column {self.sheet.heading(column)} was taken to {purpose}. "
                f"If it does, {headings.advice(role)}; if not, {headings.denial(role)}."
            )

    def doubt_needless_inclusion(self, reason: str) -> None:
        if self.study.includes_infectives:
            self.doubts.append(f"That the cases include the infectives changes nothing, as {reason}. Leave it out.")

    def outcome(self) -> int:
        """The column of flags for who was infected. Of two that could be, a doubt says which was taken."""
        columns = self.columns
        column = columns.need("case" if columns.has("case") else "cases")
        for other in columns.outcomes():
            if other != column and self.sheet.holds_flags(other):
                self.doubts.append(
                    f"Column {self.sheet.heading(column)} was taken to say who was infected, and not "
                    f"{self.sheet.heading(other)}. To choose, {headings.advice('infected')}."
                )
        return column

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
        if given is None:
            return spellings
        if list(spellings) == [""]:
            if len(given) > 1:
                raise DataError(
                    f"groups is {quoted(given)}, but the table has none; they come from columns such as "
                    f"{quoted('cases_' + given[0])}, or from a column 'group' of people"
                )
            return {"": given[0]}
        names = sorted(name.lower() for name in given)
        if names != sorted(spellings) and not (self.may_lack_groups and spellings.keys() <= {*names}):
            raise DataError(f"groups is {quoted(given)}, but the table's are {quoted(tuple(spellings.values()))}")
        return {name.lower(): name for name in given}

    def outbreaks(self, groups: dict[str, str]) -> Outbreaks:
        try:
            names = read_names(list(groups.values())) if any(groups.values()) else default_names(1)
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
            or_size = ", or size=NUMBER" * (role == "susceptibles" and width == 1)
            raise DataError(f"no column gives the {role}; {headings.advice(role)}, or pass {role}=NUMBER{or_size}")
        width = 1 if role == "susceptibles" and not isinstance(unpacked(given, role), tuple) else width
        counts = vector(given, width, role, parameters.count, "group")
        if width > 1 and any(counts) and not self.is_guessing and not isinstance(unpacked(given, role), tuple):
            self.doubts.append(
                f"Each of the {width} groups was given {counts[0]} of the {role}, which makes {sum(counts)}. "
                "Give a number for each group."
            )
        if (words := f"{role} taken to be {', '.join(map(str, counts))} throughout") not in self.assumed:
            self.assumed.append(words)
        return counts

    def counts(self, role: str, groups: list[str]) -> Callable[[Row, int], Counts]:
        if role == "susceptibles" and not any(self.columns.has(role, group) for group in groups):
            groups = [""] if self.columns.has(role) else groups  # types share their susceptibles
        if len(groups) == 1 and self.columns.has(role):
            groups = [""]
        if not any(self.columns.has(role, group) for group in {"", *groups}):
            counts = self.constant(role, len(groups))
            return lambda row, line: counts
        columns = [self.columns.need(role, group) for group in groups]
        self.from_columns[role] = role
        if role == "infectives" and self.sheet.numbers_rows(columns[0]):
            self.doubt_vague(columns[0], role, "hold the infectives, though it counts up with the rows")
        return lambda row, line: tuple(self.whole(row, line, column) for column in columns)

    def doubt_unused(self, defaults: dict[str, str]) -> None:
        """A column of numbers that is left over may be the one that a default stood in for."""
        _, first = next(self.sheet.rows())
        for column in self.columns.unused():
            if (
                column < len(first)
                and column not in self.columns.left_out
                and cells.is_number(first[column])
                and not _LABEL.fullmatch(self.sheet.names[column])
            ):
                for role, default in (item for item in defaults.items() if item[0] not in self.denied):
                    self.doubts.append(
                        f"{default}, and column {self.sheet.heading(column)} was not used. "
                        f"If it holds the {role}, {headings.advice(role)}; if not, {headings.denial(role)}."
                    )
                return

    def susceptibles(self, groups: list[str]) -> Callable[[Row, int, Counts], Counts]:
        """From their own columns, or from the size and the infectives."""
        columns, study = self.columns, self.study
        if len(groups) == 1 and not any(columns.has("susceptibles", group) for group in ("", *groups)):
            if columns.has("size"):
                column, self.from_columns["susceptibles"] = columns.need("size"), "size"
                return lambda row, line, initial: self.others(self.whole(row, line, column), initial, line, column)
            if (size := study.size) is not None:
                self.assumed.append(f"size taken to be {size} throughout")
                return lambda row, line, initial: self.others(size, initial, line, None)
        counts = self.counts("susceptibles", groups)
        return lambda row, line, initial: counts(row, line)

    def others(self, size: int, infectives: Counts, line: int, column: int | None) -> Counts:
        if size < infectives[0]:
            raise DataError(
                f"{self.sheet.place(line, column)}: {size} people cannot include {infectives[0]} infectives"
            )
        return (size - infectives[0],)

    def collect(self, outbreaks: Outbreaks, record_of: Callable[[Row, int], Record], cases: list[int]) -> Outbreaks:
        """For the layouts in which a row is a household, or all those with one outcome."""
        columns, place = self.columns, self.sheet.place
        counting = columns.take("count") if columns.has("count") else columns.take("n")
        size = None if columns.peek("size") is None else columns.take("size")
        rows = [_Line(line, row, times, record_of(row, line)) for line, row, times in self.rows()]
        if counting is not None and columns.used[counting] == "n" and self._is_size(counting, rows):
            counting = None
        for line, row, times, record in rows:
            count = times * (1 if counting is None else self._count(row, line, counting))
            traits = self.covariates.cells(row, line)
            outbreaks.add(record, count, place(line), [place(line, column) for column in cases], traits)
        if counting is None:
            self.sheet.how.append(f"one household to a {self.sheet.unit}")
        elif self._may_be_no_count(counting, rows):
            self.doubt_vague(counting, "count", f"count households, which makes {outbreaks.total:,} of them")
        if size is not None and self.is_guessing:
            self._doubt_size(size, rows)
        defaults = {"infectives": "The infectives were assumed"} if self.is_guessing else {}
        if counting is None and all(row.times == 1 for row in rows):
            defaults["count"] = "Each row was taken for one household"
        self.doubt_unused(defaults)
        return outbreaks

    def _count(self, row: Row, line: int, column: int) -> int:
        if not self.columns.is_vague(column):
            return self.whole(row, line, column)
        with concerning(f"column {self.sheet.heading(column)} was taken to count households (if not, {_NO_COUNT})"):
            return self.whole(row, line, column)

    def _is_size(self, column: int, rows: list[_Line]) -> bool:
        """A column ``n`` counts households, unless it is their size in every row."""
        odd = [line for line, row, _, record in rows if self._count(row, line, column) != record.household.size]
        if odd and 2 * len(odd) < len(rows):
            raise DataError(
                f"{self.sheet.place(odd[0], column)}: in most rows this is the household's size, but not here; "
                f"if it counts households, {headings.advice('count')}"
            )
        self.columns.used[column] = "count" if odd else "the household's size, which it equals"
        return not odd

    def _may_be_no_count(self, column: int, rows: list[_Line]) -> bool:
        """A table of frequencies gives each outcome once, and names no single household."""
        sheet, unused = self.sheet, self.columns.unused()
        if sheet.names[column] == "weight" or sheet.numbers_rows(column):
            return True
        names = [sheet.glance(other) for other in unused if _UNIT.fullmatch(sheet.names[other])]
        repeats = len({(row.record, *map(row.row.get, self.covariates.names)) for row in rows}) < sum(
            row.times for row in rows
        )
        return any(len(set(values)) == len(values) > 1 for values in names) or (repeats and not unused)

    def _doubt_size(self, column: int, rows: list[_Line]) -> None:
        """Beside the susceptibles, a size shows whether the infectives were assumed rightly."""
        for line, row, _, record in rows:
            if cells.is_number(row[column]) and self.whole(row, line, column) != record.household.size:
                self.doubts.append(
                    f"The infectives were assumed, which makes {record.household.size} people on "
                    f"{self.sheet.place(line)}, against column {self.sheet.heading(column)}. "
                    "Give them a column, or pass infectives=NUMBER."
                )
                return
