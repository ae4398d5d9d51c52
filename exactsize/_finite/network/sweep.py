"""The states of the frontier method, and the moves between them. No probability enters here.

People are added one at a time, each guessed to be infected or not. The frontier is those added who still have an edge
to come, and each has a slot. A state labels every slot as spared, as joined to an initial infective, or as in a part
that is not joined yet. Such a part is named for the first of its slots, and may not leave the frontier.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from exactsize._finite.network.spread import Spread
from exactsize._types import Array

Outcome: TypeAlias = Literal["missed", "hit", "either"]  # of the step's edge

_SPARED, _JOINED, _FIRST_PART = 0, 1, 2
_LABEL_BITS = 4


@dataclass(frozen=True)
class Step:
    """The coming of a ``person``, with the edge to the sources; or else an edge between two slots."""

    person: int | None
    slots: tuple[int, ...]
    dose: int
    leaving: tuple[int, ...]  # the slots that are free afterwards
    width: int


@dataclass(frozen=True)
class Move:
    outcome: Outcome
    is_case: bool
    before: Array  # the numbers of the states, each at most once
    after: Array


@dataclass(frozen=True)
class Layer:
    step: Step
    moves: list[Move]
    size: int  # how many states there are after it


def steps_of(spread: Spread, order: list[int]) -> list[Step]:
    left = [len(row) for row in spread.arcs]
    slots: dict[int, int] = {}
    steps = []

    def add(person: int | None, ends: tuple[int, ...], dose: int) -> None:
        width, used = len(slots), tuple(slots[v] for v in ends)
        steps.append(Step(person, used, dose, tuple(slots.pop(v) for v in ends if not left[v]), width))

    for v in order:
        slots[v] = min(set(range(len(slots) + 1)) - set(slots.values()))
        add(v, (v,), sum(dose for u, dose in spread.arcs_into[v].items() if u in spread.sources))
        for u in sorted((u for u in spread.arcs[v] if u in slots), key=left.__getitem__):
            left[u] -= 1
            left[v] -= 1
            add(None, (u, v), spread.arcs[v][u])
    return steps


def layers(spread: Spread, steps: list[Step]) -> Iterator[Layer]:
    """A state is a row of labels, and last the number of people drawn so far. The final layer has one state."""
    width, to_come = max(step.width for step in steps), spread.size
    states = np.zeros((1, width + 1), np.uint8)
    places = 1 << _LABEL_BITS * np.arange(width + 1, dtype=np.int64)
    for step in steps:
        to_come -= step.person is not None
        kinds, found = [], []
        for outcome, is_case, before, new in (_edge if step.person is None else _arrival)(states, step, spread.drawn):
            is_alive = (new[:, -1] <= spread.drawn) & (new[:, -1] >= max(spread.drawn - to_come, 0))
            for slot in step.leaving:
                is_alive &= _leave(new[:, :-1], slot)
            kinds.append((outcome, is_case, before[is_alive].astype(np.int32)))
            found.append(new[is_alive])
        reached = np.concatenate(found)
        _, firsts, numbers = np.unique(reached @ places, return_index=True, return_inverse=True)
        states = reached[firsts]
        afters = np.split(numbers.astype(np.int32), np.cumsum([len(new) for new in found[:-1]]))
        yield Layer(step, [Move(*kind, after) for kind, after in zip(kinds, afters, strict=True)], len(states))


def _arrival(states: Array, step: Step, drawn: int) -> Iterator[tuple[Outcome, bool, Array, Array]]:
    (slot,), everyone = step.slots, np.arange(len(states))

    def labelled(label: int, draws: int = 0) -> Array:
        new = states.copy()
        new[:, slot] = label
        new[:, -1] += draws
        return new

    yield "missed", False, everyone, labelled(_SPARED)
    yield "missed", True, everyone, labelled(_FIRST_PART + slot)
    if step.dose:
        yield "hit", True, everyone, labelled(_JOINED)
    if drawn:
        yield "either", False, everyone, labelled(_JOINED, draws=1)


def _edge(states: Array, step: Step, drawn: int) -> Iterator[tuple[Outcome, bool, Array, Array]]:
    """An edge from an infected person to a spared one must be closed. Within a part it changes nothing."""
    first, second = (states[:, slot] for slot in step.slots)
    low, high = np.minimum(first, second), np.maximum(first, second)
    same, apart, joining = map(np.flatnonzero, (low == high, low != high, (low != high) & (low != _SPARED)))
    yield "either", False, same, states[same]
    yield "missed", False, apart, states[apart]
    new = states[joining]
    np.copyto(new[:, :-1], low[joining, None], where=new[:, :-1] == high[joining, None])
    yield "hit", False, joining, new


def _leave(labels: Array, slot: int) -> Array:
    """Free a slot in place, and say which states survive that."""
    rows = np.flatnonzero(labels[:, slot] == _FIRST_PART + slot)
    labels[:, slot] = _SPARED
    others = labels[rows] == _FIRST_PART + slot
    labels[rows] = np.where(others, _FIRST_PART + others.argmax(axis=1)[:, None], labels[rows])
    is_alive = np.ones(len(labels), bool)
    is_alive[rows] = others.any(axis=1)
    return is_alive
