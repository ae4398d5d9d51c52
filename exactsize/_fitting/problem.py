"""Reading a call to `fit`: its data, its family of models and its parameters."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sized
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from exactsize._arithmetic import parameters
from exactsize._errors import DataError, ModelError, concerning, quoted, unknown, warn
from exactsize._files.tables.table import Form
from exactsize._fitting import relative
from exactsize._fitting.data import clusters, layouts
from exactsize._fitting.data.clusters import Clusters
from exactsize._fitting.data.covariates import ROLES, read_roles
from exactsize._fitting.data.headings import denial
from exactsize._fitting.data.outbreaks import Default, Outbreaks, Study
from exactsize._fitting.evidence.base import Evidence
from exactsize._fitting.evidence.cluster_sizes import Observation
from exactsize._fitting.evidence.clusters import OfClusters, Offsprings
from exactsize._fitting.evidence.outbreaks import OfModels, OfPeople
from exactsize._fitting.family import Family, Values, claims, family_of, read_function
from exactsize._fitting.hazards.design import MOST_PARAMETERS, Design
from exactsize._fitting.hazards.homes import Assay
from exactsize._fitting.hazards.links import LINKS, MEASURES
from exactsize._fitting.optimise.ranges import LogRatio, Range, read_float, read_range
from exactsize._fitting.result import Effect
from exactsize._limits.branching.process import Branching
from exactsize._models.inputs.keywords import read_flag, unpacked
from exactsize._models.population import read_names
from exactsize._models.reed_frost import reed_frost
from exactsize._planning.budget import Request

_OF_PEOPLE = ("covariates", "link", "sensitivity", "specificity", "unknown")
_OF_CLUSTERS = ("censored_at", "smallest", "reporting", "given_extinction")
_OF_HOUSEHOLDS = (
    *("susceptibles", "infectives", "size", "groups", "includes_infectives", "zero_truncated", "generations", "chains"),
    *_OF_PEOPLE,
)
_YIELDING = ("size", *_OF_PEOPLE, *_OF_CLUSTERS)  # to a symbol, or a parameter of the user's function, of that name
_IDENTITY_UNIT = 0.05  # a difference of probabilities then reaches past 1


@dataclass(frozen=True)
class Unknowns:
    ranges: dict[str, Range]
    effects: dict[str, Effect] = field(default_factory=dict)  # the coefficients of covariates
    group_ratios: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class OutbreakProblem:
    data: Outbreaks
    family: Family
    unknowns: Unknowns
    design: Design
    assay: Assay
    coefficients: Values  # those that are fixed

    def evidence(self, part: Any, request: Request, name: str = "") -> Evidence:
        """Of the data, or of a stratum. One with a ``name`` is to be fitted."""
        has_susceptibles = any(any(record.household.susceptibles) for record in part.counts)
        if name and not has_susceptibles:
            raise DataError(f"{name}: no household has a susceptible, so there is nothing to fit")
        names = list(self.unknowns.ranges)
        if has_susceptibles and (self.design.terms or part.study.sums_unknown or not self.assay.is_perfect):
            return OfPeople(part, self.family, names, request, self.design, self.assay, self.coefficients)
        return OfModels(part, self.family, names, request)

    def concerning_groups(self) -> AbstractContextManager[None]:
        return _concerning_groups(self.data, self.family)

    def warn(self, values: Values) -> None:
        """Of the table, and once of the model. A symbol that is given a value is meant, whatever its name."""
        for doubt in self.data.doubts:
            warn(doubt)
        households = (record.household for record in self.data.counts if any(record.household.susceptibles))
        if not self.family.has_symbols and (household := next(households, None)):
            models = self.family.models({name: x for name, x in values.items() if name not in self.unknowns.effects})
            models(household.merged() if len(self.family.groups) < len(self.data.groups) else household)


def _concerning_groups(data: Outbreaks, family: Family) -> AbstractContextManager[None]:
    """Groups that came from a column's name alone can be why a model is refused."""
    column, count = data.group_column, len(family.groups)
    if not column or count == 1:
        return nullcontext()
    return concerning(f"with the {count} groups of column {column} (if they are not wanted, {denial('group')})")


@dataclass(frozen=True)
class ClusterProblem:
    data: Clusters
    family: Offsprings
    unknowns: Unknowns
    seen: Observation

    def evidence(self, part: Any, request: Request, name: str = "") -> Evidence:
        return OfClusters(part, self.family, self.seen, request)

    def concerning_groups(self) -> AbstractContextManager[None]:
        return nullcontext()

    def warn(self, values: Values) -> None:
        for doubt in self.data.doubts:
            warn(doubt)
        if self.family.given.get("offspring") is not None:
            Branching(offspring=self.family.given["offspring"])  # which says if the law could mean two things


def read_problem(
    data: Any, model: Any, said: dict[str, Any], keywords: dict[str, Any], estimate: dict[str, Any] | None
) -> OutbreakProblem | ClusterProblem:
    """``said`` holds the call's options by name, ``keywords`` the model's own, and ``estimate`` any ranges."""
    function, bounds = read_function(model), estimate or {}
    for name in _YIELDING:
        if said[name] is not None and claims(function, keywords, name):
            said, keywords = said | {name: None}, keywords | {name: said[name]}
    form = Form(said["sheet"], said["encoding"], said["decimal"], said["columns"])
    if function is Branching:
        _refuse(said, _OF_HOUSEHOLDS, "households, not with the sizes of clusters")
        return _cluster_problem(data, form, said, keywords, bounds)
    _refuse(said, _OF_CLUSTERS, "the sizes of clusters, whose model is es.Branching")

    has_outside = _has_outside(getattr(function, "keywords", {}) | keywords | dict.fromkeys(bounds, 1))
    assay, study = _read_assay(said), _read_study(said, has_outside)
    if "outside" in study.covariates and not has_outside:
        raise ModelError("covariates of outside multiply that risk; give or estimate outside")
    outbreaks = layouts.read(data, study, form)
    design = Design.of(outbreaks, _read_link(said["link"], function, study))
    terms = [term.name for term in design.terms]
    for name in (*keywords, *bounds):
        if name.partition(":")[0] in ROLES and ":" in name and name not in terms:
            raise ModelError(unknown("coefficient", name, terms, "" if terms else "name its column in covariates"))
    coefficients = {name: parameters.real(keywords[name], name) for name in terms if name in keywords}
    keywords, own = ({name: x for name, x in part.items() if name not in terms} for part in (keywords, bounds))

    family = _read_family(function, outbreaks, keywords, own, has_outside or assay.specificity < 1)
    with _concerning_groups(outbreaks, family):
        ranges, family = _read_ranges(own, family)
    ratios = frozenset(name for name in ranges if family.is_ours and relative.is_ratio(name))
    unknowns = Unknowns(ranges, {}, ratios)
    if estimate is not None:
        unknowns, coefficients = _with_effects(unknowns, design, outbreaks, coefficients, bounds), {}
    elif missing := [name for name in terms if name not in coefficients]:
        raise ModelError(f"give each coefficient a value, as in **{{{missing[0]!r}: 0.5}}")
    if estimate is not None and not unknowns.ranges:
        raise ModelError('there is nothing to estimate; name the parameters, as in estimate=["p", "outside"]')
    if len(unknowns.ranges) > MOST_PARAMETERS:
        raise ModelError(f"at most {MOST_PARAMETERS} parameters can be estimated; got {len(unknowns.ranges)}")
    return OutbreakProblem(outbreaks, family, unknowns, design, assay, coefficients)


def _refuse(said: dict[str, Any], names: Iterable[str], purpose: str) -> None:
    for name in names:
        if said[name] is not None and said[name] is not False:
            raise ModelError(f"{name} goes with {purpose}")


def _read_family(
    function: Callable[..., Any], outbreaks: Outbreaks, keywords: Values, estimated: Collection[str], has_source: bool
) -> Family:
    """``has_source`` is whether a household with no infective can show a case."""
    typical = max((record.household for record in outbreaks.counts), key=lambda x: (min(x.susceptibles), x[:2]))
    family = family_of(function, outbreaks.groups, keywords, typical)
    if family.is_ours and not has_source:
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
    return family


def _with_effects(own: Unknowns, design: Design, data: Outbreaks, starts: Values, bounds: dict[str, Any]) -> Unknowns:
    survey, ranges, effects = design.survey(data), dict(own.ranges), {}
    for role, _, name in design.terms:
        measure = MEASURES[design.link if role == "susceptibility" else "cloglog"]
        span: Range = LogRatio(unit=(1 if measure else _IDENTITY_UNIT) / survey.spreads[name])
        if bounds.get(name) is not None:
            span = read_range(bounds[name], name, None)
        is_zero_inside = span.low < 0 < span.high
        ranges[name] = _starting(span, name, starts.get(name, 0)) if name in starts or is_zero_inside else span
        effects[name] = Effect(measure, name in survey.flags)
    return replace(own, ranges=ranges, effects=effects, warnings=tuple(design.separated_references(data)))


def _read_link(link: Any, function: Callable[..., Any], study: Study) -> str:
    if link is None:
        return "cloglog"
    if not isinstance(link, str) or link not in LINKS:
        raise ModelError(unknown("link", link, LINKS))
    if link != "cloglog" and "susceptibility" not in study.covariates:
        raise ModelError("link is the scale of the covariates of susceptibility, and there are none")
    if link != "cloglog" and function is not reed_frost:
        raise ModelError(f"the {link} link is a scale of p, so it needs reed_frost; otherwise leave link out")
    return link


def _read_assay(said: dict[str, Any]) -> Assay:
    assay = Assay(*(_share(said[name], name) for name in ("sensitivity", "specificity")))
    if assay.sensitivity + assay.specificity <= 1:
        raise ModelError("sensitivity and specificity must add up to more than 1, or the test says nothing")
    return assay


def _share(value: Any, name: str) -> Fraction:
    share = parameters.probability(1 if value is None else value, name)
    if not isinstance(share, Fraction) or not share:
        raise ModelError(f"{name} must be a known decimal or fraction, more than 0; got {quoted(value)}")
    return share


def _cluster_problem(
    data: Any, form: Form, said: dict[str, Any], keywords: dict[str, Any], bounds: dict[str, Any]
) -> ClusterProblem:
    def count(value: Any, name: str) -> int | None:
        return None if value is None else parameters.count(value, name, least=1)

    seen = Observation(
        count(said["censored_at"], "censored_at"),
        count(said["smallest"], "smallest") or 1,
        _share(said["reporting"], "reporting"),
        said["given_extinction"] is not None and read_flag(said["given_extinction"], "given_extinction"),
    )
    if seen.is_censored(seen.smallest):
        raise ModelError(f"censored_at must be more than {seen.smallest}, the smallest size, or all sizes are alike")
    family = Offsprings({name: value for name, value in keywords.items() if name != "ancestors"})
    family.check_names(bounds)
    ranges = {}
    for name, ends in bounds.items():
        span = family.ranges[name] if ends is None else read_range(ends, name, family.ranges[name])
        ranges[name] = _starting(span, name, keywords[name]) if name in keywords else span
    family = Offsprings({name: value for name, value in family.given.items() if name not in bounds})
    table = clusters.read(data, form, said.get("by"), count(keywords.get("ancestors"), "ancestors"))
    return ClusterProblem(table, family, Unknowns(ranges), seen)


def _read_study(said: dict[str, Any], has_outside: bool) -> Study:
    def read(key: str, how: Callable[[Any, str], Any]) -> Any:
        value = said[key].value if isinstance(said[key], Default) else said[key]
        return None if value is None else how(value, key)

    if said["unknown"] not in (None, "sum"):
        raise ModelError(f'unknown must be "sum", or be left out; got {quoted(said["unknown"])}')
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
        covariates={} if said["covariates"] is None else read_roles(said["covariates"]),
        sums_unknown=said["unknown"] is not None,
        defaults=frozenset(key for key, value in said.items() if isinstance(value, Default)),
    )


def _has_outside(keywords: dict[str, Any]) -> bool:
    return any(key.partition("_")[0] == "outside" and str(x) not in ("0", "0.0") for key, x in keywords.items())


def read_estimate(estimate: Any, may_be_empty: bool = False) -> dict[str, Any]:
    if may_be_empty and (estimate is None or (isinstance(estimate, Sized) and not len(estimate))):
        return {}
    names = estimate.split(",") if isinstance(estimate, str) else estimate
    if not isinstance(names, Iterable) or not (names := list(names)) or not all(isinstance(x, str) for x in names):
        raise ModelError(f'estimate must name the parameters, as in estimate=["p", "outside"]; got {quoted(estimate)}')
    bounds = {name.strip(): estimate[name] if isinstance(estimate, Mapping) else None for name in names}
    if len(bounds) < len(names) or not all(name and name.isprintable() for name in bounds):
        raise ModelError(f"estimate must name each parameter once; got {quoted(estimate)}")
    return bounds


def _read_ranges(bounds: dict[str, Any], family: Family) -> tuple[dict[str, Range], Family]:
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
                span = _starting(span, name, fixed.pop(name))
            ranges[name] = span
    return ranges, replace(family, fixed=fixed)


def _starting(span: Range, name: str, value: Any) -> Range:
    start = read_float(value, f"the starting value of {name}")
    if not span.low <= start <= span.high or math.isinf(start):
        raise ModelError(f"the starting value of {name} is outside its range; got {start:g}")
    return span.starting_at(start)
