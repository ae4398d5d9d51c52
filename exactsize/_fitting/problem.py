"""Reading a call to `fit`: its data, its family of models and its parameters."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

from exactsize._arithmetic import parameters
from exactsize._errors import DataError, ModelError, concerning, quoted, warn
from exactsize._files.tables.table import Form
from exactsize._fitting.data import layouts
from exactsize._fitting.data.headings import denial
from exactsize._fitting.data.outbreaks import Default, Outbreaks, Study
from exactsize._fitting.family import Family, Values, claims, family_of, read_function
from exactsize._fitting.likelihood import Likelihood
from exactsize._fitting.optimise.ranges import Range, read_float, read_range
from exactsize._models.keywords import read_flag, unpacked
from exactsize._models.population import read_names

_MOST_PARAMETERS = 50


@dataclass(frozen=True)
class Problem:
    outbreaks: Outbreaks
    family: Family

    @property
    def _merges(self) -> bool:
        return len(self.family.groups) < len(self.outbreaks.groups)

    def likelihood(self, part: Outbreaks) -> Likelihood:
        return Likelihood(part, self._merges)

    def concerning_groups(self) -> AbstractContextManager[None]:
        """Groups that came from a column's name alone can be why a model is refused."""
        column, count = self.outbreaks.group_column, len(self.family.groups)
        if not column or count == 1:
            return nullcontext()
        return concerning(f"with the {count} groups of column {column} (if they are not wanted, {denial('group')})")

    def warn(self, values: Values) -> None:
        """Of the table, and once of the model. A symbol that is given a value is meant, whatever its name."""
        for doubt in self.outbreaks.doubts:
            warn(doubt)
        households = (record.household for record in self.outbreaks.counts if any(record.household.susceptibles))
        if not self.family.has_symbols and (household := next(households, None)):
            self.family.models(values)(household.merged() if self._merges else household)


def read_problem(
    data: Any, model: Any, said: dict[str, Any], keywords: dict[str, Any], estimated: Collection[str]
) -> Problem:
    """``said`` holds the call's options by name, and ``keywords`` the model's own."""
    function = read_function(model)
    if said["size"] is not None and ("size" in estimated or claims(function, keywords, "size")):
        said, keywords = said | {"size": None}, keywords | {"size": said["size"]}
    has_outside = _has_outside(getattr(function, "keywords", {}) | keywords | dict.fromkeys(estimated, 1))
    form = Form(said["sheet"], said["encoding"], said["decimal"], said["columns"])
    outbreaks = layouts.read(data, _read_study(said, has_outside), form)
    typical = max((record.household for record in outbreaks.counts), key=lambda x: (min(x.susceptibles), x[:2]))
    family = family_of(function, outbreaks.groups, keywords, typical)
    if family.is_ours and not has_outside:
        for record in outbreaks.counts:
            if any(record.cases) and not any(record.household.infectives):
                raise DataError(
                    f"{outbreaks.places[record]}: no infective starts this outbreak; give or estimate outside"
                )
    if len(typical.susceptibles) > 1:  # as types, which share their susceptibles, are never alike
        family = family.merged(estimated) or family
    if len(family.groups) > 1 and not outbreaks.are_infectives_placed:
        raise DataError(
            "the model tells the groups apart, so it needs those of the initial infectives; list them, with a "
            "column 'index', or give a number for each group"
        )
    return Problem(outbreaks, family)


def _read_study(said: dict[str, Any], has_outside: bool) -> Study:
    def read(key: str, how: Callable[[Any, str], Any]) -> Any:
        value = said[key].value if isinstance(said[key], Default) else said[key]
        return None if value is None else how(value, key)

    return Study(
        susceptibles=read("susceptibles", unpacked),
        infectives=read("infectives", unpacked),
        size=read("size", parameters.count),
        generations=read("generations", parameters.count),
        groups=read("groups", lambda names, _: read_names(names)),
        has_outside=has_outside,
        includes_infectives=read("includes_infectives", read_flag),
        zero_truncated=read("zero_truncated", read_flag),
        chains=bool(read("chains", read_flag)),
        by=said.get("by"),
        defaults=frozenset(key for key, value in said.items() if isinstance(value, Default)),
    )


def _has_outside(keywords: dict[str, Any]) -> bool:
    return any(key.partition("_")[0] == "outside" and str(x) not in ("0", "0.0") for key, x in keywords.items())


def read_estimate(estimate: Any) -> dict[str, Any]:
    names = estimate.split(",") if isinstance(estimate, str) else estimate
    if not isinstance(names, Iterable) or not (names := list(names)) or not all(isinstance(x, str) for x in names):
        raise ModelError(f'estimate must name the parameters, as in estimate=["p", "outside"]; got {quoted(estimate)}')
    bounds = {name.strip(): estimate[name] if isinstance(estimate, Mapping) else None for name in names}
    if len(bounds) < len(names) or not all(name and name.isprintable() for name in bounds):
        raise ModelError(f"estimate must name each parameter once; got {quoted(estimate)}")
    return bounds


def read_ranges(bounds: dict[str, Any], family: Family) -> tuple[dict[str, Range], Family]:
    """With the family that is left once the starting values are taken from its fixed ones."""
    ranges, fixed = {}, dict(family.fixed)
    for given, ends in bounds.items():
        for name, usual in family.usual_ranges(given).items():
            span = usual if ends is None else read_range(ends, name, usual if family.is_ours else None)
            if span is None:
                raise ModelError(f"the range of {name} is not known; give it, as in estimate={{{name!r}: (0, None)}}")
            if name in fixed and not family.has_symbol(name):
                if isinstance(unpacked(fixed[name], name), tuple):
                    raise ModelError(
                        f'to estimate entries of {name}, put names in their places, as in [["a", "b"], ...]'
                    )
                start = read_float(fixed.pop(name), f"the starting value of {name}")
                if not span.low <= start <= span.high or math.isinf(start):
                    raise ModelError(f"the starting value of {name} is outside its range; got {start:g}")
                span = span.starting_at(start)
            ranges[name] = span
    if len(ranges) > _MOST_PARAMETERS:
        raise ModelError(f"at most {_MOST_PARAMETERS} parameters can be estimated; got {len(ranges)}")
    return ranges, replace(family, fixed=fixed)
