"""Fitting, and reading large tables."""

import io
import random
from typing import Any

import exactsize as es
from benchmarks.measure import Alone

_SETUP = "import scipy.optimize; from benchmarks.fitting import *"


def two_group_households() -> list[dict[str, Any]]:
    """562 simulated households of up to 15 people, in 70 compositions."""
    rng = random.Random(1)
    kinds = [(children, adults, index) for children in range(13) for adults in range(3) for index in (0, 1)]
    kinds = [*kinds[2:71], (12, 2, 1)]
    rows = []
    for seed, (children, adults, index) in enumerate([*kinds, *rng.choices(kinds[:40], k=562 - len(kinds))]):
        people = {"susceptibles": (children, adults), "infectives": (1 - index, index)}
        model = es.sir(**people, rate=[[0.06, 0.16], [0.11, 0.32]], outside=0.04)
        counts = people | {"cases": es.simulate(model, 1, seed=seed)[0].tolist()}
        rows.append(
            {f"{role}_{group}": x[i] for role, x in counts.items() for i, group in enumerate(("child", "adult"))}
        )
    return rows


def million_households() -> io.BytesIO:
    rows = (f"{i},a,{i % 3},{2 + i % 5},1\n" for i in range(10**6))
    return io.BytesIO(("replicate,experiment,FS,S0,I0\n" + "".join(rows)).encode())


def million_people() -> io.BytesIO:
    rows = (f"{i // 4},{int(i % 4 == 0)},{int(i % 7 < 3)}\n" for i in range(10**6))
    return io.BytesIO(("household,index,infected\n" + "".join(rows)).encode())


ROWS = [
    Alone(
        "fit of Tecumseh, with intervals, loading SciPy too",
        'es.fit("examples/tecumseh.csv", es.sir, ["rate", "outside"], period="gamma(shape=2, mean=4.1)")',
    ),
    Alone(
        "fit of 562 two-group households, four parameters, with intervals",
        'assert es.fit(rows, es.sir, ["rate", "outside", "susceptibility", "infectivity"]).converged',
        f"{_SETUP}; rows = two_group_households()",
    ),
    Alone("fit of 30 cases among 120 people", 'es.fit({"S0": [119], "FS": [29]}, es.sir, ["r0"])', _SETUP),
    *(
        Alone(
            f"fit of a million rows, one per {unit}", 'es.fit(file, es.reed_frost, ["p"])', f"{_SETUP}; file = {rows}()"
        )
        for unit, rows in (("household", "million_households"), ("person", "million_people"))
    ),
]
