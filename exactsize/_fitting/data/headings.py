"""What the columns of a table of outbreaks mean."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from exactsize._errors import DataError, quoted
from exactsize._files.tables.cells import is_total, plain_name, whole
from exactsize._files.tables.table import Table

BY_GROUP = ("susceptibles", "infectives", "cases")
_NAMES = {
    "susceptibles": "susceptibles susceptible s0 s_0 s at_risk contacts initial_susceptibles",
    "infectives": "infectives infective i0 i_0 i initial_infectives initial_infected"
    " index_cases primary_cases n_index inoculated",
    "cases": "cases fs final_size finalsize infected secondary_cases number_of_cases number_infected infections",
    "count": "count counts households frequency freq families outbreaks number_of_households n_households weight"
    " no_of_households number_households observed n_obs num",
    "n": "n number",
    "size": "size household_size hh_size hhsize family_size",
    "generations": "generations generation",
    "chain": "chain chains",
    "household": "household household_id hh hh_id hhid family family_id famid house home",
    "index": "index is_index index_case index_flag primary is_primary",
    "case": "case is_case is_infected ill positive",
    "group": "group age_group agegroup type",
}
ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_LONGEST_FIRST = sorted((name for name, role in ROLES.items() if role in BY_GROUP), key=len, reverse=True)
_ANY_COUNT = "|".join(name.replace("_", "[ _.-]?") for name in _LONGEST_FIRST)
_PREFIXED = re.compile(rf"(?P<role>{_ANY_COUNT})[ _.:-](?P<group>.+)", re.IGNORECASE | re.ASCII)
_SUFFIXED = re.compile(rf"(?P<group>.+?)[ _.:-](?P<role>{_ANY_COUNT})", re.IGNORECASE | re.ASCII)
_SIZED = re.compile(r"(|n|x|size|hh|household_size|households_of|s|susceptibles)_?([0-9]{1,6})")


def is_known(name: str) -> bool:
    return name in ROLES or bool(_PREFIXED.fullmatch(name) or _SUFFIXED.fullmatch(name) or _SIZED.fullmatch(name))


def household_size(heading: str) -> tuple[int, bool] | None:
    """For a column of a wide table: its number, and whether that counts the susceptibles alone."""
    if re.search(r"[<>\u2264\u2265]|\+$", heading):  # "5+" is no one size
        return None
    with suppress(DataError):
        heading = str(whole(heading))
    match = _SIZED.fullmatch(plain_name(heading))
    return match and (int(match[2]), match[1] in ("s", "susceptibles"))


@dataclass
class Headings:
    table: Table
    found: dict[tuple[str, str], list[int]] = field(default_factory=dict)  # by role and group, in lower case
    spellings: dict[str, str] = field(default_factory=dict)  # of the groups
    used: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, apart: int | None) -> "Headings":
        headings = cls(table)
        for column, heading in enumerate(table.header):
            role, group = ROLES.get(plain_name(heading)), ""
            match = _PREFIXED.fullmatch(heading) or _SUFFIXED.fullmatch(heading)
            if match and (role is None or not plain_name(match["group"])):
                role = next(ROLES[x] for x in _LONGEST_FIRST if _letters(x) == _letters(match["role"]))
                group = match["group"].strip() if match["role"].islower() else match["group"].strip().lower()
                headings.spellings.setdefault(group.lower(), group)
            if role is not None and column != apart:
                headings.found.setdefault((role, group.lower()), []).append(column)
        return headings

    def has(self, role: str, group: str = "") -> bool:
        return (role, group) in self.found

    def groups(self) -> list[str]:
        """In lower case; ``[""]`` if the counts are not by group."""
        groups = [group for role, group in self.found if role == "cases" and group]
        parts = [group for group in groups if not is_total(group) and group not in ("all", "tot")]
        groups = parts if len(parts) > 1 else groups
        return groups if len(groups) > 1 or (groups and not self.has("cases")) else [""]

    def take(self, role: str, group: str = "") -> int | None:
        columns = self.found.get((role, group), [])
        columns = [column for column in columns if column in self.table.renamed] or columns
        name = f"{role}_{self.spellings[group]}" if group else role
        if len(columns) > 1:
            both = " and ".join(map(self.table.heading, columns))
            raise DataError(f"the columns {both} could each hold the {role}; {advice(name)}")
        self.used.update(dict.fromkeys(columns, name))
        return columns[0] if columns else None

    def need(self, role: str, group: str = "") -> int:
        column = self.take(role, group)
        if column is None:
            name = f"{role}_{self.spellings[group]}" if group else role
            listed = ", ".join(map(self.table.heading, range(min(len(self.table.header), 20))))
            raise DataError(f"there is no column of {quoted(name)} among {listed}; {advice(name)}")
        return column

    def unused(self) -> list[int]:
        return [i for i, heading in enumerate(self.table.header) if heading and i not in self.used]

    def words(self) -> list[str]:
        """The columns that were read under another name, and those that were not read."""
        table = self.table
        renamed = [
            f"{table.heading(i)} as {name}"
            for i, name in sorted(self.used.items())
            if name and (i in table.renamed or table.names[i] != plain_name(name))
        ]
        unused = list(map(table.heading, self.unused()))
        return [", ".join(renamed)] * bool(renamed) + [f"{', '.join(unused[:20])} not used"] * bool(unused)


def advice(name: str) -> str:
    return f"name the column, as in columns={{{name!r}: HEADING}}"


def _letters(name: str) -> str:
    return plain_name(name).replace("_", "")
