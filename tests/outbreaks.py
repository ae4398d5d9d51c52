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
