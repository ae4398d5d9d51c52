"""`fit` and `log_likelihood`. What they need loads when they are called."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flint import arb

from exactsize._arithmetic.convert import infinite_mpf
from exactsize._errors import DataError, ModelError, PrecisionError, quoted
from exactsize._law.promise import Certified
from exactsize._models.transmission.escape_table import NO_DIGITS
from exactsize._planning.budget import Cost, Request
from exactsize._planning.progress import Progress, reporting, stage

if TYPE_CHECKING:
    from exactsize._fitting.result import Fit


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
    from exactsize._fitting.likelihood import Likelihood
    from exactsize._fitting.optimise.ranges import read_float
    from exactsize._fitting.problem import doubts_about, read_estimate, read_problem, read_ranges
    from exactsize._fitting.result import Named

    request, bounds, level = Request.read(limit=limit), read_estimate(estimate), read_float(level, "level")
    if not 0.01 <= level <= 1 - 1e-12:
        raise ModelError(f"level must be from 0.01 to just under 1, as in 0.95; got {level:g}")
    outbreaks, family = read_problem(data, model, keywords, bounds, by)
    ranges, family = read_ranges(bounds, family)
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
        warnings=(*outbreaks.doubts, *doubts_about(outbreaks), *fits[0].warnings, *doubts),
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
    from exactsize._fitting.likelihood import FLOAT_BITS, Likelihood
    from exactsize._fitting.problem import read_problem

    request = Request.read(digits=digits, limit=limit)
    promise = Certified(request.digits)
    bits = FLOAT_BITS if digits is None else promise.bits
    outbreaks, family = read_problem(data, model, keywords, (), None)
    likelihood, models = Likelihood(outbreaks), family.models({})
    request.allow(likelihood.cost(models, bits), "this likelihood")
    total, impossible = likelihood.enclosed(models, bits, request)
    if digits is not None and not total.rad() < arb((1, -bits)) * abs(total).max(1):
        raise PrecisionError(f"{NO_DIGITS}, or leave digits out")
    for doubt in outbreaks.doubts:
        warnings.warn(doubt, stacklevel=2)
    if impossible:
        warnings.warn(likelihood.complaint(impossible[0]), stacklevel=2)
        return -math.inf if digits is None else infinite_mpf(-1)
    return min(float(total), 0.0) if digits is None else promise.settle(total.mid() if total.mid() < 0 else arb(0))
