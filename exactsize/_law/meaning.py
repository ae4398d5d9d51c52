"""What a law is the law of."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from exactsize._arithmetic import checked
from exactsize._arithmetic.expression import Number, Symbol, symbols_of
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.parameters import non_negative
from exactsize._errors import ModelError, quoted, unknown

Outcome: TypeAlias = int | Counts


@dataclass(frozen=True)
class Meaning:
    title: str
    quantity: str  # what is counted, as a column is headed
    names: tuple[str, ...]  # of the groups or types, one for each coordinate
    infectives: Counts | None = None  # the initial ones, while it makes sense to add them
    time: Number | None = None  # at which the count is taken
    function: str | None = None  # the public one that gives this very law of a model, so that it can be solved again

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"function": function_of_title(state["title"])} | state)

    @property
    def heading(self) -> str:
        return self.title if self.time is None else f"{self.title}, at time {checked.readable(self.time)}"

    @property
    def symbols(self) -> frozenset[Symbol]:
        return frozenset() if self.time is None else symbols_of(self.time)

    def substituted(self, values: dict[str, Number]) -> "Meaning":
        return (
            self if self.time is None else replace(self, time=non_negative(checked.substitute(self.time, values), "t"))
        )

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
        infectives = self.infectives and (sum(self.infectives),)
        return replace(self, title=f"{self.title}, in total", names=("total",), infectives=infectives, function=None)

    def marginal(self, axis: int) -> "Meaning":
        name, infectives = self.names[axis], self.infectives and (self.infectives[axis],)
        return replace(
            self, title=f"{self.title}, for {name} alone", names=(name,), infectives=infectives, function=None
        )

    def with_infectives(self) -> "Meaning":
        return replace(self, title=f"{self.title}, with the initial infectives", infectives=None, function=None)


def function_of_title(title: str) -> str | None:
    """For what the first release stored, which says it in no other way."""
    return {"Final size": "final_size", "New cases": "at_time"}.get(title)


def counts_of(outcome: Outcome) -> Counts:
    return outcome if isinstance(outcome, tuple) else (outcome,)


def outcome_of(counts: Counts) -> Outcome:
    return counts[0] if len(counts) == 1 else counts
