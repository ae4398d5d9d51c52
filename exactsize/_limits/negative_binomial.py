"""A simple epidemic in a large population, where each cause grows as a Yule process (Lacayo and Langberg 1978)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from exactsize._arithmetic import parameters
from exactsize._arithmetic.expression import Number, exp, number_text
from exactsize._arithmetic.fields import Field, Value
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.series import SeriesField
from exactsize._errors import ModelError
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning
from exactsize._limits.unbounded import Axes, Source, View, series_cost, series_masses
from exactsize._models.model import Model, check_model
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._planning.budget import Cost, Request, rough
from exactsize._planning.progress import Progress, Report
from exactsize._types import Arithmetic, Real


@dataclass(frozen=True)
class Yule(Source):
    name = "negative-binomial"
    t: Number

    @property
    def meaning(self) -> Meaning:
        return Meaning("Negative binomial limit", "cases", self.model.groups, self.model.population.infectives, self.t)

    @cached_property
    def _causes(self) -> list[tuple[int, Number]]:
        """For each: its infectives, and the mean number of new cases from one."""
        pairs = zip(self.model.population.infectives, self.model.cause_rates, strict=True)
        return [(count, exp(rate * self.t * bool(count)) - 1) for count, rate in pairs]

    def _pgf(self, field: Field, z: Sequence[Value]) -> Value:
        causes = zip(self._causes, z, strict=True)
        return field.product(
            [field.power(1 + field.number(mean) * (1 - x), -count) for (count, mean), x in causes if mean != 0]
        )

    def masses(self, field: Field, axes: Axes, up_to: int, request: Request, report: Report) -> list[Value]:
        def build(series: SeriesField, axis_of: dict[int, int]) -> Value:
            return self._pgf(series, [series.variable(axis_of[i]) if i in axis_of else 1 for i in range(self.width)])

        return series_masses(field, axes, up_to, build, report)

    def cost(self, bits: float, width: int, up_to: int) -> Cost:
        return series_cost(self.width - 1 + 3 / (up_to + 1), bits, width, up_to) + Cost(3e-5 * rough(up_to))

    def passes(self, axes: Axes, up_to: int) -> bool:
        return any(self._causes[i][1] != 0 for members in axes for i in members)

    def binomial_moment(self, field: Field, k: Counts) -> Value:
        causes = zip(self._causes, k, strict=True)
        return field.product(
            [math.comb(b + r - 1, r) * field.power(field.number(mean), r) for (b, mean), r in causes if r]
        )

    def pgf(self, field: Field, z: Sequence[Number], request: Request) -> Value:
        return self._pgf(field, list(map(field.number, z)))

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"t": number_text(self.t)}


def yule_of(model: Any, t: Any) -> Yule:
    if not isinstance(check_model(model), SimpleEpidemic):
        raise ModelError("the negative binomial limit is that of a simple_epidemic; for other models see branching")
    return Yule(model, parameters.non_negative(t, "t"))


def negative_binomial_limit(
    model: Model,
    t: Real,
    up_to: int = 50,
    *,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Distribution:
    """The law of a simple epidemic's new cases at time ``t``, as N grows: independent negative binomials.

    A cause with b infectives has the parameters b and ``exp(-rate * t)``. Moments are those of the whole law.

    Args:
        model: A simple epidemic.
        t: The time.
        up_to: The largest total to list.
        arithmetic: "exact", "certified" or "float". By default, the first of these that is quick.
        digits: Certify this many digits of every probability.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.
        progress: True for a bar, or a function that is told the share done.

    >>> import exactsize as es
    >>> law = negative_binomial_limit(es.simple_epidemic(susceptibles=1000, rates=1), "log(2)", up_to=10)
    >>> law[2], law.remainder, law.moment(3)
    (Fraction(1, 8), Fraction(1, 2048), Fraction(13, 1))
    """
    source = yule_of(model, t)
    view = View.of(source, Request.read(arithmetic, digits, limit))
    return view.law(parameters.count(up_to, "up_to"), source.meaning, progress)
