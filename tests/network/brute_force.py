"""A second implementation that shares nothing with the package: every way in which the arcs can be open."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from math import comb, prod


def subsets(items):
    return [chosen for size in range(len(items) + 1) for chosen in combinations(items, size)]


def weights_of(n, edges, directed):
    arcs = [Counter() for _ in range(n)]
    for u, v, weight in edges:
        if u != v:
            arcs[u][v] += weight
            arcs[v][u] += 0 if directed else weight
    return [+row for row in arcs]


def tosses(row, p):
    """The law of whom one person would hit, for whole weights."""
    misses = {v: (1 - p) ** weight for v, weight in row.items()}
    return {hit: prod(1 - q if v in hit else q for v, q in misses.items()) for hit in subsets(row)}


def races(row, rate):
    """The same for an exponential period, from the order in which its clocks ring."""
    law, now = Counter(), {(): Fraction(1)}
    while now:
        later = Counter()
        for hit, chance in now.items():
            rates = {v: rate * weight for v, weight in row.items() if v not in hit}
            total = 1 + sum(rates.values())
            law[hit] += chance / total
            for v, own in rates.items():
                later[tuple(sorted((*hit, v)))] += chance * own / total
        now = later
    return law


def solve(n, edges, directed, infectives=None, random_infectives=None, p=None, rate=None):
    """The law of the number of cases, and the risks."""
    hits = [tosses(row, p) if rate is None else races(row, rate) for row in weights_of(n, edges, directed)]
    starts = [infectives] if random_infectives is None else list(combinations(range(n), random_infectives))
    share = Fraction(1, 1 if random_infectives is None else comb(n, random_infectives))
    law, risks = [0] * (n - len(starts[0]) + 1), {v: 0 for v in range(n) if v not in (infectives or ())}
    for world in product(*(each.items() for each in hits)):
        chance = share * prod(own for _, own in world)
        for start in starts:
            infected = list(start)
            for u in infected:
                infected += [v for v in world[u][0] if v not in infected]
            law[len(infected) - len(start)] += chance
            for v in infected[len(start) :]:
                risks[v] += chance
    return law, risks
