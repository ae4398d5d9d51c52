"""What a law is the law of."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from exactsize._arithmetic.lattice import Counts
from exactsize._errors import ModelError, quoted, unknown

Outcome: TypeAlias = int | Counts


@dataclass(frozen=True)
class Meaning:
    title: str
    quantity: str  # what is counted, as a column is headed
    names: tuple[str, ...]  # of the groups or types, one for each coordinate
    infectives: Counts | None = None  # the initial ones, while it makes sense to add them

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def columns(self) -> list[str]:
        return [self.quantity] if self.width == 1 else [f"{self.quantity}_{name}" for name in self.names]

    def label(self, axis: int) -> str:
        if self.width == 1:
            return self.quantity
        name = self.names[axis]
        return f"{self.quantity} in {name}" if not name.isdigit() else f"{self.quantity} ({name})"

    def axis(self, group: Any) -> int:
        """The coordinate that a name, or a position from 0, stands for."""
        if isinstance(group, str):
            if group not in self.names:
                raise ModelError(unknown("group", group, self.names))
            return self.names.index(group)
        if isinstance(group, bool) or not hasattr(group, "__index__") or not -self.width <= group < self.width:
            raise ModelError(f"a group is a name, or a position from 0 to {self.width - 1}; got {quoted(group)}")
        return int(group) % self.width

    def total(self) -> "Meaning":
        return Meaning(
            f"{self.title}, in total", self.quantity, ("total",), self.infectives and (sum(self.infectives),)
        )

    def marginal(self, axis: int) -> "Meaning":
        name = self.names[axis]
        return Meaning(
            f"{self.title}, for {name} alone", self.quantity, (name,), self.infectives and (self.infectives[axis],)
        )

    def with_infectives(self) -> "Meaning":
        return replace(self, title=f"{self.title}, with the initial infectives", infectives=None)


def counts_of(outcome: Outcome) -> Counts:
    return outcome if isinstance(outcome, tuple) else (outcome,)


def outcome_of(counts: Counts) -> Outcome:
    return counts[0] if len(counts) == 1 else counts
