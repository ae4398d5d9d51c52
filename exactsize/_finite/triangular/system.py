"""A collective model as the solvers see it: the triangular system whose solution is the final-size law.

For each outcome v, with nodes ``x_j = q_j(spared(v))``:

    sum over u <= v of C(v, u) w_u x**(v - u)  =  x**v * prod(q(spared(v))**m for q, m in first)

and ``P(T = v) = ways(v) * types**v * w_v``.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from exactsize._arithmetic.expression import ZERO, Number
from exactsize._arithmetic.fields import Field, Value
from exactsize._arithmetic.lattice import Counts, box, box_size, minus, simplex
from exactsize._models.model import CollectiveModel
from exactsize._models.transmission.infective import Infective, mixed
from exactsize._planning.budget import Cost, rough


@dataclass(frozen=True)
class System:
    susceptibles: Counts
    cases: tuple[Infective | None, ...]  # the law of a new case of each group or type; None if there can be none
    first: tuple[tuple[Infective, int], ...]  # the initial infectives, and outside infection: each law, and how many
    types: tuple[Number, ...] | None
    wanted: tuple[Counts, ...] = ()  # if any, the system has only the rows that these outcomes rest on

    @classmethod
    def of(cls, model: CollectiveModel) -> "System":
        people = model.population
        first = [(law, count) for law, count in zip(model.laws, people.infectives, strict=True) if count]
        if model.outside_law is not None:
            first.append((model.outside_law, 1))
        return cls(people.susceptibles, model.laws, tuple(first), people.types)

    def pruned(self) -> "System":
        """Without the groups and types that infection cannot reach."""
        reached: set[int] = set()
        waiting = [law for law, _ in self.first]
        while waiting:
            options = waiting.pop().reach(self.susceptibles)
            hit = {group for hits in options for group, count in enumerate(hits) if count}
            found = hit if self.types is None else {j for j, share in enumerate(self.types) if hit and share != 0}
            waiting += filter(None, (self.cases[j] for j in found - reached))
            reached |= found
        cases = tuple(law if j in reached else None for j, law in enumerate(self.cases))
        if self.types is not None:
            return replace(self, cases=cases, susceptibles=self.susceptibles if reached else (0,))
        return replace(
            self, cases=cases, susceptibles=tuple(n * (j in reached) for j, n in enumerate(self.susceptibles))
        )

    def merged(self, apart: Counts = ()) -> "System":
        """With all types of new case made one; or two, of which the first is of the types that are kept ``apart``."""
        weight, blend = self._blend(j for j in range(len(self.cases)) if j not in apart)
        if not apart:
            return replace(self, cases=(blend,), types=None)
        own_weight, own = self._blend(apart)
        return replace(self, cases=(own, blend), types=(own_weight, weight))

    def _blend(self, types: Iterable[int]) -> tuple[Number, Infective | None]:
        assert self.types is not None
        parts = [(self.types[j], law) for j in types if (law := self.cases[j]) and self.types[j] != 0]
        weight = sum((share for share, _ in parts), ZERO)
        return weight, mixed([share / weight for share, _ in parts], [law for _, law in parts]) if parts else None

    @cached_property
    def people(self) -> int:
        return sum(self.susceptibles)

    @cached_property
    def corner(self) -> Counts:
        """The most cases that there can be of each group or type."""
        if self.types is None:
            return self.susceptibles
        return tuple(0 if law is None else self.people for law in self.cases)

    @cached_property
    def outcomes(self) -> list[Counts]:
        return _below(self.wanted) if self.wanted else list(simplex(self.corner, self.people))

    @cached_property
    def size(self) -> float:
        """How many outcomes there are, at most."""
        if self.wanted:
            return min(rough(sum(map(box_size, self.wanted))), replace(self, wanted=()).size)
        if self.types is None:
            return rough(box_size(self.corner))
        axes = sum(map(bool, self.corner))
        return rough(math.comb(self.people + axes, axes))

    @cached_property
    def terms(self) -> float:
        """How many pairs u <= v there are, at most."""
        if self.wanted:
            return min(rough(sum(map(_pairs, self.wanted))), _pairs(tuple(map(max, zip(*self.wanted, strict=True)))))
        if self.types is None:
            return rough(_pairs(self.corner))
        axes = 2 * sum(map(bool, self.corner))
        return rough(math.comb(self.people + axes, axes))

    @cached_property
    def laws(self) -> list[Infective]:
        """Each law once."""
        return list(dict.fromkeys([*filter(None, self.cases), *(law for law, _ in self.first)]))

    @property
    def rounded(self) -> bool:
        return any(law.rounded for law in self.laws)

    def spared(self, v: Counts) -> Counts:
        return minus(self.susceptibles, v) if self.types is None else (self.people - sum(v),)

    def ways(self, v: Counts) -> int:
        if self.types is None:
            return math.prod(map(math.comb, self.susceptibles, v))
        return math.perm(self.people, sum(v)) // math.prod(map(math.factorial, v))

    @property
    def live_types(self) -> list[Number]:
        return [share if side else ZERO for share, side in zip(self.types or (), self.corner, strict=False)]

    def shares(self, field: Field) -> list[Value] | None:
        """``types**v`` for each outcome."""
        if self.types is None:
            return None
        shares = [field.number(share) for share in self.live_types]
        return [field.product(list(map(field.power, shares, v))) for v in self.outcomes]

    def escapes(self, field: Field) -> dict[Infective, list[Value]]:
        """For each law, ``q(spared(v))`` for each outcome v."""
        points = list(map(self.spared, self.outcomes))
        distinct = list(dict.fromkeys(points))
        tables = {law: dict(zip(distinct, law.escapes(field, distinct), strict=True)) for law in self.laws}
        return {law: [table[point] for point in points] for law, table in tables.items()}

    def rows(self, field: Field, escapes: dict[Infective, list[Value]]) -> tuple[list[tuple[Value, ...]], list[Value]]:
        """The nodes and the right side of each row."""
        ones = [field.rational(1)] * len(self.outcomes)
        nodes = list(zip(*(ones if law is None else escapes[law] for law in self.cases), strict=True))
        counts = dict.fromkeys(self.laws, 0)
        for law, count in self.first:
            counts[law] += count
        rights = []
        for row, v in enumerate(self.outcomes):
            powers = counts.copy()
            for case, count in zip(self.cases, v, strict=True):
                if case is not None:
                    powers[case] += count
            rights.append(field.product([field.power(escapes[law][row], k) for law, k in powers.items() if k]))
        return nodes, rights

    def escapes_cost(self, bits: int) -> Cost:
        points = int(min(self.size, rough(box_size(self.susceptibles))))
        return sum((law.escapes_cost(bits, points) + law.preparation_cost() for law in self.laws), Cost(0))

    def least_cost(self) -> Cost:
        """A bound that needs no escape probability, and so is safe to ask for at any size."""
        return sum((law.preparation_cost() for law in self.laws), Cost(1e-6 * self.size, 200 * self.size))


def _pairs(corner: Counts) -> int:
    return math.prod(math.comb(n + 2, 2) for n in corner)


@lru_cache(maxsize=1024)
def _below(outcomes: tuple[Counts, ...]) -> list[Counts]:
    found: set[Counts] = set()
    for v in sorted(outcomes, reverse=True):
        if v not in found:
            found.update(box(v))
    return sorted(found)
