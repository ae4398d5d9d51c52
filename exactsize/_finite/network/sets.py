"""Ball's triangular system over sets of people, with twins counted and not listed. It suits a dense graph.

With every person a group of one it has 3**n terms, whatever the arcs are. See Ball (1986).
"""

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import product

from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.lattice import Counts, binomials
from exactsize._finite.network.method import Algebra, Effort, Method
from exactsize._finite.network.spread import Spread
from exactsize._planning.budget import Cost, rough
from exactsize._planning.progress import Report


class Sets(Method):
    def __init__(self, spread: Spread) -> None:
        self._spread, self._classes = spread, spread.twins
        self._sizes = sizes = list(map(len, self._classes))
        self._actors = [twins[0] for twins in self._classes] + list(spread.sources)
        rows = rough(math.prod(n + 1 for n in sizes))
        terms = rough(math.prod((n + 1) * (n + 2) // 2 for n in sizes))
        terms *= 2 if max(sizes, default=1) == 1 else 4  # a product and a sum; twins add binomials and powers
        entries = rows * len(self._actors)
        sums = spread.doses.most_sums
        doses = min(entries, sum(sums(spread.arcs[v].values()) for v in self._actors))
        if spread.doses.dimension == 1:
            doses = min(doses, 1 + max(sum(row.values()) for row in spread.arcs))
        bookkeeping = Cost(rows * (5e-6 + 2e-6 * spread.size * (len(sizes) > 1)) + 1e-6 * entries, 50 * entries)
        lost = spread.size * (2 + spread.size.bit_length())
        self.effort = Effort(bookkeeping, terms, terms, 2 * rows, doses, lost)

    @cached_property
    def _missed(self) -> list[list[int]]:
        """For one of each class and for each source, in each row: the dose to everyone outside the set."""
        tables = []
        for actor in self._actors:
            totals = [0]
            for twins in self._classes:
                dose, n = self._spread.arcs[actor].get(twins[-1], 0), len(twins)
                least = actor == twins[0]  # it acts only if it is in the set
                totals = [total + dose * (n - max(s, least)) for total in totals for s in range(n + 1)]
            tables.append(totals)
        return tables

    def prepare(self, report: Report) -> Collection[int]:
        return set().union(*self._missed)

    def _outcomes(self, algebra: Algebra, report: Report) -> Iterator[tuple[Counts, Value]]:
        """How many of each class are ever infected, those drawn at the start included, with its probability."""
        import numpy as np

        spread, sizes, one = self._spread, self._sizes, algebra.one
        solved = np.full([n + 1 for n in sizes], one * 0, dtype=object)  # the chance of one given set
        ways = list(map(binomials, sizes))
        draws = math.comb(spread.size, spread.drawn)
        for row, counts in enumerate(product(*(range(n + 1) for n in sizes))):
            if sum(counts) < spread.drawn:
                continue
            escapes = [algebra.escapes[table[row]] for table in self._missed]
            contained = math.prod(escapes[len(sizes) :], start=one * math.comb(sum(counts), spread.drawn) / draws)
            smaller = solved[tuple(slice(s + 1) if s else 0 for s in counts)]
            for escape, s in zip(escapes, counts, strict=False):
                if s:  # Horner's rule sums out one class. The chance of the set itself is still 0
                    total = smaller[0]
                    for u, choices in enumerate(binomials(s)[1:], 1):
                        total = total * escape + (smaller[u] if choices == 1 else smaller[u] * choices)
                        contained = contained * escape
                    smaller = total
            solved[counts] = chance = contained - smaller
            report((row / solved.size) ** 1.6)
            yield counts, chance * math.prod(way[s] for way, s in zip(ways, counts, strict=True))

    def law(self, algebra: Algebra, report: Report) -> list[Value]:
        drawn = self._spread.drawn
        law = [algebra.one * 0] * (self._spread.size - drawn + 1)
        for counts, chance in self._outcomes(algebra, report):
            law[sum(counts) - drawn] += chance
        return law

    def risks(self, algebra: Algebra, report: Report) -> list[Value]:
        spread, one = self._spread, algebra.one
        means = [one * 0] * len(self._classes)
        for counts, chance in self._outcomes(algebra, report):
            means = [mean + chance * s if s else mean for mean, s in zip(means, counts, strict=True)]
        risks = {
            v: mean / len(twins) - one * spread.drawn / spread.size
            for twins, mean in zip(self._classes, means, strict=True)
            for v in twins
        }
        return [risks[v] for v in range(spread.size)]
