"""Why a sample was rejected: the common faults, each fitted and then tested."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, permutations
from operator import itemgetter
from typing import Any

import numpy as np
from scipy import optimize

from exactsize._arithmetic.checked import to_float
from exactsize._arithmetic.lattice import minus
from exactsize._checking import faulty_models, goodness_of_fit
from exactsize._checking.reference import Reference
from exactsize._checking.sample import Sample
from exactsize._errors import ExactsizeError
from exactsize._finite.final_size import float_seconds
from exactsize._models.model import Model
from exactsize._models.sir import SIR

_AS_LIKELY = 3.32  # half the 99% point of chi-squared with one degree of freedom
_MOST_SECONDS_A_SOLVE = 0.5


@dataclass(frozen=True, repr=False)
class Cause:
    """A fault under which the sample fits. ``estimate`` is its size, and ``model`` what the simulator seems to run."""

    name: str
    description: str
    estimate: float | None = None
    model: Model | None = None
    p_value: float = 1.0
    _merit: float = field(default=0.0, compare=False)

    def __repr__(self) -> str:
        return f"{self.name}: {self.description}"


def can_refit(reference: Reference) -> bool:
    return reference.model is not None and float_seconds(reference.model) <= _MOST_SECONDS_A_SOLVE * reference.limit


def causes(reference: Reference, sample: Sample, alpha: float) -> list[Cause]:
    """Best first. Only if no single fault fits are those of the model tried together with counting the infectives."""
    relabelled = list(_relabellings(reference, sample))
    found = _fitting(((cause, reference, other) for cause, other in relabelled), alpha)
    found += _fitting(_other_models(reference, sample), alpha)
    for cause, other in relabelled if not found else ():
        if cause.name == "includes-infectives" and not reference.tally(other)[1]:
            both = _fitting(_other_models(reference, other), alpha)
            found = [replace(x, description=f"with the initial infectives taken out, {x.description}") for x in both]
            found += [replace(cause, description="that is part of it: " + cause.description, _merit=-math.inf)] * bool(
                both
            )
    best = {cause.name: cause for cause in sorted(found, key=lambda cause: cause._merit)}
    return sorted(best.values(), key=lambda cause: -cause._merit)


def _fitting(candidates: Iterator[tuple[Cause, Reference, Sample]], alpha: float) -> list[Cause]:
    found = []
    for cause, reference, sample in candidates:
        p_value = goodness_of_fit.p_value(reference, sample, along_rate=False)
        if p_value > alpha:
            merit = reference.log_likelihood(sample) - (cause.estimate is not None)  # as Akaike's criterion has it
            found.append(replace(cause, p_value=p_value, _merit=merit))
    return found


def _relabellings(reference: Reference, sample: Sample) -> Iterator[tuple[Cause, Sample]]:
    meaning, model = reference.law._meaning, reference.law.model
    width, names, initial = meaning.width, meaning.names, meaning.infectives
    if initial and any(initial):
        words = "fits if the initial infectives are subtracted: the final size counts new cases only"
        yield Cause("includes-infectives", words), sample.relabelled(lambda k: minus(k, initial))
    sizes = model.population.susceptibles if isinstance(model, Model) else ()
    sizes = (sum(sizes),) if sizes and names == ("total",) else sizes
    if len(sizes) == width and initial is not None:
        words = "fits as a count of the susceptibles who escape, not of the cases"
        yield Cause("counts-survivors", words), sample.relabelled(lambda k: minus(sizes, k))
    swaps = [tuple({i: j, j: i}.get(k, k) for k in range(width)) for i, j in combinations(range(min(width, 8)), 2)]
    for order in list(permutations(range(width)))[1:] if width <= 4 else swaps:
        seen = ", ".join(names[order.index(column)] for column in range(width))
        words = f"fits if the columns are in the order {seen}"
        yield Cause("groups-swapped", words), sample.relabelled(itemgetter(*order))


def _other_models(reference: Reference, sample: Sample) -> Iterator[tuple[Cause, Reference, Sample]]:
    model = reference.model
    if model is None:
        return
    if (turned := model.transposed()) is not None:
        words = "fits with the matrix transposed: here the row infects the column"
        yield Cause("transposed", words, model=turned), reference.under(turned), sample
    if not can_refit(reference) or reference.tally(sample)[1]:
        return
    searches: list[Any] = [_rate_scale] if faulty_models.scaled(model, 0.5) else []
    if isinstance(model, SIR):
        searches.append(_period_law)
        searches += [partial(_time_step, is_linear=linear) for linear in (False, True)] * faulty_models.has_steps(model)
    for search in searches:
        try:
            cause = search(reference, sample, model)
        except ExactsizeError:  # a variant that cannot be solved explains nothing
            continue
        if cause.model is not None and cause.model != model:
            yield cause, reference.under(cause.model), sample


def _rate_scale(reference: Reference, sample: Sample, model: Model) -> Cause:
    build, slips = partial(faulty_models.scaled, model), _slips(model)
    factor = _best(reference, sample, build, _matching_mean(reference, sample, build), slips)
    words = f"fits if every {model.scaled_noun} is multiplied by {float(factor):.3g}"
    if isinstance(factor, Fraction):
        words += f" = {factor}" * (factor.denominator > 1) + f": {slips[factor]}"
    return Cause("rate-scale", words, float(factor), build(factor))


def _slips(model: Model) -> dict[Fraction, str]:
    """Factors with a likely story, the most likely last."""
    n = sum(model.population.susceptibles)
    everyone = n + sum(model.population.infectives)
    slips = {
        Fraction(2): "is each contact counted from both ends?",
        Fraction(1, 2): "is each pair visited one way only?",
    }
    for mean in {period._mean for period in (model.periods if isinstance(model, SIR) else ())}:
        if isinstance(mean, Fraction) and mean:
            slips |= dict.fromkeys((mean, 1 / mean), "is the mean period left out, or used twice?")
            slips[1 / mean**2] = "is the mean period taken for the recovery rate?"
    if n:
        slips |= {Fraction(k): "is the rate per pair taken for one per infective?" for k in (n, everyone)}
        slips |= {Fraction(1, k): f"is the rate, which is per pair, divided by {k}?" for k in (n, everyone)}
    for right, name in ((n, "the number of susceptibles"), (everyone - 1, "N - 1")):
        if right > 0:
            slips[Fraction(everyone, right)] = f"is the rate divided by {name} where N was meant?"
            slips[Fraction(right, everyone)] = f"is the rate divided by N where {name} was meant?"
    return {factor: story for factor, story in slips.items() if factor != 1}


def _matching_mean(reference: Reference, sample: Sample, build: Callable[[float], Any]) -> tuple[float, float]:
    """A range of factors around that which gives the sample's mean. The mean rises with the factor."""
    seen = sum(sum(outcome) * times for outcome, times in sample.counts.items()) / sample.runs
    low, high = -14.0, 14.0
    while high - low > 0.05:
        middle = (low + high) / 2 if high - low < 10 else min(max(0, low + 2), high - 2)
        model = build(math.exp(middle))
        other = None if model is None else reference.under(model)
        is_low = other is not None and other.chances @ other.outcomes.sum(axis=1) < seen
        low, high = (middle, high) if is_low else (low, middle)
    spread = 0.05 + 5 / math.sqrt(sample.runs)
    return math.exp(low - spread), math.exp(high + spread)


def _period_law(reference: Reference, sample: Sample, model: SIR) -> Cause:
    named = {Fraction(k): f"a gamma period of shape {k}" for k in range(2, 6)} | {Fraction(1): "an exponential period"}
    build = partial(faulty_models.with_shape, model)
    shape = _best(reference, sample, build, (0.05, 1000), named)
    fixed, fitted = (reference.under(build(x)).log_likelihood(sample) for x in (None, shape))
    if fixed > fitted - _AS_LIKELY * (not isinstance(shape, Fraction)):
        return Cause("period-law", "fits a constant period of the same mean", math.inf, build(None))
    words = named[shape] if isinstance(shape, Fraction) else f"a gamma period of shape {shape:.3g}"
    return Cause("period-law", f"fits {words}, with the same mean", float(shape), build(shape))


def _time_step(reference: Reference, sample: Sample, model: SIR, is_linear: bool) -> Cause:
    means = [to_float(period._mean) for period in model.periods if period._mean != 0]
    low, high = min(means) / 1000, min(means) if is_linear else 20 * max(means)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    named = {Fraction(10) ** power * Fraction(digit) for power in powers for digit in (1, 2, 2.5, 5)}
    build = partial(faulty_models.stepped, model, is_linear)
    step = _best(reference, sample, build, (low, high), dict.fromkeys(x for x in named if x <= high))
    rule = "dt/mean" if is_linear else "1 - exp(-dt/mean)"
    words = f"fits a time step of {float(step):.3g}, in which an infective recovers with probability {rule}"
    return Cause("time-step", words, float(step), build(step))


def _best(
    reference: Reference,
    sample: Sample,
    build: Callable[[Any], Any],
    ends: tuple[float, float],
    named: Mapping[Fraction, Any],
) -> float | Fraction:
    """The most likely value between the ends, or the nearest named one if that is about as likely."""

    @cache
    def loss(value: float | Fraction) -> float:
        model = build(value)
        return 1e300 if model is None else -reference.under(model).log_likelihood(sample)

    grid = np.linspace(math.log(ends[0]), math.log(ends[1]), 7)
    nearest = min(range(len(grid)), key=lambda i: loss(math.exp(grid[i])))
    bounds = grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)]
    options = {"xatol": max(0.1 / math.sqrt(sample.runs), 1e-5), "maxiter": 25}
    with np.errstate(over="ignore", invalid="ignore"):
        found = optimize.minimize_scalar(lambda x: loss(math.exp(x)), bounds=bounds, method="bounded", options=options)
    close = sorted(named, key=lambda value: abs(math.log(value) - found.x))[:2]
    return min((x for x in close if loss(x) < found.fun + _AS_LIKELY), key=loss, default=math.exp(found.x))
