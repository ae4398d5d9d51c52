"""Small published tables, and simulated ones."""

import math
from collections import Counter

import numpy as np

import exactsize as es


def table(*kinds):
    """Each kind is (susceptibles, infectives, households with 0, 1, ... cases)."""
    return [
        {"susceptibles": n, "infectives": m, "cases": cases, "count": count}
        for n, m, counts in kinds
        for cases, count in enumerate(counts)
    ]


PROVIDENCE = table((2, 1, [34, 25, 275]))  # measles, in Bailey 1975
COLDS = table((4, 1, [423, 131, 60, 36, 14]), (3, 2, [55, 27, 8, 2]))  # Heasman and Reid 1961
ASIAN_FLU = table((3, 0, [29, 9, 2, 2]))  # Longini and Koopman 1982
TECUMSEH = table(  # Addy, Longini and Haber 1991
    (1, 0, [110, 23]),
    (2, 0, [149, 27, 13]),
    (3, 0, [72, 23, 6, 7]),
    (4, 0, [60, 20, 16, 8, 2]),
    (5, 0, [13, 9, 5, 2, 1, 1]),
)


def reed_frost_height(homes, p, outside=0.0):
    """The log-likelihood of (susceptibles, infectives, cases) triples, by Longini and Koopman's recursion."""

    def chance(n, m, k):
        if k == n:
            return 1 - sum(chance(n, m, j) for j in range(n))
        return math.comb(n, k) * chance(k, m, k) * ((1 - outside) * (1 - p) ** (m + k)) ** (n - k)

    return sum(math.log(chance(*home)) for home in homes)


def simulated(models, households, seed, generations=None):
    """So many households of each model."""
    rows = []
    for i, model in enumerate(models):
        if generations is None:
            cases = es.simulate(model, households, seed=1000 * seed + i)
        else:
            cases = es.simulate_generations(model, generations, households, seed=1000 * seed + i)[:, 1:].sum(axis=1)
        for outcome, count in Counter(map(tuple, cases.reshape(households, -1).tolist())).items():
            row = {"count": count}
            for role, values in (
                ("susceptibles", model.susceptibles),
                ("infectives", model.infectives),
                ("cases", outcome),
            ):
                values = np.atleast_1d(values).tolist()
                names = [role] if len(values) == 1 else [f"{role}_{group}" for group in model.groups]
                row |= dict(zip(names, values, strict=True))
            rows.append(row)
    return rows


def people_by_sellke(households, seed, effects, p=0.2, outside=0.05, largest=6):
    """A row for each person of Reed-Frost households with one index case. Each falls ill once pressed past a threshold.

    ``effects`` has, for each role, the coefficients of some of the columns ``a`` and ``b`` (flags) and ``x``.
    """
    rng, rows = np.random.default_rng(seed), []
    for home in range(households):
        size = int(rng.integers(2, largest + 1))
        columns = {"a": rng.integers(0, 2, size), "b": rng.integers(0, 2, size), "x": rng.normal(size=size).round(2)}
        open_to, giving, exposed = (
            np.exp(sum((beta * columns[name] for name, beta in effects.get(role, {}).items()), np.zeros(size)))
            for role in ("susceptibility", "infectivity", "outside")
        )
        thresholds, is_index = rng.exponential(size=size), np.arange(size) == 0
        is_ill = is_index
        for _ in range(size):
            pressure = -math.log1p(-p) * giving[is_ill].sum() - math.log1p(-outside) * exposed
            is_ill = is_ill | (open_to * pressure > thresholds)
        table = {"household": np.full(size, home), "index": is_index * 1, "infected": is_ill * 1, **columns}
        rows += [dict(zip(table, row, strict=True)) for row in zip(*(x.tolist() for x in table.values()), strict=True)]
    return rows
