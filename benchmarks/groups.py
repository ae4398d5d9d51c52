"""Several groups in floats, and vaccines. The kernel is loaded first, except in the rows on its start."""

import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np

import exactsize as es
from benchmarks.measure import Alone, Race, in_c

MEANS = np.array([[1.5, 0.5], [0.75, 1.25]])
WARM = "from benchmarks.groups import *; from benchmarks.measure import warm_up; warm_up()"
HOME = es.sir(susceptibles=(30, 18), infectives=(0, 2), groups=("resident", "staff"), r0="2.5")
MODES = ("leaky", "all-or-nothing")


def pair(n: int, period: Any = "exponential(mean=1)") -> es.Model:
    return es.sir(susceptibles=(n, n), infectives=(1, 0), rate=MEANS / n, period=period)


def several(n: int, width: int, period: Any = "exponential(mean=1)") -> es.Model:
    seeds = (1,) + (0,) * (width - 1)
    return es.sir(susceptibles=(n,) * width, infectives=seeds, rate=2 * np.eye(width) + 1, r0=2, period=period)


def crosswise(r0: float) -> es.Model:
    return es.sir(susceptibles=(10_000, 10_000), infectives=(1, 1), rate=[[0, 1], [1, 0]], r0=r0)


def floats(model: es.Model, threads: str = "") -> es.Distribution:
    with patch.dict(os.environ, {"NUMBA_NUM_THREADS": threads} if threads else {}):
        law = es.final_size(model, arithmetic="float")
        len(law)
    return law


@cache
def _schedule(n: int) -> Any:
    return n * np.array(list(map(float, es.attack_rate(pair(n), with_infectives=True))))


def c_boxes(n: int = 1000) -> Any:
    law = np.zeros((n + 1, n + 1))
    in_c("two_groups")(np.array([n, n], np.int32).ctypes, (MEANS / n).ctypes, _schedule(n).ctypes, law.ctypes)
    return law


def bound(law: es.Distribution, _: Any = None) -> str:
    return f"error bound {law.error_bound:.1e}"


def agree(law: es.Distribution, other: Any) -> str:
    other = other.to_numpy() if isinstance(other, es.Distribution) else other
    assert np.abs(law.to_numpy() - other).sum() < 1e-8
    return bound(law)


def same(law: es.Distribution, other: es.Distribution) -> None:
    assert law == other


def threads(work: str, model: Callable[[], es.Model]) -> Race:
    one, two = (lambda count=count: floats(model(), count) for count in "12")
    return Race(f"two threads, {work}", "one thread", 1.6, two, one, same, most=2)


def alone(work: str, model: str, most: float = 1e-8) -> Alone:
    return Alone(work, f"assert floats({model}).error_bound <= {most}", WARM)


ROWS = [
    Race(
        "float, (100, 100)",
        "our certified solver",
        50,
        lambda: floats(pair(100)),
        partial(es.final_size, pair(100), digits=30),
        agree,
    ),
    Race("float, (1,000, 1,000), exponential period", "C boxes", 1.5, lambda: floats(pair(1000)), c_boxes, agree),
    *(
        Race(
            f"float, (1,000, 1,000), {name}",
            "C boxes, on the exponential period",
            target,
            lambda period=period: floats(pair(1000, period)),
            c_boxes,
            bound,
        )
        for name, period, target in (
            ("Reed-Frost", 1, 1),
            ("gamma period of shape 2.5", "gamma(shape=2.5, mean=1)", 0.5),
            ("lognormal period of sd 0.5", "lognormal(mean=1, sd=0.5)", 0.25),
        )
    ),
    threads("(1,000, 1,000)", partial(pair, 1000)),
    threads("(50, 50, 50)", partial(several, 50, 3)),
    *(
        alone(f"float, 10,000 each, infecting only each other, R0 = {r0}", f"crosswise({r0})", 1e-6)
        for r0 in (0.4, 0.85, 1, 2.4)
    ),
    alone("float, (50, 50, 50)", "several(50, 3)"),
    alone("float, (15, 15, 15, 15)", "several(15, 4)"),
    Alone("float, (100, 100), with the kernel's loading", "floats(pair(100))", "from benchmarks.groups import *"),
    Alone(
        "float, (100, 100), with the kernel's first compilation",
        "floats(pair(100))",
        "import os, tempfile; folder = tempfile.TemporaryDirectory(); os.environ['NUMBA_CACHE_DIR'] = folder.name\n"
        "from benchmarks.groups import *",
    ),
    *(
        alone(f"vaccine: the care home, {mode}, by {name}", f"es.vaccinate(HOME, {whom}, efficacy=0.7, mode='{mode}')")
        for mode in MODES
        for name, whom in (("count", "vaccinated=(18, 0)"), ("coverage", "coverage=(0.6, 0)"))
    ),
    Alone(
        "vaccine: a class of 30 at 21 coverages",
        "[floats(es.vaccinate(es.sir(susceptibles=29, r0=2.5), coverage=c / 20, efficacy=0.7)) for c in range(21)]",
        WARM,
    ),
    *(
        alone(
            f"vaccine: 1,200 of 2,000 people, {mode}",
            f"es.vaccinate(es.sir(susceptibles=2000, r0=2.5), vaccinated=1200, efficacy=0.7, mode='{mode}')",
        )
        for mode in MODES
    ),
]
