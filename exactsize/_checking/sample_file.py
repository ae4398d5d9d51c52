"""A simulator's output as a table: one row per run, or a row per outcome with its count."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, TypeAlias

from exactsize._errors import DataError, quoted, warn
from exactsize._files.tables import table_file
from exactsize._files.tables.cells import plain_name
from exactsize._files.tables.table import Form, Table

ReadCell: TypeAlias = Callable[[Table, Any, int, int], Any]  # from a cell, its line and its column

_VAGUE = {"weight", "households"}  # a count of runs, or something about one run
_COUNTS_IF_DISTINCT = {"n", "runs"}  # if an outcome repeats, rather the population or the run's number
_FREQUENCIES = {"count", "counts", "frequency", "freq", *_VAGUE, *_COUNTS_IF_DISTINCT}
_LABELS = {"run", "run_id", "seed", "replicate", "rep", "id", "index", "sim", "simulation", "iteration", "trial"}
_LABELS |= {"unnamed_0"}  # pandas's name for row numbers
_QUANTITIES = (
    ("cases", "final_size", "finalsize", "fs", "size"),
    ("survivors", "escapees"),
    ("generations", "duration"),
    ("peak", "peak_infectious", "max_infectious", "infectious"),
    ("time", "end_time", "extinction_time", "duration"),
    ("severity",),
)
_OUTCOMES = (*(name for names in _QUANTITIES for name in names), "outcome")
_NOT_A_COUNT = "if it is not a count, pass columns={'count': None}"


def is_known(name: str) -> bool:
    return name in {*_FREQUENCIES, *_LABELS, *_OUTCOMES} or name.startswith(("cases_", "final_size_", "finalsize_"))


def read(
    source: Any, form: Form, quantity: str, groups: Sequence[str], read_cell: ReadCell
) -> tuple[Counter[Any], str]:
    """How often each outcome occurs, and how the table was read."""
    given = form.columns if isinstance(form.columns, Mapping) else {}
    denied = [name for name, heading in given.items() if heading in (None, "", "None", "none")]
    if denied:
        form = replace(form, columns={name: heading for name, heading in given.items() if name not in denied})
    table = table_file.read(source, is_known, form)
    for column in [table.column(heading) for heading in denied if heading != "count"]:
        table.renamed[column], table.header[column] = table.header[column], "id"  # as a label, it is left out
    counting = None if "count" in denied else _count_column(table)
    columns = _outcome_columns(table, counting, quantity, groups)
    if unused := [i for i in table.renamed if i not in (*columns, counting) and table.names[i] not in _LABELS]:
        raise _no_use(table, unused, quantity, groups)
    counts = _tally(table, columns, counting, read_cell)
    rows = f"one run to a {table.unit}" if counting is None else f"counted by {table.heading(counting)}"
    used = f"outcomes in column{'s' * (len(columns) > 1)} {', '.join(map(table.heading, columns))}, {rows}"
    return counts, f"Read as {'; '.join([*table.how, used])}."


def whole(table: Table, cell: Any, line: int, column: int) -> int:
    """A negative count is left for the test to reject."""
    return table.whole(cell, line, column, least=None)


def _tally(table: Table, columns: list[int], counting: int | None, read_cell: ReadCell) -> Counter[Any]:
    found: Counter[Any] = Counter()
    guessed = None if counting is None or counting in table.renamed else table.names[counting]
    is_doubtful = guessed in _VAGUE
    for line, row, times in table.tallied(columns if counting is None else [*columns, counting]):
        outcome = tuple(read_cell(table, cell, line, i) for cell, i in zip(row, columns, strict=False))
        if guessed in _COUNTS_IF_DISTINCT and (times > 1 or outcome in found):
            if guessed == "n":
                raise DataError(
                    f"{table.place(line)}: this outcome repeats, so is 'n' a count? Rename it 'count'; {_NOT_A_COUNT}"
                )
            is_doubtful = True
        found[outcome] += times * (1 if counting is None else table.whole(row[-1], line, counting))
    if counting is not None and is_doubtful:
        warn(
            f"the column {table.heading(counting)} was taken as a count of runs, which makes {found.total():,}. "
            f"To say so, pass columns={{'count': HEADING}}; {_NOT_A_COUNT}"
        )
    return found


def _count_column(table: Table) -> int | None:
    """The one that the user named; else that with the plainest name."""
    names = table.names
    found = [i for i, name in enumerate(names) if name in _FREQUENCIES]
    found = (
        [i for i in found if i in table.renamed]
        or [i for i in found if names[i] not in {"n", *_VAGUE}]
        or [i for i in found if names[i] != "n"]
        or found
    )
    if len(found) > 1:
        either = " and ".join(map(table.heading, found))
        raise DataError(f"the columns {either} could each be the count of runs; pass columns={{'count': HEADING}}")
    return found[0] if found else None


def _outcome_columns(table: Table, counting: int | None, quantity: str, groups: Sequence[str]) -> list[int]:
    """Those that the user named; else those named for the quantity; else the only ones left."""
    names, width = table.names, len(groups)
    free = [i for i, name in enumerate(names) if i != counting and name not in _FREQUENCIES]
    given = {i for i in free if i in table.renamed and names[i] not in _LABELS}
    taken = {names[i] for i in given}
    usable = [name if i in given or name not in taken else None for i, name in enumerate(names)]
    synonyms = next((words for words in _QUANTITIES if quantity in words), _OUTCOMES)
    numbered = ([str(first + i) for i in range(width)] for first in (0, 1))
    prefixes = (quantity, *synonyms, "outcome", *(_OUTCOMES if given else ()), "")
    for suffixes, prefix in product((list(map(plain_name, groups)), *numbered), prefixes):
        wanted = [prefix or suffixes[0] * bool(given)] if width == 1 else [f"{prefix}_{x}".strip("_") for x in suffixes]
        is_found = all(wanted) and len(set(wanted)) == width and all(usable.count(name) == 1 for name in wanted)
        if is_found and taken <= set(wanted):
            return list(map(usable.index, wanted))
    if strange := [i for i in given if not is_known(names[i]) and names[i] not in map(plain_name, groups)]:
        raise _no_use(table, strange, quantity, groups)
    columns = [i for i in free if names[i] not in _LABELS and (table.header[i] or not any(table.header))]
    columns = columns or [i for i in free if names[i] == "index"]  # as value_counts() leaves it
    if len(columns) == width:
        return columns
    needed = "one column" if width == 1 else f"{width} columns, one for each of {', '.join(groups)}"
    got = ", ".join(map(table.heading, columns)) if any(table.header) else f"{len(columns)} and no header"
    advice = "Counts of runs go under 'count'"
    if any(table.header):
        advice = f"To name an outcome's column, pass columns={{{_headings(quantity, groups)[0]!r}: HEADING}}. {advice}"
    if {"s", "r"} <= set(names):
        advice += ". R usually counts the initial infectives too: pass includes_infectives=True"
    first = next(iter(table.rows()), (1,))[0]
    raise DataError(f"{table.place(first)}: an outcome has {needed}; got {got or 'none'}. {advice}")


def _no_use(table: Table, columns: list[int], quantity: str, groups: Sequence[str]) -> DataError:
    wanted = ", ".join(_headings(quantity, groups))
    return DataError(
        f"columns: a sample has no use for {quoted(table.header[columns[0]])}; it takes {wanted} and count"
    )


def _headings(quantity: str, groups: Sequence[str]) -> list[str]:
    return [quantity] if len(groups) == 1 else [f"{quantity}_{group}" for group in groups]
