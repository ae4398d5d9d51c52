"""Checks on a table once it is read: that all that the user said was used, and that the counts look as they should."""

from exactsize._arithmetic import parameters
from exactsize._arithmetic.lattice import within
from exactsize._errors import DataError, quoted
from exactsize._files.tables.cells import plain_name
from exactsize._fitting.data import headings
from exactsize._fitting.data.outbreaks import Household, Outbreaks, in_words
from exactsize._fitting.data.reader import Reader
from exactsize._models.inputs.keywords import unpacked

# So many households, none free of cases, are suspect: fewer if the headings leave open who is counted.
_MANY, _A_FEW = 10, 3
_VAGUE_OF_CASES = ("infected", "number_infected", "infections")


def check_named_columns(reader: Reader) -> None:
    sheet = reader.sheet
    for column in sheet.renamed.keys() - reader.columns.used.keys():
        name, heading = quoted(sheet.header[column]), sheet.heading(column)
        if headings.is_known(sheet.names[column]):
            raise DataError(f"columns gives {heading} as {name}, which a table in this layout has no use for")
        if not headings.is_known(sheet.original_name(column)):
            raise DataError(f"columns gives {heading} as {name}, which is none of {', '.join(headings.NAMED_ROLES)}")
        reader.doubts.append(
            f"Column {heading} was renamed {name}, and so was not used. "
            f"If that is meant, {headings.denial(plain_name(sheet.renamed[column]))}."
        )


def check_keywords(reader: Reader, outbreaks: Outbreaks) -> None:
    """Whatever the layout, a number that was given must hold of every household."""
    study = reader.study
    for role in ("susceptibles", "infectives", "generations", "size"):
        if getattr(study, role) is None:
            continue
        said = unpacked(getattr(study, role), role)
        said = (
            tuple(parameters.count(x, role) for x in said) if isinstance(said, tuple) else parameters.count(said, role)
        )
        odd = next((record for record in outbreaks.counts if not _holds(record.household, role, said)), None)
        if odd is None:
            continue
        reader.assumed.append(f"{role} taken from the table, not from the value given")
        if role in study.defaults:
            continue
        if role not in reader.from_columns:
            place, found = outbreaks.places[odd], in_words(odd.household)
            raise DataError(f"{place}: {role} is given as {quoted(said)}, but this household has {found}")
        reader.doubts.append(
            f"The {role} were taken from the table, though {quoted(said)} was given. Leave that out; or to use it, "
            f"{headings.denial(reader.from_columns[role])}."
        )
    if not any(any(record.household.infectives) for record in outbreaks.counts):
        reader.doubt_needless_inclusion("no household has any")


def _holds(household: Household, role: str, said: int | tuple[int, ...]) -> bool:
    found = getattr(household, role)
    if isinstance(found, tuple) and not isinstance(said, tuple):
        return set(found) == {said} or (role == "infectives" and found[0] == sum(found) == said)
    return bool(found == said)


def doubt_no_zeros(reader: Reader, outbreaks: Outbreaks) -> None:
    """Some households nearly always escape. If none did, the cases or the sampling may not be as was assumed."""
    study, names = reader.study, reader.sheet.names
    if study.zero_truncated:
        return
    led = {record: count for record, count in outbreaks.counts.items() if any(record.household.infectives)}
    unled = {record: count for record, count in outbreaks.counts.items() if record not in led}
    is_plain = outbreaks.cases_are_plain or any("secondary" in names[column] for column in reader.columns.used)
    is_vague = reader.from_columns.get("susceptibles") != "susceptibles" or "infectives" not in reader.from_columns
    is_vague |= any(names[column] in _VAGUE_OF_CASES for column in reader.columns.used)
    is_suspect = sum(led.values()) >= (_A_FEW if is_vague else _MANY)
    if study.includes_infectives is None and not is_plain and is_suspect:  # noqa: SIM102
        if all(within(record.household.infectives, record.cases) for record in led):
            reader.doubts.append(
                "No household has fewer cases than infectives. If the cases count those too, pass "
                "includes_infectives=True; if not, pass includes_infectives=False."
            )
    if study.zero_truncated is None and sum(unled.values()) >= _MANY and all(any(record.cases) for record in unled):
        reader.doubts.append(
            "Every household has a case. If only such households were sampled, pass zero_truncated=True; "
            "if not, pass zero_truncated=False."
        )
