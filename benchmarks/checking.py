"""Simulating, and checking simulators. The first row needs EoN, from the extra `simulators`."""

import importlib.util
from typing import Any

import numpy as np

import exactsize as es
from benchmarks.measure import Alone, Race

SIR = "es.sir(susceptibles=19, rate=0.1)"
CROSSWISE = "es.sir(susceptibles=(10**4, 10**4), infectives=(1, 1), rate=[[0, 1], [1, 0]], r0=2.4)"
SEIR = "es.sir(susceptibles=100, r0=2, latent='exponential(mean=1/2)')"
KARATE = "es.network(networkx.karate_club_graph(), infectives=[0], p='1/5')"
_EON_RUNS = 5_000


def eon_runs() -> list[int]:
    import EoN
    import networkx

    graph, rng = networkx.complete_graph(20), np.random.default_rng(1)
    return [EoN.fast_SIR(graph, 0.1, 1, initial_infecteds=[0], rng=rng)[3][-1] - 1 for _ in range(_EON_RUNS)]


def both_fit(ours: Any, baseline: Any) -> str:
    assert all(es.verify(runs, es.sir(susceptibles=19, rate=0.1)).passed for runs in (ours, baseline))
    return f"per run; EoN made {_EON_RUNS:,}"


def chain_binomial(rng: Any) -> int:
    susceptibles, infectives = 12, 1
    while infectives:
        infectives = rng.binomial(susceptibles, 1 - 0.9**infectives)
        susceptibles -= infectives
    return 12 - susceptibles


def with_runs(model: str) -> str:
    return f"import scipy.optimize, scipy.special; runs = es.simulate({model}, 10**6, seed=1)"


AGAINST_EON = Race(
    "a million runs, n = 19",
    "EoN's `fast_SIR`",
    100,
    lambda: es.simulate(es.sir(susceptibles=19, rate=0.1), 10**6, seed=1),
    eon_runs,
    both_fit,
    scale=10**6 / _EON_RUNS,
)

ROWS = [
    *[AGAINST_EON] * bool(importlib.util.find_spec("EoN")),
    Alone(
        "10,000 runs of 20 generations, two groups of 10,000",
        f"es.simulate_generations({CROSSWISE}, 20, 10**4)",
        setup="import numpy",
    ),
    Alone("a verdict on a million runs", f"assert es.verify(runs, {SIR})", with_runs(SIR)),
    Alone(
        "a diagnosis of a million runs",
        f"assert es.verify(runs, {SIR}).causes",
        with_runs("es.sir(susceptibles=19, rate=0.095)"),
    ),
    Alone("100,000 runs on the karate club", f"es.simulate({KARATE}, 10**5)", setup="import networkx"),
    Alone("10,000 end times of SEIR, n = 100", f"es.simulate({SEIR}, quantity='end_time')", setup="import numpy"),
    Alone(
        "a verdict on 20,000 end times of SEIR, n = 100",
        f"assert es.verify(runs, es.end_time({SEIR}))",
        f"import scipy.optimize; runs = es.simulate({SEIR}, 20_000, seed=1, quantity='end_time')",
    ),
    Alone(
        "a verdict on who was infected in 20,000 runs on the karate club",
        f"assert es.verify(runs, {KARATE})",
        f"import networkx, scipy.optimize; runs = es.simulate({KARATE}, 20_000, seed=1, quantity='infected')",
    ),
    Alone(
        "enumeration of a binomial Reed-Frost simulator, n = 12",
        "es.enumerate_simulator(chain_binomial)",
        setup="from benchmarks.checking import chain_binomial",
    ),
]
