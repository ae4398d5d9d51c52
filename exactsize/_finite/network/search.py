"""Letting one infective act at a time, and listing the states that this leads to. No probability enters here.

A state is the infectives who have yet to act, with the susceptibles that they can still reach. It is split wherever
two parts can no longer meet, and each part is listed once, however it was reached. Sets are the bits of a number.
"""

import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import TypeAlias

from exactsize._finite.network.spread import Spread, members

State: TypeAlias = tuple[int, int]  # the infectives and the susceptibles
Parts: TypeAlias = tuple[int, ...]  # the numbers of independent states

_SECONDS_PER_BRANCH, _SECONDS_PER_VISIT = 2.5e-6, 3e-7
_SAMPLING_SECONDS = 0.3
_MOST_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Hit:
    """An infective hits so many of each class of twins among some neighbours, and misses the rest of those."""

    whom: int  # the first of each class stand for any
    signs: dict[int, int]  # its chance is the sum of these multiples of the escape probabilities of these doses


Region: TypeAlias = tuple[list[Hit], list[Parts]]  # what an infective can do in one part, and what each hit leaves


class Search:
    """It can be stopped and resumed. Its work is counted in seconds, but never by a clock."""

    def __init__(self, spread: Spread) -> None:
        self._spread = spread
        self._out = [sum(1 << v for v in row) for row in spread.arcs]
        self._class_of = {v: twins[0] for twins in spread.twins for v in twins}
        self._everyone = (1 << spread.size) - 1
        self._visit_seconds = _SECONDS_PER_VISIT * (1 + len(spread.arcs) / 1500)  # long numbers are slower
        self._numbers: dict[State, int] = {}
        self._waiting: list[State] = []
        self._hits: dict[tuple[int, int], list[Hit]] = {}
        self._beginnings = self._each_beginning()
        self.starts: list[tuple[int, Parts]] = []  # in how many ways each can be drawn
        self.regions: dict[int, list[Region]] = {}  # of each state, by its number
        self.doses = set[int]()  # that the hits need
        self.seconds, self.branches, self.is_done = 0.0, 0, False

    @property
    def states(self) -> list[State]:
        return list(self._numbers)

    def in_order(self) -> list[int]:
        """The states that have been opened, each before those that it leads to."""
        sizes = [(active | free).bit_count() for active, free in self._numbers]
        return sorted(self.regions, key=sizes.__getitem__, reverse=True)

    def advance(self, seconds: float) -> None:
        """Go on until so much work has been done in all, or would be by the next state."""
        while self.seconds < seconds and not self.is_done:
            if self._waiting:
                actor, regions = self._regions(self._waiting[-1])
                if self.seconds + _SECONDS_PER_BRANCH * sum(self._count(actor, free) for _, free in regions) > seconds:
                    return
                state = self._waiting.pop()
                self.regions[self._numbers[state]] = [self._opened(actor, *region) for region in regions]
            elif (beginning := next(self._beginnings, None)) is None:
                self.is_done = True
            elif beginning[0]:
                self.starts.append((beginning[0], self._parts(beginning[1], self._everyone & ~beginning[1])))

    def _each_beginning(self) -> Iterator[tuple[int, int]]:
        spread = self._spread
        for classes in combinations_with_replacement(range(len(spread.twins)), spread.drawn):
            counts = [(spread.twins[j], count) for j, count in Counter(classes).items()]
            self.seconds += _SECONDS_PER_BRANCH * (2 + spread.drawn)
            first = [*spread.sources, *(v for twins, count in counts for v in twins[:count])]
            yield math.prod(math.comb(len(twins), count) for twins, count in counts), sum(1 << v for v in first)

    def _split(self, active: int, free: int, also: Iterable[int] = ()) -> list[State]:
        """The parts that cannot meet. Those in ``also`` may yet be hit by someone else."""
        out, parts, unseen = self._out, list[State](), free
        origins = [(1 << v, out[v]) for v in members(active)]
        origins += [(0, 1 << v) for v in also]
        for infectives, touched in origins:
            touched &= free
            if not touched:
                continue
            seen, todo = free ^ unseen, touched & unseen
            while todo:
                low = todo & -todo
                unseen ^= low
                touched |= out[low.bit_length() - 1]
                todo = touched & unseen
            touched &= free
            if touched & seen:
                apart = []
                for part in parts:
                    if part[1] & touched:
                        infectives, touched = infectives | part[0], touched | part[1]
                    else:
                        apart.append(part)
                parts = apart
            parts.append((infectives, touched))
        self.seconds += self._visit_seconds * ((free ^ unseen).bit_count() + 3 * len(origins))
        return parts

    def _parts(self, active: int, free: int) -> Parts:
        parts = self._split(active, free)
        for part in parts:
            if part not in self._numbers:
                self._numbers[part] = len(self._numbers)
                self._waiting.append(part)
        return tuple(map(self._numbers.__getitem__, parts))

    def _regions(self, state: State) -> tuple[int, list[State]]:
        """Who acts next, and the parts that only it joins."""
        active, free = state
        actor = next(members(active >> self._spread.size << self._spread.size or active))  # a source, or the nearest
        return actor, self._split(active ^ 1 << actor, free, members(self._out[actor] & free))

    def _opened(self, actor: int, active: int, free: int) -> Region:
        key = actor, self._out[actor] & free
        if key not in self._hits:
            self._hits[key] = list(self._each_hit(actor, free))
        hits = self._hits[key]
        self.branches += len(hits)
        self.seconds += _SECONDS_PER_BRANCH * len(hits)
        return hits, [self._parts(active | hit.whom, free ^ hit.whom) for hit in hits]

    def _neighbours(self, actor: int, free: int) -> list[list[int]]:
        """By class of twins."""
        classes: dict[int, list[int]] = {}
        for v in members(self._out[actor] & free):
            classes.setdefault(self._class_of[v], []).append(v)
        return list(classes.values())

    def _count(self, actor: int, free: int) -> float:
        """The branches of a region; or, the first time, the terms of their chances if those take longer."""
        if hits := self._hits.get((actor, self._out[actor] & free)):
            return len(hits)
        classes = self._neighbours(actor, free)
        branches = min(math.prod(len(twins) + 1 for twins in classes), 10**100)
        sums = self._spread.doses.most_sums(self._spread.arcs[actor][v] for twins in classes for v in twins)
        return branches * (1 + min(sums, branches**0.6) / 8)

    def _each_hit(self, actor: int, free: int) -> Iterator[Hit]:
        """Those who are hit are not all missed: inclusion and exclusion gives the chance from escapes alone."""
        self.seconds += _SECONDS_PER_BRANCH * self._count(actor, free)
        classes = self._neighbours(actor, free)
        doses = [self._spread.arcs[actor][twins[0]] for twins in classes]
        for counts in product(*(range(len(twins) + 1) for twins in classes)):
            signs, whom = {0: 1}, 0
            for twins, dose, k in zip(classes, doses, counts, strict=True):
                n, wider = len(twins), dict[int, int]()
                for j in range(k + 1):
                    sign, missed = (-1) ** j * math.comb(n, k) * math.comb(k, j), dose * (n - k + j)
                    for total, multiple in signs.items():
                        wider[total + missed] = wider.get(total + missed, 0) + sign * multiple
                signs, whom = wider, whom | sum(1 << v for v in twins[:k])
            self.doses.update(signs)
            yield Hit(whom, signs)

    def growth(self) -> float:
        """A guess at how many times the work so far the whole search is.

        Random descents measure the tree that the search would be if no state were met twice (Knuth 1975). The work
        so far is some power of the part of that tree which it has covered, and the rest is taken to go alike.
        """
        if self.is_done:
            return 1.0
        visits = Counter(part for _, parts in self.starts for part in parts)
        covered = 2
        for number in self.in_order():
            for _, outcomes in self.regions[number]:
                covered += visits[number] * len(outcomes)
                for parts in outcomes:
                    for part in parts:
                        visits[part] += visits[number]
        power = min(math.log(self.branches + 2) / math.log(covered), 1.0)
        whole = math.log(self._tree_size() + 2)
        return max(math.exp(min(power * (whole - math.log(covered)), 90)), 2.0)

    def _tree_size(self) -> int:
        spread, chance, before = self._spread, random.Random(0), self.seconds
        total = samples = 0
        while samples < _MOST_SAMPLES and self.seconds - before < _SAMPLING_SECONDS:
            first = sum(1 << v for v in (*spread.sources, *chance.sample(range(spread.size), spread.drawn)))
            ways = math.comb(max(len(spread.twins) + spread.drawn - 1, 0), spread.drawn)
            stack = [(part, ways) for part in self._split(first, self._everyone & ~first)]
            total, samples = total + ways, samples + 1
            while stack and self.seconds - before < 2 * _SAMPLING_SECONDS:
                state, ways = stack.pop()
                actor, regions = self._regions(state)
                for active, free in regions:
                    classes = self._neighbours(actor, free)
                    branches = ways * math.prod(len(twins) + 1 for twins in classes)
                    whom = sum(1 << v for twins in classes for v in twins[: chance.randint(0, len(twins))])
                    stack += [(part, branches) for part in self._split(active | whom, free ^ whom)]
                    total += branches
                    self.seconds += 3 * _SECONDS_PER_BRANCH
        self.seconds = before
        return total // samples
