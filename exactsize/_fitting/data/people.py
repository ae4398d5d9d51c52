"""System data with a row for each person."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

from exactsize._errors import DataError, quoted
from exactsize._fitting.data.outbreaks import Household, Outbreaks, Record
from exactsize._fitting.data.reader import Reader


class _Person(NamedTuple):
    group: str
    state: str
    stratum: str
    generations: int | None


def by_person(reader: Reader) -> Outbreaks:
    reader.study = replace(reader.study, includes_infectives=False)  # the flags say who is who
    ill = reader.columns.need("case" if reader.columns.has("case") else "cases")
    homes = _homes(reader, ill)
    groups = reader.ordered({x: x for x in sorted({person.group for people in homes for person in people})})
    outbreaks = reader.outbreaks(groups)
    for people, (line, count) in homes.items():
        if len({person.generations for person in people}) > 1:
            raise DataError(f"{reader.sheet.place(line, reader.generations)}: it differs within this household")
        tally = Counter((person.group, person.state) for person in people)
        initial, cases = (tuple(tally[group, state] for group in groups) for state in ("index", "ill"))
        room = tuple(tally[group, "ill"] + tally[group, "well"] for group in groups)
        record = Record(Household(room, initial, people[0].generations), cases, (), people[0].stratum)
        outbreaks.add(record, count, reader.sheet.place(line, ill))
    reader.sheet.how.append(f"one person to a {reader.sheet.unit}")
    return outbreaks


def _homes(reader: Reader, ill: int) -> dict[tuple[_Person, ...], list[int]]:
    """The different lists of members, each with its first line and how many households have it."""
    sheet, columns = reader.sheet, reader.columns
    index, kind = columns.take("index") if reader.study.has_outside else columns.need("index"), columns.take("group")
    traits, home = list(columns.used), columns.need("household")
    known: dict[tuple[Any, ...], _Person] = {}
    members: dict[tuple[str, str], list[Any]] = {}
    latest = None
    for line, values in sheet.picked([home, *traits]):
        if (person := known.get(values[1:])) is None:
            row = dict(zip(traits, values[1:], strict=True))
            is_index = index is not None and sheet.flag(row[index], line, index)
            person = known[values[1:]] = _Person(
                "" if kind is None else sheet.label(row[kind], line, kind).lower(),
                "index" if is_index else "ill" if sheet.flag(row[ill], line, ill) else "well",
                reader.stratum(row, line),
                reader.observed_for(row, line),
            )
        key = person.stratum, sheet.label(values[0], line, home)
        if key != latest and key in members and columns.unused() and not reader.doubts:
            reader.doubts.append(
                f"Household {quoted(key[1])} comes up again on {sheet.place(line)}, and was taken to be the same one."
            )
        members.setdefault(latest := key, [line]).append(person)
    homes: dict[tuple[_Person, ...], list[int]] = {}
    for line, *people in members.values():
        homes.setdefault(tuple(people), [line, 0])[1] += 1
    return homes
