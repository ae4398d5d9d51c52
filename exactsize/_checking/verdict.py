"""What `verify` found, and how it is told."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from exactsize._checking import diagnosis, goodness_of_fit, tails
from exactsize._checking.diagnosis import Cause
from exactsize._checking.reference import Reference
from exactsize._checking.sample import Sample
from exactsize._errors import PrecisionError
from exactsize._law import render
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Outcome, outcome_of
from exactsize._law.sheet import Sheet

_SHOWN_CELLS, _SHOWN_DEPARTURES = 40, 6
_FLOAT_SLACK = 1e-12  # what a simulator's own floats may move its law by


@dataclass(frozen=True, repr=False, eq=False)
class Verdict:
    """Whether a sample fits a law. It is true if it passed, and prints what that means."""

    _reference: Reference
    _sample: Sample
    alpha: float
    p_value: float

    @classmethod
    def of(cls, reference: Reference, sample: Sample, alpha: float) -> "Verdict":
        if any(map(reference.is_impossible, sample.counts)):
            return cls(reference, sample, alpha, 0.0)
        if sample.runs * reference.error > alpha / 2:
            raise PrecisionError(
                f"the law is known to within {reference.error:.1e}, too rough for {sample.runs:,} runs at this "
                "alpha; test against a law with certified digits, or use fewer runs"
            )
        return cls(reference, sample, alpha, goodness_of_fit.p_value(reference, sample))

    @property
    def passed(self) -> bool:
        return self.p_value > self.alpha

    @property
    def runs(self) -> int:
        return self._sample.runs

    @property
    def law(self) -> Distribution:
        return self._reference.law

    @cached_property
    def impossible(self) -> tuple[Outcome, ...]:
        """The outcomes in the sample that have probability 0."""
        return tuple(outcome_of(k) for k in self._sample.counts if self._reference.is_impossible(k))

    @property
    def conclusive(self) -> bool:
        """False for a pass on too few runs to mean anything."""
        return not self.passed or (self.runs >= 10 if self._reach is None else not self._reach.is_vague)

    @cached_property
    def causes(self) -> list[Cause]:
        """The faults under which a rejected sample does fit, best first. They are sought when first asked for."""
        return [] if self.passed else diagnosis.causes(self._reference, self._sample, self.alpha)

    def plot(self) -> Any:
        """A figure of the observed counts against the exact ones."""
        from exactsize._plots.verdict import draw

        explained = [(x.name, self._reference.under(x.model).law) for x in self.causes[:1] if x.model is not None]
        return draw(self.law, self._sample.counts, self._headline(), explained[0] if explained else None)

    def __bool__(self) -> bool:
        return self.passed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Verdict) and self._facts == other._facts

    def __hash__(self) -> int:
        return hash((self.alpha, self.p_value))

    def __repr__(self) -> str:
        return render.text(self._sheet())

    def _repr_html_(self) -> str:
        return render.html(self._sheet())

    @property
    def _facts(self) -> tuple[Any, ...]:
        return self.law, self._sample.counts, self.alpha, self.p_value

    @cached_property
    def _reach(self) -> goodness_of_fit.Reach | None:
        return goodness_of_fit.reach(self._reference, self.runs, self.alpha)

    def _headline(self) -> str:
        runs = f"{self.runs:,} run{'s' * (self.runs > 1)}"
        levels = f"p = {self.p_value:.2g}, alpha = {self.alpha:g}"
        if not self.passed:
            return f"Rejected: the sample of {runs} does not fit the exact law ({levels})."
        if not self.conclusive:
            return f"Too few runs to conclude anything: {runs} did not contradict the exact law ({levels})."
        return f"Passed: the sample of {runs} fits the exact law ({levels})."

    def _sheet(self, in_full: bool = False) -> Sheet:
        lines, rows = [self._headline()], []
        if self.impossible:
            listed = ", ".join(f"{k} (seen {self._times(k):,})" for k in self.impossible[:5])
            lines.append(f"Impossible, with probability 0: {listed}" + ", and more" * (len(self.impossible) > 5) + ".")
        if self.passed:
            lines.append(self._missable())
        elif self.causes:
            lines += ["", "Possible causes, best first:", *(f"  {cause}" for cause in self.causes)]
        else:
            is_untried = self._reference.model is None or not diagnosis.can_refit(self._reference)
            untried = " Other rates, periods and time steps are tried for the final size of a small model only."
            lines.append(f"No known cause fits.{untried * is_untried} The sample departs most here:")
            rows = self._departures()
        if in_full:
            rows = _written(self._cells())
        about = [*str(self.law.model or "").splitlines()[:1], *filter(None, [self._sample.origin])]
        return Sheet(
            lines,
            [self.law._meaning.quantity, "observed", "expected"],
            rows,
            [f"Tested against: {self.law._meaning.heading}.", *about],
            3,
        )

    def _times(self, outcome: Outcome) -> int:
        return self._sample.counts[outcome if isinstance(outcome, tuple) else (outcome,)]

    def _missable(self) -> str:
        reach, caught = self._reach, "would probably have been caught"
        if reach is None:
            share = -math.expm1(math.log(1 - goodness_of_fit.POWER) / self.runs)
            return f"Only one outcome is possible. A fault in {100 * share:.2g}% of runs {caught}."
        size = _rounded_up(reach.size)
        finer = min(size / 2, 0.1 if reach.is_of_rates else math.inf)
        needed = f"about {_rounded_up(self.runs * (reach.size / finer) ** 2):,.0f} runs"
        if not reach.is_of_rates:
            return f"A shift of {size:g} in the mean {caught}; one of {finer:g} needs {needed}."
        if reach.is_vague:
            return f"Even an error of 50% in the rates could have been missed; one of {100 * finer:g}% needs {needed}."
        return f"An error of {100 * size:g}% in the rates {caught}; one of {100 * finer:g}% needs {needed}."

    def _cells(self) -> list[tuple[str, int, float, float]]:
        """Ranges of outcomes, each with its observed and expected count and its own p-value."""
        reference = self._reference
        cells = goodness_of_fit.pooled(reference, self.runs, _SHOWN_CELLS)
        counts, _ = reference.tally(self._sample)
        chances, seen = np.bincount(cells, reference.chances), np.bincount(cells, counts)
        surprises = tails.of_each(np.minimum(np.append(chances, 0), 1), np.append(seen, self.runs - seen.sum()))
        rows = []
        for cell, chance in enumerate(chances):
            members = reference.outcomes[cells == cell]
            sides = [
                f"{a}" if a == b else f"{a}-{b}" for a, b in zip(members.min(axis=0), members.max(axis=0), strict=True)
            ]
            is_open = self.law.up_to is not None and cells[-1] == cell
            label = ", ".join(sides) + f", or over {self.law.up_to}" * is_open
            rows.append(
                (
                    f"over {self.law.up_to}" if is_open and len(members) == 1 else label,
                    int(seen[cell]),
                    self.runs * chance,
                    surprises[cell],
                )
            )
        return rows

    def _departures(self) -> list[list[str]]:
        reference = self._reference
        rare = [
            (str(outcome_of(k)), times, self.runs * reference.chances[at], 0.0)
            for k, times in self._sample.counts.items()
            if (at := reference.position(k)) is not None
            and at < len(self.law)
            and self.runs * reference.chances[at] < self.alpha
        ]
        rows = {row[0]: row for row in [*rare[:2], *self._cells()]}.values()
        return _written(sorted(rows, key=lambda row: (row[3], -abs(row[1] - row[2])))[:_SHOWN_DEPARTURES])


@dataclass(frozen=True, repr=False)
class Proof:
    """Whether a simulator's enumerated law is the exact one. No chance is involved."""

    enumerated: Distribution
    law: Distribution
    causes = ()
    conclusive = True

    @cached_property
    def _gaps(self) -> dict[Outcome, float]:
        """By how much each probability is outside what the two laws' promises allow."""
        mine, exact, slack = self.enumerated, self.law, float(self.law.error_bound)
        outcomes = [k for k in {*mine, *exact} if exact.up_to is None or k in exact]
        gaps = {k: mine._floats.get(k, 0.0) - exact._floats.get(k, 0.0) for k in outcomes}
        below = float(mine.error_bound) + slack
        above = slack if mine.arithmetic == "partial" else below
        return {k: gap for k, gap in gaps.items() if not -below - _FLOAT_SLACK <= gap <= above + _FLOAT_SLACK}

    @property
    def passed(self) -> bool:
        return not self._gaps

    @property
    def p_value(self) -> float:
        return float(self.passed)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        if self.passed:
            within = _FLOAT_SLACK + float(self.enumerated.error_bound) + float(self.law.error_bound)
            return f"Passed: every probability is within {_rounded_up(within):g} of the exact one."
        worst = max(self._gaps, key=lambda k: abs(self._gaps[k]))
        side = "above" if self._gaps[worst] > 0 else "below"
        return f"Rejected: the probability of {worst} is {abs(self._gaps[worst]):.3g} {side} the exact one."


def _written(cells: list[tuple[str, int, float, float]]) -> list[list[str]]:
    return [[label, f"{seen:,}", f"{mean:,.1f}" if mean >= 1 else f"{mean:.1g}"] for label, seen, mean, _ in cells]


def _rounded_up(value: float) -> float:
    """To two figures."""
    power = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10.0**power - 1e-9)}e{power}")
