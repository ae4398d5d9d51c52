"""More cores, and ten times the size."""

from functools import partial
from typing import Any

import exactsize as es
from benchmarks.measure import Alone, Race

MODELS = [es.sir(susceptibles=1000, r0=f"{100 + i}/64", period="gamma(shape=2, mean=1)") for i in range(32)]


def same(ours: Any, baseline: Any) -> str:
    assert ours == baseline and not any(isinstance(law, es.Failure) for law in ours)
    return "with the start of the processes"


def tenfold(work: str, code: str, n: int, setup: str = "import numpy, mpmath") -> list[Alone]:
    return [Alone(f"growth: {work} = {size:,}", code.format(n=size), setup) for size in (n, 10 * n)]


SWEEP = partial(es.sweep, MODELS, es.final_size, digits=30)

ROWS = [
    Race(
        "sweep of 32 certified laws on two cores",
        "one core",
        1.7,
        partial(SWEEP, workers=2),
        partial(SWEEP, workers=1),
        same,
        most=2,
    ),
    *tenfold("exact Markov SIR, n", 'es.final_size(es.sir(susceptibles={n}, r0=2), arithmetic="exact")', 50),
    *tenfold("30 digits, Markov SIR, n", "es.final_size(es.sir(susceptibles={n}, r0=2), digits=30)", 1000),
    *tenfold(
        "30 digits, constant period, n", "es.final_size(es.sir(susceptibles={n}, r0=2, period=1), digits=30)", 1000
    ),
    *tenfold("floats, Markov SIR, n", 'es.final_size(es.sir(susceptibles={n}, r0=2), arithmetic="float")', 100_000),
    *tenfold(
        "floats, Reed-Frost, n", 'es.final_size(es.reed_frost(susceptibles={n}, r0=2), arithmetic="float")', 10_000
    ),
    *tenfold("simulation at n = 19, runs", "es.simulate(es.sir(susceptibles=19, rate=0.1), {n})", 10**6),
]
