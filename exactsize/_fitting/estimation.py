"""One fit: from a likelihood and a family of models to the result."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri

from exactsize._errors import DataError, ExactsizeError, ModelError, TooLargeError, quoted
from exactsize._fitting import attack, goodness, relative
from exactsize._fitting.data.outbreaks import Household, Outbreaks
from exactsize._fitting.family import Family, Models
from exactsize._fitting.likelihood import FLOAT_BITS, Likelihood
from exactsize._fitting.optimise.profile import Optimum, optimise
from exactsize._fitting.optimise.ranges import Range
from exactsize._fitting.optimise.search import Array, moved, rough_start
from exactsize._fitting.result import Fit, Named
from exactsize._models.model import Model
from exactsize._models.population import counted
from exactsize._planning.budget import MAX_SECONDS, Cost, Request
from exactsize._planning.progress import Report

_MOST_EXTRA_WORK = 100  # times an ordinary evaluation, that the search spends on a vanishing probability


@dataclass
class Estimation:
    likelihood: Likelihood
    family: Family
    ranges: Mapping[str, Range]
    request: Request
    _heights: dict[bytes, float] = field(default_factory=dict)
    _refusal: Exception | None = None  # the last reason why a point had no model

    def __post_init__(self) -> None:
        self._start = self._valid_start()
        self.first_values = self._values(self._start)
        self._each = self.likelihood.cost(self._models(self._start))

    @property
    def cost(self) -> Cost:
        size = len(self.ranges)  # each has a profile, whose every step takes evaluations in proportion
        return Cost(self._each.seconds * (20 + 25 * size * size), self._each.bytes)

    def _values(self, point: Array) -> dict[str, float]:
        return {name: span.value(u) for (name, span), u in zip(self.ranges.items(), point.tolist(), strict=True)}

    def _models(self, point: Array) -> Models:
        values = self._values(point)
        models = self.family.models(values)

        def model_of(household: Household) -> Model:
            try:
                return models(household)
            except OverflowError:  # a parameter on a log or logit scale, far out where the likelihood is at its limit
                return self.family.models({name: min(max(x, -700), 700) for name, x in values.items()})(household)

        return model_of

    def _valid_start(self) -> Array:
        """A mistake in the call fails at every point, and must not pass for a likelihood of 0."""
        start, errors = np.array([span.start for span in self.ranges.values()]), []
        for point in (start, *(moved(start, list(range(len(start))), u) for u in (1e-3, 0.3, 0.6, 0.9))):
            if (error := self._refusal_of(self._values(point))) is None:
                return point
            errors.append(error)
        raise errors[0]

    def _refusal_of(self, values: dict[str, float]) -> Exception | None:
        try:
            models = self.family.models(values)
            for kind in self.likelihood.kinds:
                models(kind.household)
        except (ModelError, ArithmeticError) as error:
            return error
        return None

    def _height(self, point: Array) -> float:
        key = point.tobytes()
        if key not in self._heights:
            effort = max(
                _MOST_EXTRA_WORK * self._each.load / len(self.likelihood.kinds), 5 * self._each.load, 0.05 / MAX_SECONDS
            )
            try:
                self._heights[key] = self.likelihood.searched(self._models(point), Request(limit=effort))
            except (ExactsizeError, ArithmeticError) as error:
                self._heights[key], self._refusal = -math.inf, error
        return self._heights[key]

    def run(self, level: float, report: Report) -> Fit:
        done = 0.0

        def reached(share: float) -> None:
            nonlocal done
            done = share

        def objective(point: Array) -> float:
            report(done)
            return self._height(point)

        start = rough_start(objective, self._start, list(range(len(self._start))))
        if objective(start) == -math.inf:
            _, impossible = self.likelihood.enclosed(self._models(start), FLOAT_BITS, self.request)
            if impossible:
                raise DataError(f"{self.likelihood.complaint(impossible[0])}, at any value that was tried")
            raise TooLargeError("the data are too improbable, at every value that was tried, to search from there")
        with np.errstate(all="ignore"):
            optimum = optimise(objective, start, float(chdtri(1, 1 - level)) / 2, reached)
        return self._result(optimum, level)

    def _result(self, optimum: Optimum, level: float) -> Fit:
        data, models = self.likelihood.data, self._models(optimum.top.point)
        found = [(*pair, profile) for pair, profile in zip(self.ranges.items(), optimum.profiles, strict=True)]
        table, attacks = goodness.cells(self.likelihood, models, self.request), attack.attacks(self.likelihood, models)
        targets, top = len(self.family.typical.susceptibles), self.likelihood.enclosed(models, FLOAT_BITS, self.request)
        truncated = ", each sampled for having a case" * bool(data.study.zero_truncated)
        return Fit(
            estimates=Named((name, float(span.reported(profile.estimate))) for name, span, profile in found),
            intervals=Named((name, tuple(float(span.reported(u)) for u in x.interval)) for name, span, x in found),
            level=level,
            log_likelihood=min(float(top[0]), 0.0),
            households=data.total,
            converged=optimum.top.converged and all(profile.converged for profile in optimum.profiles),
            unidentified=tuple(name for name, _, profile in found if not profile.is_identified),
            secondary_attack_probability=attack.commonest(attacks, self.likelihood),
            table=tuple(table),
            goodness_of_fit=goodness.pearson(table, len(found)),
            warnings=tuple(self._warnings(optimum)),
            strata=Named(),
            _profiles=Named(
                (name, tuple((float(span.reported(u)), x.fall(u)) for u in sorted(x.peaks))) for name, span, x in found
            ),
            _title=f"Fit to {counted(data.total, 'household')}{truncated}: {self.family.words()}.",
            _origin=data.origin,
            _outcomes=_outcomes_in_words(self.likelihood.given),
            _attack_lines=tuple(attack.sentences(attacks, data.groups, targets)),
        )

    def _warnings(self, optimum: Optimum) -> Iterator[str]:
        refusal = "" if self._refusal is None else f" Some values had no model: {quoted(str(self._refusal), 200)}."
        if not optimum.top.converged:
            yield f"The search did not converge, and these estimates may not be the maximum.{refusal}"
        for (name, span), profile in zip(self.ranges.items(), optimum.profiles, strict=True):
            if not profile.is_identified:
                yield f"The data cannot identify {name}: a whole range of its values fits equally well."
                continue
            if optimum.top.converged and not profile.converged:
                yield f"The search did not converge at an end of the interval of {name}, which may be too short."
            if profile.meets_a_cliff:
                yield f"The interval of {name} is cut short where the model ends.{refusal}"
            for end, outward in zip(map(span.reported, profile.interval), (-1e-6, 1e-6), strict=True):
                beyond = self._values(optimum.top.point) | {name: end + outward * (abs(end) or 1)}
                if end in (span.low, span.high) and math.isfinite(end) and self._has_model(beyond):
                    yield f"The interval of {name} stops at {end:g}, the end of its range, though the model goes on."
            if self.family.is_ours and relative.is_ratio(name) and span.reported(profile.estimate) == math.inf:
                yield f"{name} is unbounded beside the first group's. To put another group first, pass groups=NAMES."

    def _has_model(self, values: dict[str, float]) -> bool:
        try:
            return self._refusal_of(values) is None
        except (ValueError, TypeError):  # such as a logarithm or a root, asked for outside its range
            return False


def _outcomes_in_words(data: Outbreaks) -> str:
    """What the likelihood is the probability of."""
    study, groups = data.study, data.groups
    what = "whole chains" if study.chains else "cases in all"
    if len(groups) > 1:
        what = f"cases in each of {len(groups)} groups" + f" by {data.group_column}" * bool(data.group_column)
    infectives = sum(count * sum(record.household.infectives) for record, count in data.counts.items())
    given = f"given {counted(infectives, 'initial infective')}" + " and a case in each home" * bool(
        study.zero_truncated
    )
    return f"{what}, {given}"
