"""What a fit found, and its report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from exactsize._law import render
from exactsize._law.sheet import Sheet
from exactsize._models.population import counted
from exactsize._types import Figure

_Value = TypeVar("_Value")
AttackProbability: TypeAlias = Any  # a float, or rows of them for groups; None where nobody can be infected
_MOST_PRINTED_CELLS = 60


class Named(Mapping[str, _Value], Generic[_Value]):
    """A mapping that cannot be changed and, unlike a proxy, pickles."""

    def __init__(self, items: Any = ()) -> None:
        self._items: dict[str, _Value] = dict(items)

    def __getitem__(self, name: str) -> _Value:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)


class Cell(NamedTuple):
    """How many households of one kind had so many cases. Groups are added up."""

    susceptibles: int
    infectives: int
    generations: int | None
    cases: int
    observed: int
    expected: float


@dataclass(frozen=True)
class ChiSquare:
    """``p_value`` is None where no degree of freedom is left."""

    statistic: float
    df: int

    @property
    def p_value(self) -> float | None:
        from scipy.special import chdtrc

        return float(chdtrc(self.df, self.statistic)) if self.df > 0 else None

    def __str__(self) -> str:
        if self.p_value is None:
            return "no degrees of freedom are left"
        chance = f"= {self.p_value:.3g}" if self.p_value > 1e-300 else "< 1e-300"
        return f"chi-square {self.statistic:.4g} on {self.df} degree{'s' * (self.df > 1)} of freedom, p {chance}"


def by_kind(table: list[Cell] | tuple[Cell, ...]) -> list[list[Cell]]:
    kinds: dict[Any, list[Cell]] = {}
    for cell in table:
        kinds.setdefault(cell[:3], []).append(cell)
    return list(kinds.values())


@dataclass(frozen=True, repr=False)
class Fit:
    """Maximum-likelihood estimates with profile intervals. With strata, these are of the pooled data."""

    estimates: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    level: float
    log_likelihood: float
    households: int
    converged: bool
    unidentified: tuple[str, ...]
    secondary_attack_probability: AttackProbability
    table: tuple[Cell, ...]
    goodness_of_fit: ChiSquare
    warnings: tuple[str, ...] = field(compare=False)
    strata: Mapping[str, Fit]
    _profiles: Mapping[str, tuple[tuple[float, float], ...]]  # points of each: the value, and the fall from the top
    _title: str = field(compare=False)
    _origin: str = field(compare=False)
    _attack_lines: tuple[str, ...] = field(compare=False)
    _outcomes: str = field(default="cases", compare=False)  # what the likelihood is of
    _doubts: tuple[str, ...] = field(default=(), compare=False)  # the warnings that were also raised as such

    @property
    def aic(self) -> float:
        """Akaike's criterion. It compares only fits to the same outcomes, which the report names."""
        return 2 * len(self.estimates) - 2 * self.log_likelihood

    @property
    def strata_test(self) -> ChiSquare | None:
        """The likelihood-ratio test of one set of parameters against a set for each stratum."""
        if not self.strata:
            return None
        gain = sum(part.log_likelihood for part in self.strata.values()) - self.log_likelihood
        return ChiSquare(max(2 * gain, 0.0), len(self.estimates) * (len(self.strata) - 1))

    def plot(self) -> Figure:
        """A figure of the observed and expected counts, and of each parameter's profile."""
        from exactsize._plots.fit import Bar, Parameter, Profile, draw

        bars = [Bar(cell[:3], cell.cases, cell.observed, cell.expected) for cell in self.table]
        parameters = [
            Parameter(
                name + " (not identified)" * (name in self.unidentified),
                self.intervals[name],
                [Profile(part.estimates[name], part._profiles[name]) for _, part in self._parts()],
            )
            for name in self.estimates
        ]
        return draw(self._title, bars, parameters, self.level, list(self.strata))

    def __str__(self) -> str:
        return "\n\n".join(map(render.text, self._sheets()))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return "".join(map(render.html, self._sheets()))

    def _parts(self) -> list[tuple[list[str], Fit]]:
        """Each fit, with its cell in the column of strata if there is one."""
        return [*(([name], part) for name, part in self.strata.items()), (["(pooled)"] * bool(self.strata), self)]

    def _sheets(self) -> list[Sheet]:
        rows = [
            [
                *stratum,
                name,
                "not identified" if name in part.unidentified else f"{value:.6g}",
                "{:.6g} to {:.6g}".format(*part.intervals[name]),
            ]
            for stratum, part in self._parts()
            for name, value in part.estimates.items()
        ]
        columns = [*["stratum"] * bool(self.strata), "parameter", "estimate", f"{100 * self.level:.10g}% interval"]
        pooled = "Pooled: l" if self.strata else "L"
        notes = [
            *self.warnings,
            f"{pooled}og-likelihood {self.log_likelihood:z.4f}, AIC {self.aic:.4f}.",
            *self._attack_lines,
        ]
        if self.strata:
            apart = sum(part.aic for part in self.strata.values())
            notes.append(
                f"Fitted apart, AIC {apart:.4f}. Likelihood-ratio test between the strata: {self.strata_test}."
            )
        notes.append(f"This AIC cannot be compared with that of other outcomes than these: {self._outcomes}.")
        notes.append(
            "The likelihood is exact. Estimates come from a numerical search; intervals and tests are asymptotic."
        )
        return [Sheet([self._title, self._origin], columns, rows, notes, len(columns) - 2), self._counts_sheet()]

    def _counts_sheet(self) -> Sheet:
        timed = any(cell.generations is not None for cell in self.table)
        is_long = len(self.table) > _MOST_PRINTED_CELLS
        shown = [cell for cell in self.table if not is_long or cell.observed or cell.expected >= 0.5]
        rows = [
            [
                *map(str, cell[:2]),
                *["all" if cell.generations is None else str(cell.generations)] * timed,
                str(cell.cases),
                str(cell.observed),
                f"{cell.expected:.2f}",
            ]
            for cell in shown[: 3 * _MOST_PRINTED_CELLS]
        ]
        columns = ["susceptibles", "infectives", *["generations"] * timed, "cases", "observed", "expected"]
        notes = [f"Goodness of fit, by Pearson's test: {self.goodness_of_fit}."]
        if len(rows) < len(self.table):
            notes.append(
                f"{counted(len(self.table) - len(rows), 'row')} not shown; table and the JSON format have all."
            )
        kinds, pooled = counted(len(by_kind(self.table)), "kind"), ", against the pooled fit" * bool(self.strata)
        heading = f"{counted(self.households, 'household')} of {kinds}, by cases in all{pooled}."
        return Sheet([heading], columns, rows, notes, len(columns))
