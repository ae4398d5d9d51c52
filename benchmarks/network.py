"""Contact networks. The rows need NetworkX, and the race needs Graphillion."""

import math
from importlib.util import find_spec
from typing import Any

import exactsize as es
from benchmarks.measure import Alone, Race

_SIDE = 6
_GRID = [
    (v, v + step)
    for v in range(_SIDE**2)
    for step, is_inside in ((1, (v + 1) % _SIDE), (_SIDE, v + _SIDE < _SIDE**2))
    if is_inside
]
_SETUP = "import random, networkx as nx; draw = random.Random(0).random"
_KARATE = "es.network(nx.karate_club_graph(), infectives=[0], p='1/5')"
_DIGRAPH = "[(u, v, draw()) for u in range(14) for v in range(14) if u != v], directed=True, weight='w'"


def graphillion_mean() -> float:
    """A person's risk is the reliability of the network between that person and the corner."""
    from graphillion import GraphSet

    GraphSet.set_universe(_GRID)
    return sum(GraphSet.reliability(dict.fromkeys(_GRID, 0.5), [0, v]) for v in range(1, _SIDE**2))


def same_mean(law: Any, mean: float) -> None:
    assert math.isclose(law.mean(), mean, rel_tol=1e-10)


def certified(work: str, graph: str, period: str) -> Alone:
    code = f"es.final_size(es.network({graph}, infectives=[0], rate=1, period='{period}'), digits=30)"
    return Alone(f"{work}, 30 digits (target: 30 s)", code, _SETUP)


_RACE = Race(
    "6 x 6 grid, p = 1/2: the whole law",
    "Graphillion, the mean alone",
    10,
    lambda: es.final_size(es.network(_GRID, infectives=[0], p="1/2")),
    graphillion_mean,
    same_mean,
)
_ALONE = [
    Alone("karate club, p = 1/5: the exact law (target: 1 s)", f"es.final_size({_KARATE}, arithmetic='exact')", _SETUP),
    Alone(
        "karate club: the exact law and every risk (target: 5 s)",
        f"es.final_size({_KARATE}, arithmetic='exact'); es.infection_probabilities({_KARATE}, arithmetic='exact')",
        _SETUP,
    ),
    Alone(
        "8 x 8 grid, p = 1/2, in floats (target: 30 s)",
        "es.final_size(es.network(nx.grid_2d_graph(8, 8), infectives=[(0, 0)], p='1/2'), arithmetic='float')",
        _SETUP,
    ),
    certified("complete digraph of 14, random weights, lognormal period", _DIGRAPH, "lognormal(1, 0.5)"),
    certified("dodecahedron, gamma period", "nx.dodecahedral_graph()", "gamma(2.5, 1)"),
    certified("tree of 200 with hubs, lognormal period", "nx.barabasi_albert_graph(200, 1, 0)", "lognormal(1, 0.5)"),
    Alone(
        "refusing a 20 x 20 grid",
        "with suppress(es.TooLargeError): es.final_size(es.network(grid, infectives=[(0, 0)], p=0.5))",
        _SETUP + "; from contextlib import suppress; grid = nx.grid_2d_graph(20, 20)",
    ),
]
ROWS = [*[_RACE] * bool(find_spec("graphillion")), *_ALONE * bool(find_spec("networkx"))]
