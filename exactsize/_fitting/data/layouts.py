"""The layouts in which outbreaks are tabulated: by household, by chain, wide, or by person."""

import re
from collections import Counter
from typing import Any

from exactsize._arithmetic.lattice import Counts
from exactsize._errors import DataError, concerning, quoted
from exactsize._files.tables import cells, table, table_file
from exactsize._fitting.data import headings
from exactsize._fitting.data.outbreaks import Household, Outbreaks, Record, Study
from exactsize._fitting.data.people import by_person
from exactsize._fitting.data.reader import Reader, Row


def read(source: Any, study: Study, form: table.Form) -> Outbreaks:
    with concerning(table_file.label(source, "the data")):
        sheet = table_file.read(source, headings.is_known, form)
        if not any(sheet.header):
            raise DataError("it has no header; the usual one is susceptibles,infectives,cases,count")
        reader = Reader(sheet, study)
        outbreaks = _by_layout(reader)
        outbreaks.check_total()
    outbreaks.doubts += reader.doubts
    outbreaks.origin = f"Read as {'; '.join(sheet.how + reader.columns.words() + reader.assumed)}."
    return outbreaks


def _by_layout(reader: Reader) -> Outbreaks:
    has = reader.columns.has
    if has("chain"):
        return _by_chain(reader)
    if reader.study.chains:
        raise DataError("chains=True needs a column named 'chain'")
    if has("household") and has("index") and not (has("susceptibles") or has("infectives")):
        return by_person(reader)
    sized = {i: size for i, x in enumerate(reader.sheet.header) if i and (size := headings.household_size(x))}
    named = {column for found in reader.columns.found.values() for column in found}
    first = max((i for i in range(min(sized, default=0)) if i not in (reader.by, reader.generations)), default=None)
    if first is not None and named <= {*sized, first, reader.generations}:
        return _wide(reader, first, sized)
    is_counted = any(role in ("susceptibles", "size", "n", "count") for role, _ in reader.columns.found)
    if has("household") and not is_counted and reader.study.susceptibles is None:
        return by_person(reader)
    return _by_household(reader)


def _by_household(reader: Reader) -> Outbreaks:
    groups = reader.ordered({key: reader.columns.spellings.get(key, "") for key in reader.columns.groups()})
    keys = list(groups)
    cases = [reader.columns.need("cases", key) for key in keys]
    susceptibles, infectives = reader.susceptibles(keys), reader.counts("infectives", keys)

    def record_of(row: Row, line: int) -> Record:
        initial = infectives(row, line)
        household = Household(susceptibles(row, line, initial), initial, reader.observed_for(row, line))
        seen = tuple(reader.whole(row, line, column) for column in cases)
        return Record(household, seen, (), reader.stratum(row, line))

    return reader.collect(reader.outbreaks(groups), record_of, cases)


def _by_chain(reader: Reader) -> Outbreaks:
    column, susceptibles = reader.columns.need("chain"), reader.susceptibles([""])
    reader.assumed.append("chains kept whole" if reader.study.chains else "chains reduced to their final sizes")

    def record_of(row: Row, line: int) -> Record:
        with concerning(reader.sheet.place(line, column)):
            chain = _chain(row[column])
        last = reader.observed_for(row, line)
        if last is not None and any(chain[last + 1 :]):
            raise DataError(f"{reader.sheet.place(line, column)}: the chain goes on past generation {last}")
        household = Household(susceptibles(row, line, chain[:1]), chain[:1], last)
        return Record(
            household, (sum(chain[1:]),), chain[: None if last is None else last + 1], reader.stratum(row, line)
        )

    return reader.collect(reader.outbreaks({"": ""}), record_of, [column])


def _wide(reader: Reader, first: int, sized: dict[int, tuple[int, bool]]) -> Outbreaks:
    sheet, initial, outbreaks = reader.sheet, reader.constant("infectives", 1), reader.outbreaks({"": ""})
    if headings.household_size(sheet.header[first]) or headings.ROLES.get(sheet.names[first]) in (
        "size",
        "susceptibles",
    ):
        raise DataError("a wide table has the cases down its first column, and household sizes across")
    for column in range(first + 1, len(sheet.header)):
        if column not in (*sized, reader.by, reader.generations) and not cells.is_total(sheet.header[column]):
            raise DataError(f"column {sheet.heading(column)} of this wide table is not headed by a household size")
    sheet.reads_totals = True
    reader.columns.used.update(dict.fromkeys([first, *sized], ""))
    sheet.how.append("a wide table, with cases down and household sizes across")
    shift, sums = initial[0] * reader.study.includes_infectives, Counter[int]()
    for line, row, times in reader.rows():
        if cells.is_total(row[first]) or cells.plain_name(row[first]) == "all":
            _check_totals(reader, row, line, sums)
            continue
        cases, last, stratum = reader.whole(row, line, first), reader.observed_for(row, line), reader.stratum(row, line)
        for column, (size, is_net) in sized.items():
            room = (size,) if is_net else reader.others(size, initial, line, column)
            if reader.study.zero_truncated <= cases - shift <= room[0] or not cells.is_missing(row[column]):
                sums[column] += (count := times * reader.whole(row, line, column))
                record = Record(Household(room, initial, last), (cases,), (), stratum)
                outbreaks.add(record, count, sheet.place(line, column))
    return outbreaks


def _check_totals(reader: Reader, row: Row, line: int, sums: Counter[int]) -> None:
    for column, total in sums.items():
        if not cells.is_missing(row[column]) and reader.whole(row, line, column) != total:
            raise DataError(f"{reader.sheet.place(line, column)}: the counts above this total add up to {total}")
    sums.clear()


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
