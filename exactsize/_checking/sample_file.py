"""A simulator's output as a table: one row per run, or a row per outcome with its count."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

from exactsize._arithmetic.lattice import Counts
from exactsize._errors import DataError
from exactsize._files.tables.cells import plain_name
from exactsize._files.tables.table import Table

_FREQUENCIES = {"count", "counts", "frequency", "freq", "runs", "weight", "n", "households"}
_LABELS = {
    "run",
    "seed",
    "replicate",
    "rep",
    "id",
    "index",
    "sim",
    "simulation",
    "iteration",
    "trial",
    "run_id",
    "unnamed_0",
}
_OUTCOMES = (
    "cases",
    "final_size",
    "finalsize",
    "fs",
    "size",
    "survivors",
    "escapees",
    "generations",
    "duration",
    "outcome",
)


def is_known(name: str) -> bool:
    return (
        name in _FREQUENCIES
        or name in _LABELS
        or any(name == x or name.startswith(f"{x}_") for x in _OUTCOMES[:3])
        or name in _OUTCOMES
    )


def tally(table: Table, quantity: str, groups: Sequence[str]) -> Counter[Counts]:
    """How often each outcome occurs. The table's ``how`` gains the columns that were used."""
    names = table.names
    counting = [i for i, name in enumerate(names) if name in _FREQUENCIES]
    counting = [i for i in counting if names[i] != "n"] or counting
    if len(counting) > 1:
        raise DataError(f"the columns {' and '.join(map(table.heading, counting))} could each be the count of runs")
    columns = _outcome_columns(table, [i for i in range(len(names)) if i not in counting], quantity, groups)
    found: Counter[Counts] = Counter()
    for line, row, times in table.tallied(columns + counting):
        outcome = tuple(table.whole(cell, line, i, least=None) for cell, i in zip(row, columns, strict=False))
        if counting and names[counting[0]] == "n" and (times > 1 or outcome in found):
            raise DataError(
                f"{table.place(line)}: this outcome repeats, so is 'n' a count? Rename it 'count', or remove it"
            )
        found[outcome] += times * (table.whole(row[-1], line, counting[0]) if counting else 1)
    rows = f"counted by {table.heading(counting[0])}" if counting else f"one run to a {table.unit}"
    table.how.append(f"outcomes in column{'s' * (len(columns) > 1)} {', '.join(map(table.heading, columns))}, {rows}")
    return found


def _outcome_columns(table: Table, free: list[int], quantity: str, groups: Sequence[str]) -> list[int]:
    names, width = table.names, len(groups)
    numbered = ([str(first + i) for i in range(width)] for first in (0, 1))
    for suffixes, prefix in product((list(map(plain_name, groups)), *numbered), (quantity, *_OUTCOMES, "")):
        wanted = [prefix] if width == 1 else [f"{prefix}_{suffix}".strip("_") for suffix in suffixes]
        if all(wanted) and len(set(wanted)) == width and all(names.count(name) == 1 for name in wanted):
            return list(map(names.index, wanted))
    columns = [i for i in free if names[i] not in _LABELS and (table.header[i] or not any(table.header))]
    columns = columns or [i for i in free if names[i] == "index"]  # as value_counts() leaves it
    if len(columns) != width:
        wanted_words = "one column" if width == 1 else f"{width} columns, one for each of {', '.join(groups)}"
        got = ", ".join(map(table.heading, columns)) if any(table.header) else f"{len(columns)} and no header"
        first = next(iter(table.rows()), (1,))[0]
        raise DataError(
            f"{table.place(first)}: an outcome has {wanted_words}; got {got or 'none'}. Counts of runs go under 'count'"
        )
    return columns
