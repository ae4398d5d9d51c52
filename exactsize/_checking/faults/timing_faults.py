"""Faults that the final size cannot show, or shows less well: of the latent period, the stages and the clock."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from exactsize._arithmetic.checked import to_float
from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.lattice import Counts
from exactsize._checking.evidence import Cause
from exactsize._checking.faults import faulty_models, model_faults
from exactsize._checking.faults.faulty_models import Size
from exactsize._checking.faults.search import Finding, laws_under, likeliest, of_model
from exactsize._checking.reference import Reference
from exactsize._checking.sample import Sample
from exactsize._models.model import Model
from exactsize._models.sir import SIR
from exactsize._models.sirs import Sirs
from exactsize._models.variables.continuous import Exponential, Gamma
from exactsize._models.variables.variable import RandomVariable

_MOST_SECONDS = 1  # for one law with other stages
_SHAPES = range(1, 5)
_FACTORS = (1 / 4, 4)  # of the rate, or of the time; a larger error shows in the final size too


def rate_scale(reference: Reference, sample: Sample, model: SIR | Sirs) -> Iterator[Finding]:
    """A time need not rise with the rate, so the search is over a fixed range."""
    named, build = model_faults.slips(model), partial(faulty_models.scaled, model)
    near = [factor for factor in named if _FACTORS[0] <= factor <= _FACTORS[1]]
    factor = likeliest(sample, laws_under(reference, build, is_alike=True), _FACTORS, near)
    return of_model(model_faults.scaling(model, factor, named), reference, sample)


def period_law(reference: Reference, sample: Sample, model: SIR | Sirs) -> Iterator[Finding]:
    for words, law in _staged(model.period):
        other = replace(model, period=law) if isinstance(model, Sirs) else model.varied(model.rate_rows, (law,))
        cause = Cause("period-law", f"fits {words} period, with the same mean", _shape(law), other)
        yield from _if_quick(cause, reference, sample)


def latent_period(reference: Reference, sample: Sample, model: SIR) -> Iterator[Finding]:
    if model.latent is not None and model.latent._mean != 0:
        words = "fits with no latent period: is a new case infectious at once?"
        yield from of_model(Cause("latent-ignored", words, model=_latent(model, None)), reference, sample, penalty=0)


def latent_law(reference: Reference, sample: Sample, model: SIR) -> Iterator[Finding]:
    if model.latent is None or (mean := model.latent._mean) == 0:
        return
    for words, law in _staged(model.latent):
        cause = Cause("latent-law", f"fits {words} latent period, with the same mean", _shape(law), _latent(model, law))
        yield from _if_quick(cause, reference, sample)
    words = f"fits a mean latent period of {to_float(1 / mean):.3g}: is the mean taken for a rate?"
    shape = _shape(model.latent)
    cause = Cause("latent-law", words, shape, _latent(model, _gamma(shape, 1 / mean)))
    yield from _if_quick(cause, reference, sample)


def clock(reference: Reference, sample: Sample, model: SIR) -> Iterator[Finding]:
    """For the state at a time, which the simulator may really be giving at another."""
    time = reference.law._meaning.time
    if time is None or time == 0:
        return

    def law_at(factor: Size) -> Reference:
        return reference.at(time / faulty_models.short(factor))

    named = {factor: story for factor, story in slips(model).items() if _FACTORS[0] <= factor <= _FACTORS[1]}
    factor = likeliest(sample, law_at, _FACTORS, named)
    story = f": {named[factor]}" if isinstance(factor, Fraction) else ""
    words = (
        f"fits the state at time {to_float(time) / factor:.3g}, as if every time were multiplied by {float(factor):.3g}"
    )
    yield Finding(Cause("time-scale", words + story, float(factor)), law_at(factor), sample)


def relabellings(reference: Reference, sample: Sample, model: SIR | Sirs) -> Iterator[Finding]:
    """The state at a time is ``(cases, infectious)``, which a simulator's compartments give only after some sums."""
    (n,), (m,) = model.population.susceptibles, model.population.infectives
    changes: dict[Cause, Callable[[Counts], Counts]] = {}
    if reference.law._meaning.function == "peak" and m:
        words = "fits if the initial infectives are added: the peak counts everyone who is infectious"
        changes[Cause("excludes-infectives", words)] = lambda k: (k[0] + m,)
    if reference.law._meaning.function == "at_time":
        words = "fits if the first column counts the susceptibles, not the cases"
        changes[Cause("counts-survivors", words)] = lambda k: (n - k[0], k[1])
        words = "fits if the first column counts those who have recovered, not the cases"
        changes[Cause("counts-recovered", words)] = lambda k: (k[0] + k[1] - m, k[1])
    return (Finding(cause, reference, sample.relabelled(change), penalty=0) for cause, change in changes.items())


def slips(model: SIR | Sirs) -> dict[Fraction, str]:
    """Factors of time with a likely story, the most likely last."""
    found = {Fraction(k) ** sign: "is the unit of time another?" for k in (7, 24, 365) for sign in (1, -1)}
    found |= dict.fromkeys((Fraction(2), Fraction(1, 2)), "is the clock moved twice, or every rate counted twice?")
    if isinstance(mean := model.period._mean, Fraction) and mean:
        found[1 / mean] = "is time measured in mean infectious periods?"
    return {factor: story for factor, story in found.items() if factor != 1}


def _if_quick(cause: Cause, reference: Reference, sample: Sample) -> Iterator[Finding]:
    """Each further stage multiplies the states."""
    if isinstance(cause.model, Model) and reference.seconds_for(cause.model) <= _MOST_SECONDS * reference.limit:
        yield from of_model(cause, reference, sample)


def _staged(law: RandomVariable) -> Iterator[tuple[str, RandomVariable]]:
    """The other laws of this mean that have a few stages."""
    for shape in _SHAPES:
        if shape != _shape(law):
            yield "an exponential" if shape == 1 else f"a {shape}-stage gamma", _gamma(shape, law._mean)


def _gamma(shape: int, mean: Number) -> RandomVariable:
    return Exponential(mean) if shape == 1 else Gamma(shape, mean)


def _shape(law: RandomVariable) -> int:
    return int(law.shape) if isinstance(law, Gamma) else 1


def _latent(model: SIR, law: RandomVariable | None) -> SIR:
    return replace(model, latent_periods=None if law is None else (law,))
