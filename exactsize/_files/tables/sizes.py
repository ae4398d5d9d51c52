"""A table of household sizes: a row for each size with its count, for each household, or for each person."""

from collections import Counter
from typing import Any

from exactsize._errors import DataError, concerning, warn
from exactsize._files.tables import cells, table_file
from exactsize._files.tables.table import Form, Table

_HEADINGS = {
    "size": "size sizes household_size householdsize hh_size hhsize family_size members n_members people persons",
    "count": "count counts households n_households num_households number_of_households number frequency freq n",
    "household": "household household_id householdid hh hh_id hhid family family_id",
}
_ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings.split()}
_WANTED = "head the columns size and count; or give a row to each household, under size"


def read(source: Any) -> dict[int, int]:
    """The number of households of each size."""
    with concerning(table_file.label(source, "households")):
        table = table_file.read(source, _ROLES.__contains__, Form())
        size, count, household = (_column(table, role) for role in _HEADINGS)
        if size is None and count is None and household is not None:
            return _of_people(table, household)
        if size is None and (len(table.header) > 1 or count is not None):
            raise DataError(f"no column is plainly the size of a household; {_WANTED}")
        if count is not None:
            return _of_counts(table, size or 0, count, household)
        return _of_households(table, size or 0, household)


def _column(table: Table, role: str) -> int | None:
    found = [i for i, name in enumerate(table.names) if _ROLES.get(name) == role]
    found = [i for i in found if table.names[i] == role] or found
    if len(found) > 1:
        raise DataError(f"the columns {' and '.join(map(table.heading, found))} could each be the {role}; keep one")
    return found[0] if found else None


def _size(table: Table, cell: Any, line: int, column: int) -> int:
    if (size := table.whole(cell, line, column, least=None)) < 1:
        raise DataError(f"{table.place(line, column)}: a household has at least one person; got {size}")
    return size


def _of_counts(table: Table, size: int, count: int, household: int | None) -> dict[int, int]:
    if household is not None:
        raise DataError(
            f"the column {table.heading(household)} names single households, but {table.heading(count)} may count "
            "several; keep one of them"
        )
    if table.names[count] != "count" and table.numbers_rows(count):
        raise DataError(f"the column {table.heading(count)} may only number the rows; remove it, or head it count")
    counts: Counter[int] = Counter()
    for line, (people, number), rows in table.tallied([size, count]):
        counts[_size(table, people, line, size)] += rows * table.whole(number, line, count)
    return counts


def _of_households(table: Table, size: int, household: int | None) -> dict[int, int]:
    """Rows that name one household are its members."""
    if household is not None:
        sizes: dict[str, int] = {}
        for line, (name, cell), _ in table.tallied([household, size]):
            people = _size(table, cell, line, size)
            if sizes.setdefault(table.label(name, line, household), people) != people:
                raise DataError(f"{table.place(line, size)}: this household has another size in an earlier row")
        return Counter(sizes.values())
    counts: Counter[int] = Counter()
    for line, (cell,), rows in table.tallied([size]):
        counts[_size(table, cell, line, size)] += rows
    others = [i for i, name in enumerate(table.names) if i != size and name not in ("", "id", "unnamed_0")]
    numeric = [i for i in others if table.glance(i) and all(map(cells.is_number, table.glance(i)))]
    if numeric and max(counts.values()) == 1:
        warn(
            f"households: each row was read as one household; if the column {table.heading(numeric[0])} holds numbers "
            "of households, head it count, and otherwise remove it"
        )
    elif len(table.header) == 1 and table.header[0] and table.names[0] not in _ROLES:
        warn(f"households: the column {table.heading(0)} was read as the size of each household; head it size")
    return counts


def _of_people(table: Table, household: int) -> dict[int, int]:
    members: Counter[str] = Counter()
    for line, (name,), rows in table.tallied([household]):
        members[table.label(name, line, household)] += rows
    if max(members.values()) == 1:
        raise DataError(f"no column is plainly the size of a household; {_WANTED}")
    return Counter(members.values())
