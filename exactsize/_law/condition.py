"""What a conditional law is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from exactsize._arithmetic import parameters
from exactsize._errors import ModelError, quoted
from exactsize._law.meaning import Outcome


@dataclass(frozen=True)
class Condition:
    predicate: Callable[[Any], object] | None
    least: int | None  # in all
    most: int | None

    @classmethod
    def read(cls, predicate: Any, at_least: Any, at_most: Any) -> "Condition":
        if not callable(predicate) and (predicate is not None or (at_least is None and at_most is None)):
            raise ModelError(f"given takes at_least=, at_most=, or a function of an outcome; got {quoted(predicate)}")
        bounds = {"at_least": at_least, "at_most": at_most}
        return cls(predicate, *(None if k is None else parameters.count(k, name) for name, k in bounds.items()))

    def holds(self, outcome: Outcome, total: int) -> bool:
        is_within = (self.least is None or total >= self.least) and (self.most is None or total <= self.most)
        return is_within and (self.predicate is None or bool(self.predicate(outcome)))

    @property
    def step(self) -> tuple[Any, ...]:
        """In a recipe, which can hold no function."""
        return () if self.predicate else ("given", self.least, self.most)

    def __str__(self) -> str:
        bounds = [f"{side} {k:,}" for side, k in (("at least", self.least), ("at most", self.most)) if k is not None]
        return " and ".join(
            [f"{' and '.join(bounds)} in all"] * bool(bounds) + ["your condition"] * bool(self.predicate)
        )
