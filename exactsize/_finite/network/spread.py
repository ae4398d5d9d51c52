"""A network as the methods see it: only those who can be infected, and only the arcs that matter."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from exactsize._arithmetic.expression import Number
from exactsize._finite.network.doses import Doses
from exactsize._models.network import Network


@dataclass(frozen=True)
class Spread:
    """The people are numbered from 0, nearest to the sources first. The sources come after them."""

    people: list[int]  # their positions in the graph
    arcs: list[dict[int, int]]  # from each person and source, the dose to each person
    drawn: int  # how many of the people start it, if there are no sources
    doses: Doses
    shares_period: bool

    @classmethod
    def of(cls, model: Network) -> Self:
        is_idle = model.chance == 0 or model.hazard == 0 or (model.period is not None and model.period._mean == 0)
        rows: Sequence[dict[int, Number]] = [{} for _ in model.vertices] if is_idle else model.contacts.arcs
        sources, drawn = list(model.sources or ()), model.random_infectives or 0
        if drawn:
            seen = set[int]()
            people = [v for start in range(len(rows)) if start not in seen for v in reached(rows, [start], seen)]
        else:
            people = reached(rows, sources, set())[len(sources) :]
        number = {v: i for i, v in enumerate(people)}
        weights = [{number[v]: weight for v, weight in rows[u].items() if v in number} for u in (*people, *sources)]
        doses = Doses(model, [weight for row in weights for weight in row.values()])
        arcs = [{v: doses.of(weight) for v, weight in row.items()} for row in weights]
        return cls(people, arcs, drawn, doses, model.shares_period)

    @cached_property
    def size(self) -> int:
        return len(self.people)

    @property
    def sources(self) -> range:
        return range(self.size, len(self.arcs))

    @cached_property
    def arcs_into(self) -> list[dict[int, int]]:
        into: list[dict[int, int]] = [{} for _ in self.people]
        for u, row in enumerate(self.arcs):
            for v, dose in row.items():
                into[v][u] = dose
        return into

    @cached_property
    def is_percolation(self) -> bool:
        """Whether one toss for each edge can serve both of its directions."""
        pairs = ((u, v, dose) for u in range(self.size) for v, dose in self.arcs[u].items())
        return not self.shares_period and all(self.arcs[v].get(u) == dose for u, v, dose in pairs)

    @cached_property
    def twins(self) -> list[list[int]]:
        """The classes of people any two of whom can change places without changing the graph."""
        classes: dict[int, list[int]] = {}
        strangers: dict[tuple[frozenset[tuple[int, int]], ...], int] = {}  # twins with no arc between them
        for v in range(self.size):
            first = strangers.setdefault((frozenset(self.arcs[v].items()), frozenset(self.arcs_into[v].items())), v)
            if first == v:
                first = next((u for u in self.arcs[v] if u in classes and self._can_swap(u, v)), v)
            classes.setdefault(first, []).append(v)
        return list(classes.values())

    def _can_swap(self, u: int, v: int) -> bool:
        swap = {u: v, v: u}
        return all(
            len(rows[u]) == len(rows[v]) and all(rows[v].get(swap.get(t, t)) == dose for t, dose in rows[u].items())
            for rows in (self.arcs, self.arcs_into)
        )

    # Unless infection is certain, an infective can hit any set of its neighbours. That decides what is possible.

    def can_be_case(self, v: int) -> bool:
        return bool(self.arcs_into[v]) and self.drawn < max(self.size, 2)

    @cached_property
    def most_cases(self) -> int:
        """Every smaller number is possible too."""
        if not self.drawn:
            return self.size
        seen = set[int]()
        starts = [v for v in range(self.size) if v not in seen and reached(self.arcs, [v], seen)]
        seen, reaches = set(), []
        for start in reversed(starts):  # a start can be reached only from a later one, which then makes it needless
            if start not in seen:
                found = reached(self.arcs, [start], set())
                seen.update(found)
                reaches.append(sum(1 << v for v in found))
        return _most_covered(reaches, self.drawn) - self.drawn

    @cached_property
    def knot(self) -> tuple[int, int]:
        """How many people and edges are left once the trees that hang from the graph are cut off."""
        near = [{*self.arcs[v], *(min(u, self.size) for u in self.arcs_into[v])} for v in range(self.size)]
        near.append({v for source in self.sources for v in self.arcs[source]})  # the sources count as one
        leaves = [v for v, others in enumerate(near) if len(others) == 1]
        for leaf in leaves:
            if near[leaf]:
                near[stem := near[leaf].pop()].remove(leaf)
                leaves += [stem] * (len(near[stem]) == 1)
        return sum(map(bool, near)), sum(map(len, near)) // 2


def reached(arcs: Sequence[Iterable[int]], starts: list[int], seen: set[int]) -> list[int]:
    """The starts, and then whoever they reach that is not yet ``seen``, nearest first. All are added to ``seen``."""
    found = list(starts)
    seen.update(starts)
    for u in found:
        new = [v for v in arcs[u] if v not in seen]
        seen.update(new)
        found += new
    return found


def members(mask: int) -> Iterator[int]:
    """Of a set that is held as the bits of a number."""
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def _most_covered(sets: list[int], count: int) -> int:
    """The largest union of ``count`` of them, by branch and bound."""
    best, stack = 0, [(0, sets, count)]
    while stack:
        covered, rest, left = stack.pop()
        best = max(best, covered.bit_count())
        rest = sorted((x & ~covered for x in rest), key=int.bit_count, reverse=True)
        if covered.bit_count() + sum(map(int.bit_count, rest[:left])) > best:
            stack += [(covered, rest[1:], left), (covered | rest[0], rest[1:], left - 1)]
    return best
