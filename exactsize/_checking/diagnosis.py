"""Why a sample was rejected: the common faults, each fitted and then tested."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations, permutations, product
from operator import attrgetter, itemgetter
from typing import Any, TypeAlias

from exactsize._arithmetic.lattice import Counts, minus
from exactsize._checking import goodness_of_fit
from exactsize._checking.evidence import Cause
from exactsize._checking.faults import edge_faults, model_faults, run_faults, timing_faults
from exactsize._checking.faults.search import Finding
from exactsize._checking.reference import Reference
from exactsize._checking.sample import Sample
from exactsize._errors import ExactsizeError, quietly
from exactsize._limits.branching.process import Branching
from exactsize._models.community import Community
from exactsize._models.model import Model
from exactsize._models.network import Network
from exactsize._models.sampling import Sampling
from exactsize._models.sir import SIR
from exactsize._types import Figure

Search: TypeAlias = Callable[[Reference, Sample, Any], Iterator[Finding]]

# A model is searched as each of its classes. These solve it many times, and keep the people that it has.
_SEARCHES: dict[type, list[Search]] = {
    Model: [model_faults.rate_scale, model_faults.vaccine, run_faults.stopped_at_a_generation],
    SIR: [
        model_faults.period_law,
        model_faults.recovery_first,
        run_faults.stopped_at_a_time,
        *(
            partial(model_faults.time_step, is_linear=linear, recovers_first=first)
            for first, linear in product((False, True), repeat=2)
        ),
    ],
    Network: [model_faults.period_law],
    Community: [model_faults.period_law, *(partial(model_faults.one_rate, is_local=x) for x in (True, False))],
    Sampling: [model_faults.offspring_dispersion],
    Branching: [
        model_faults.ancestors,
        model_faults.offspring_mean,
        model_faults.offspring_dispersion,
        run_faults.progeny_stopped_at_a_generation,
    ],
}
_TIMING_SEARCHES: dict[type, list[Search]] = {  # in their place, for a law in calendar time
    Model: [timing_faults.rate_scale, timing_faults.period_law],
    SIR: [timing_faults.latent_period, timing_faults.latent_law, timing_faults.clock],
}
_MOST_PERMUTED, _MOST_SWAPPED = 4, 8  # columns


def findings(
    reference: Reference, sample: Sample, alpha: float, others: Iterable[Finding] = (), by_name: bool = True
) -> list[Finding]:
    """Best first, with any ``others`` that the caller suspects; and if ``by_name``, only the best of each name.

    Only if no single fault fits are the rest tried together with counting the infectives.
    """
    shifted = list(_includes_infectives(reference, sample))
    with quietly():
        singles = [*shifted, *others, *_relabellings(reference, sample), *_faults(reference, sample)]
        found = _fitting(singles, alpha, by_name)
        if found or not shifted:
            return found
        both = _fitting(_faults(shifted[0].reference, shifted[0].sample), alpha, by_name)
    together = [_prefaced("with the initial infectives taken out, ", finding) for finding in both]
    return together and [*together, _prefaced("that is part of it: ", shifted[0])]


def plot(
    reference: Reference, observed: Mapping[Counts, float], runs: int | None, title: str, found: list[Finding]
) -> Figure:
    """Of counts of so many runs, or of probabilities. The best cause is drawn too, if it is another law."""
    from exactsize._plots.verdict import draw

    meaning = reference.law._meaning
    shown = {k: x for k, x in observed.items() if not reference.is_beyond(k)}
    laws = {"exact": reference.listed}
    laws |= {x.cause.name: x.reference.listed for x in found[:1] if x.reference.law is not reference.law}
    total = meaning.quantity if meaning.is_additive else None
    return draw(title, total, [meaning.label(i) for i in range(meaning.width)], shown, laws, runs)


def _prefaced(words: str, finding: Finding) -> Finding:
    return replace(finding, cause=replace(finding.cause, description=words + finding.cause.description))


def best_of_each(ranked: list[Finding]) -> list[Finding]:
    best: dict[str, Finding] = {}
    for finding in ranked:
        best.setdefault(finding.cause.name, finding)
    return list(best.values())


def _fitting(candidates: Iterable[Finding], alpha: float, by_name: bool) -> list[Finding]:
    """Those that pass the test."""
    ranked = sorted(candidates, key=attrgetter("merit"), reverse=True)
    ranked = best_of_each(ranked) if by_name else ranked
    tested = ((x, goodness_of_fit.p_value(x.reference, x.sample, along_rate=False)) for x in ranked)
    return [replace(x, cause=replace(x.cause, p_value=p_value)) for x, p_value in tested if p_value > alpha]


def _includes_infectives(reference: Reference, sample: Sample) -> Iterator[Finding]:
    initial = reference.law._meaning.infectives
    if initial and any(initial):
        words = "fits if the initial infectives are subtracted: the final size counts new cases only"
        yield Finding(Cause("includes-infectives", words), reference.less(initial), sample.less(initial), penalty=0)


def _relabellings(reference: Reference, sample: Sample) -> Iterator[Finding]:
    meaning, model = reference.law._meaning, reference.law.model
    if reference.is_of_timing:
        yield from timing_faults.relabellings(reference, sample, model)
    width, names = meaning.width, meaning.names
    sizes = model.population.susceptibles if isinstance(model, Model) else ()
    sizes = (sum(sizes),) if sizes and names == ("total",) else sizes
    if len(sizes) == width and meaning.infectives is not None:
        words = "fits as a count of the susceptibles who escape, not of the cases"
        yield Finding(Cause("counts-survivors", words), reference, sample.relabelled(partial(minus, sizes)), penalty=0)
    pairs = combinations(range(min(width, _MOST_SWAPPED)), 2)
    swaps = [tuple({i: j, j: i}.get(k, k) for k in range(width)) for i, j in pairs]
    for order in list(permutations(range(width)))[1:] if width <= _MOST_PERMUTED else swaps:
        words = f"fits if the columns are in the order {', '.join(names[order.index(i)] for i in range(width))}"
        yield Finding(Cause("groups-swapped", words), reference, sample.relabelled(itemgetter(*order)), penalty=0)


def _faults(reference: Reference, sample: Sample) -> Iterator[Finding]:
    """Only the best of each search is kept, since each holds a law."""
    if min(map(min, sample.counts)) < 0:
        return
    model, searches = reference.model, list[Search]()
    is_in_range = not any(map(reference.is_out_of_range, sample.counts))
    if is_in_range:
        yield from run_faults.repeated_seed(reference, sample)
        yield from () if reference.is_of_timing else run_faults.stopped_at_a_size(reference, sample)
    if isinstance(model, Network):
        yield from edge_faults.findings(reference, sample, model)
    if isinstance(model, Model):
        searches.append(model_faults.transposed)
        searches += [model_faults.population_size, model_faults.initial_infectives] * reference.can_refit
    if is_in_range and reference.can_refit:
        table = _TIMING_SEARCHES if reference.is_of_timing else _SEARCHES
        searches += [search for kind in reversed(type(model).__mro__) for search in table.get(kind, ())]
    for search in searches:
        with suppress(ExactsizeError):  # a variant that cannot be solved explains nothing
            best = max(search(reference, sample, model), key=attrgetter("merit"), default=None)
            yield from filter(None, [best])
