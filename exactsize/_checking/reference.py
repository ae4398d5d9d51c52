"""The law that a sample is tested against, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from exactsize._arithmetic.lattice import Counts, within
from exactsize._checking import faulty_models
from exactsize._checking.sample import Sample
from exactsize._checking.tails import Array
from exactsize._errors import ModelError, quoted
from exactsize._finite.final_size import final_size
from exactsize._finite.simple_epidemic.laws import at_time
from exactsize._finite.triangular import support
from exactsize._finite.triangular.system import System
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import counts_of
from exactsize._limits.branching.process import Branching
from exactsize._models.model import CollectiveModel, Model
from exactsize._planning.budget import need_numbers

_PROGENY_UP_TO = {1: 200, 2: 40, 3: 15, 4: 8}
_NUDGE = 1e-3
_FLOOR = 1e-300


@dataclass(frozen=True, eq=False)
class Reference:
    """Its cells are the outcomes in order, and for a cut law one more for all that lie beyond."""

    law: Distribution
    model: Model | None  # if the law is this model's final size, or its law at a time, which can be solved again
    limit: float = 1

    @classmethod
    def of(cls, target: Any, limit: float) -> "Reference":
        if isinstance(target, Model):
            need_numbers(target.symbols)
            return cls(final_size(target, arithmetic="float", limit=limit), target, limit)
        if isinstance(target, Branching):
            return cls(target.progeny(_PROGENY_UP_TO.get(len(target.groups), 3), digits=17, limit=limit), None)
        if not isinstance(target, Distribution):
            raise ModelError(f"expected a model or a Distribution to test against; got {quoted(target)}")
        need_numbers(target._promise.symbols)
        is_plain = isinstance(target.model, Model) and target._meaning.function is not None
        return cls(target, target.model if is_plain else None, limit)

    def under(self, model: Model) -> "Reference":
        """The same law for another model of the same people."""
        time, keywords = self.law._meaning.time, dict[str, Any](arithmetic="float", limit=self.limit)
        return Reference(final_size(model, **keywords) if time is None else at_time(model, time, **keywords), model)

    @cached_property
    def outcomes(self) -> Array:
        listed = np.array(list(map(counts_of, self.law)))
        if self.law.up_to is None:
            return listed
        return np.vstack([listed, np.full(listed.shape[1], self.law.up_to // listed.shape[1] + 1)])

    @cached_property
    def chances(self) -> Array:
        """All are positive, and they sum to 1."""
        beyond = [] if self.law.up_to is None else [float(self.law.remainder)]
        chances = np.maximum([*self.law._floats.values(), *beyond], _FLOOR)
        return chances / chances.sum()

    @property
    def error(self) -> float:
        """A bound on the total variation between the chances and the true law."""
        return float(self.law.error_bound) + 1e-15

    @cached_property
    def _positions(self) -> dict[Counts, int]:
        return {counts_of(outcome): position for position, outcome in enumerate(self.law)}

    def position(self, outcome: Counts) -> int | None:
        is_beyond = self.law.up_to is not None and min(outcome) >= 0 and sum(outcome) > self.law.up_to
        return len(self.law) if is_beyond else self._positions.get(outcome)

    def tally(self, sample: Sample) -> tuple[Array, list[Counts]]:
        """The count in each cell, and the outcomes that are in none."""
        counts, strays = np.zeros(len(self.chances), np.int64), []
        for outcome, times in sample.counts.items():
            position = self.position(outcome)
            if position is None:
                strays.append(outcome)
            else:
                counts[position] += times
        return counts, strays

    def is_impossible(self, outcome: Counts) -> bool:
        """Whether its probability is known to be exactly 0."""
        position = self.position(outcome)
        if self.law.arithmetic == "partial" or position == len(self.law):
            return False
        if position is None or self.law.arithmetic != "float":
            return position is None or not self.law._stored(outcome)
        if self.chances[position] > 2 * _FLOOR or not isinstance(self.model, CollectiveModel):
            return False
        system = System.of(self.model).pruned()
        return not system.rounded and not (within(outcome, system.corner) and support.is_possible(system, outcome))

    def log_likelihood(self, sample: Sample) -> float:
        counts, strays = self.tally(sample)
        return float(counts @ np.log(self.chances) + np.log(_FLOOR) * sum(sample.counts[stray] for stray in strays))

    @cached_property
    def rate_score(self) -> Array | None:
        """How the logarithm of each chance moves with that of the rates, if the model has rates."""
        lower = None if self.model is None else faulty_models.scaled(self.model, 1 - _NUDGE)
        if lower is None:
            return None
        other = self.under(lower)
        nudged = np.array([other.law._floats.get(outcome, 0.0) for outcome in self.law])
        return 2 * (self.chances - nudged) / (self.chances + nudged + 1e-12) / _NUDGE
