"""An order of the people that keeps the frontier narrow. It decides the frontier method's cost."""

import random
from dataclasses import dataclass

from exactsize._finite.network.spread import Spread

MOST_WIDTH = 14  # a state then fits in 64 bits
_GROWTH = 3.3  # of the number of states with each person on the frontier, roughly
_MARKED = 2.5  # times as many, once a part may be joined to an initial infective
_SECONDS_PER_STATE, _SECONDS_PER_LOOK = 2e-6, 3e-7
_MOST_SECONDS, _MOST_TRIES = 0.7, 400


@dataclass(frozen=True)
class Order:
    people: list[int]
    states: float  # summed over the steps: a guess, for comparing orders


def narrow_order(spread: Spread) -> Order | None:
    """The best of many greedy tries, for as long as trying costs less than it could save. None if all are too wide."""
    chance, best, seconds = random.Random(0), None, 0.0
    for attempt in range(_MOST_TRIES):
        first = spread.size - 1 if attempt < 2 else chance.randrange(spread.size)  # furthest from the sources
        order, looks = _greedy(spread, first, chance, attempt % 2 == 0, best.states if best else float("inf"))
        best, seconds = order or best, seconds + _SECONDS_PER_LOOK * looks
        if seconds > min(_MOST_SECONDS, _SECONDS_PER_STATE * best.states / 3 if best else _MOST_SECONDS):
            break
    return best


def _greedy(spread: Spread, first: int, chance: random.Random, by_age: bool, most: float) -> tuple[Order | None, int]:
    """Add next whoever widens the frontier least. Ties go to the longest waiting, or to the best connected."""
    near = spread.arcs
    left = [len(near[v]) for v in range(spread.size)]  # neighbours not yet placed
    unplaced = dict.fromkeys(range(spread.size))
    waiting: dict[int, float] = {first: 0}
    people, frontier, states, marks, looks = [], set[int](), 0.0, 1.0, spread.size

    def widening(v: int) -> tuple[float, ...]:
        placed = frontier.intersection(near[v])
        return (left[v] > 0) - sum(left[u] == 1 for u in placed), 0 if by_age else -len(placed), waiting[v]

    while unplaced:
        waiting = waiting or {next(reversed(unplaced)): 0}
        v = min(waiting, key=widening)
        looks += 6 * len(waiting) + len(near[v])
        if spread.drawn or len(spread.arcs_into[v]) > len(near[v]):
            marks = _MARKED
        states += marks * _GROWTH ** (len(frontier) + 1) * (1 + len(near[v]) - left[v])
        if len(frontier) == MOST_WIDTH or states >= most or _SECONDS_PER_LOOK * looks > 2 * _MOST_SECONDS:
            return None, looks
        people.append(v)
        del waiting[v], unplaced[v]
        for u in near[v]:
            left[u] -= 1
            if u in unplaced:
                waiting.setdefault(u, len(people) * by_age + chance.random())
        frontier = {u for u in (*frontier, v) if left[u]}
    return Order(people, states), looks
