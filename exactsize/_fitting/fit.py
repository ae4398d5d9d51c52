"""`fit` and `log_likelihood`. NumPy and SciPy load when `fit` is called."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flint import arb

from exactsize._arithmetic import parameters
from exactsize._arithmetic.budget import Cost, Request
from exactsize._arithmetic.convert import infinite_mpf
from exactsize._arithmetic.progress import Progress, reporting, stage
from exactsize._errors import DataError, ModelError, PrecisionError, quoted
from exactsize._files import outbreak_file
from exactsize._files.outbreaks import Outbreaks, Study
from exactsize._files.table import Form
from exactsize._fitting.family import Family, family_of, read_function
from exactsize._fitting.likelihood import FLOAT_BITS, Likelihood
from exactsize._fitting.ranges import Range, read_float, read_range
from exactsize._law.promise import Certified
from exactsize._models.keywords import read_flag, unpacked
from exactsize._models.population import read_names
from exactsize._models.table import ONLY_FLOATS

if TYPE_CHECKING:
    from exactsize._fitting.result import Fit

_MOST_PARAMETERS = 50


def fit(
    data: Any,
    model: Any,
    estimate: Iterable[str] | Mapping[str, Any] | None = None,
    *,
    level: float = 0.95,
    by: str | None = None,
    limit: float = 1,
    progress: Progress = None,
    **keywords: Any,
) -> Fit:
    """Maximum-likelihood estimates, with profile-likelihood intervals, from a table of outbreaks.

    ``model`` is a constructor, or ``function(susceptibles, infectives, **parameters)``. ``estimate`` lists the
    parameters, or maps them to ``(low, high)``. ``by`` names a column whose strata are also fitted apart. The other
    keywords are those of `log_likelihood`; a value for an estimated parameter is where its search starts.

    >>> import exactsize as es
    >>> pairs = {"susceptibles": [1, 1], "infectives": [1, 1], "cases": [0, 1], "count": [30, 10]}
    >>> round(fit(pairs, es.reed_frost, estimate=["p"]).estimates["p"], 6)
    0.25
    """
    from exactsize._fitting.estimation import Estimation
    from exactsize._fitting.result import Named

    request, bounds, level = Request.read(limit=limit), _read_estimate(estimate), read_float(level, "level")
    if not 0.01 <= level <= 1 - 1e-12:
        raise ModelError(f"level must be from 0.01 to just under 1, as in 0.95; got {level:g}")
    outbreaks, family = _read(data, model, keywords, bounds, by)
    ranges, family = _ranges(bounds, family)
    strata = {} if by is None else outbreaks.strata()
    for name, part in {"the data": outbreaks, **{f"the stratum {quoted(x)}": strata[x] for x in strata}}.items():
        if not any(any(record.household.susceptibles) for record in part.counts):
            raise DataError(f"{name}: no household has a susceptible, so there is nothing to fit")
    works = [Estimation(Likelihood(part), family, ranges, request) for part in (outbreaks, *strata.values())]
    total = sum(work.cost.seconds for work in works)
    request.allow(Cost(total, max(work.cost.bytes for work in works)), "this fit")
    fits, done = [], 0.0
    with reporting(progress, "Fitting") as report:
        for work in works:
            fits.append(work.run(level, stage(report, done, done := done + work.cost.seconds / total)))
    parts = Named["Fit"](zip(strata, fits[1:], strict=True))
    doubts = [f"In {name}: {line}" for name, part in parts.items() for line in part.warnings]
    return replace(
        fits[0],
        strata=parts,
        converged=all(part.converged for part in fits),
        warnings=(*outbreaks.doubts, *_doubts(outbreaks), *fits[0].warnings, *doubts),
    )


def log_likelihood(data: Any, model: Any, *, digits: int | None = None, limit: float = 1, **keywords: Any) -> Any:
    """The sum of the log-probabilities of the outbreaks in a table: a float, or with ``digits`` an ``mpf``.

    Its error is under ``10**-digits`` (for a float, 1e-15) times the larger of 1 and its size, unless your own
    escape function returns floats, when each probability has six digits or more. The keywords are the model's
    parameters; ``zero_truncated``, ``generations`` and ``chains``, for how the outbreaks were observed; and
    ``columns``, ``includes_infectives``, ``susceptibles``, ``infectives``, ``groups``, ``sheet``, ``encoding`` and
    ``decimal``, for how to read the table.

    >>> import exactsize as es
    >>> round(log_likelihood({"S0": [2], "I0": [1], "FS": [2]}, es.reed_frost, p="1/2"), 6)
    -0.693147
    """
    request = Request.read(digits=digits, limit=limit)
    promise = Certified(request.digits)
    bits = FLOAT_BITS if digits is None else promise.bits
    outbreaks, family = _read(data, model, keywords, (), None)
    likelihood, models = Likelihood(outbreaks), family.models({})
    request.allow(likelihood.cost(models, bits), "this likelihood")
    total, impossible = likelihood.enclosed(models, bits, request)
    if digits is not None and not total.rad() < arb((1, -bits)) * abs(total).max(1):
        raise PrecisionError(ONLY_FLOATS.replace('pass arithmetic="float"', "leave digits out"))
    for doubt in outbreaks.doubts:
        warnings.warn(doubt, stacklevel=2)
    if impossible:
        warnings.warn(likelihood.complaint(impossible[0]), stacklevel=2)
        return -math.inf if digits is None else infinite_mpf(-1)
    return min(float(total), 0.0) if digits is None else promise.settle(total.mid() if total.mid() < 0 else arb(0))


def _read(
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
    outbreaks = outbreak_file.read(data, study, form)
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


def _read_estimate(estimate: Any) -> dict[str, Any]:
    names = estimate.split(",") if isinstance(estimate, str) else estimate
    if not isinstance(names, Iterable) or not (names := list(names)) or not all(isinstance(x, str) for x in names):
        raise ModelError(f'estimate must name the parameters, as in estimate=["p", "outside"]; got {quoted(estimate)}')
    bounds = {name.strip(): estimate[name] if isinstance(estimate, Mapping) else None for name in names}
    if len(bounds) < len(names) or not all(name and name.isprintable() for name in bounds):
        raise ModelError(f"estimate must name each parameter once; got {quoted(estimate)}")
    return bounds


def _ranges(bounds: dict[str, Any], family: Family) -> tuple[dict[str, Range], Family]:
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


def _doubts(outbreaks: Outbreaks) -> list[str]:
    if outbreaks.may_include_infectives():
        return [
            "No household has fewer cases than infectives. If the cases count those too, pass includes_infectives=True."
        ]
    if outbreaks.may_be_truncated():
        return ["Every household has a case. If only such households were sampled, pass zero_truncated=True."]
    return []
