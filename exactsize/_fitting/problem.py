"""Reading a call to `fit`: its data, its family of models and its parameters."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from exactsize._arithmetic import parameters
from exactsize._errors import DataError, ModelError, quoted
from exactsize._files.tables.table import Form
from exactsize._fitting.data import layouts
from exactsize._fitting.data.outbreaks import Outbreaks, Study
from exactsize._fitting.family import Family, family_of, read_function
from exactsize._fitting.optimise.ranges import Range, read_float, read_range
from exactsize._models.keywords import read_flag, unpacked
from exactsize._models.population import read_names

_MOST_PARAMETERS = 50


def read_problem(
    data: Any, model: Any, keywords: dict[str, Any], estimated: Iterable[str], by: Any
) -> tuple[Outbreaks, Family]:
    """The keywords that concern the data are taken out, and the rest go to the model."""
    function = read_function(model)
    form = Form(*(keywords.pop(key, None) for key in ("sheet", "encoding", "decimal", "columns")))
    flags = {
        key: read_flag(keywords.pop(key, False), key) for key in ("includes_infectives", "zero_truncated", "chains")
    }
    last, groups = keywords.pop("generations", None), keywords.pop("groups", None)
    study = Study(
        susceptibles=keywords.pop("susceptibles", None),
        infectives=keywords.pop("infectives", None),
        generations=None if last is None else parameters.count(last, "generations"),
        groups=None if groups is None else read_names(groups),
        has_outside=_has_outside(getattr(function, "keywords", {}) | keywords | dict.fromkeys(estimated, 1)),
        by=by,
        **flags,
    )
    outbreaks = layouts.read(data, study, form)
    typical = max((record.household for record in outbreaks.counts), key=lambda x: (min(x.susceptibles), x[:2]))
    family = family_of(function, outbreaks.groups, keywords, typical)
    if family.is_ours and not study.has_outside:
        for record in outbreaks.counts:
            if any(record.cases) and not any(record.household.infectives):
                raise DataError(
                    f"{outbreaks.places[record]}: no infective starts this outbreak; give or estimate outside"
                )
    return outbreaks, family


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


def doubts_about(outbreaks: Outbreaks) -> list[str]:
    if outbreaks.may_include_infectives():
        return [
            "No household has fewer cases than infectives. If the cases count those too, pass includes_infectives=True."
        ]
    if outbreaks.may_be_truncated():
        return ["Every household has a case. If only such households were sampled, pass zero_truncated=True."]
    return []
