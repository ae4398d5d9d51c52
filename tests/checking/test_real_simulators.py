"""Simulators by other authors: install the extra `simulators`, and run ``pytest -m simulators``."""

import math
import re

import pytest

import exactsize as es
from tests.test_docs import ROOT, blocks

pytestmark = [pytest.mark.simulators, pytest.mark.filterwarnings("ignore")]


@pytest.mark.parametrize("library", ["EoN", "gillespy2"])
def test_the_wiring_in_the_manual_passes_and_catches_a_wrong_rate(library):
    (code,) = [block for block in blocks(ROOT / "docs" / "checking.md", "python") if f"import {library}" in block]
    exec(code, {"es": es})
    with pytest.raises(AssertionError, match="rate-scale"):
        exec(re.sub(r"rate=0\.1\b", "rate=0.125", code), {"es": es})


def test_eons_reed_frost():
    import EoN
    import networkx as nx

    graph = nx.complete_graph(20)

    def simulator(rng):
        return EoN.basic_discrete_SIR(graph, 0.1, initial_infecteds=[0], rng=rng)[3][-1] - 1

    es.assert_matches(simulator, es.reed_frost(susceptibles=19, p=0.1), runs=5_000)


def test_eons_discrete_sir_on_the_karate_club():
    import EoN
    import networkx as nx

    graph = nx.karate_club_graph()

    def simulator(rng):
        run = EoN.basic_discrete_SIR(graph, 0.2, initial_infecteds=[0], rng=rng, return_full_data=True)
        return {person for person, status in run.get_statuses(time=math.inf).items() if status != "S"}

    es.assert_matches(simulator, es.network(graph, infectives=[0], p="1/5"), runs=5_000)
    assert not es.verify(simulator, es.network(graph, infectives=[0], p="0.22"), runs=5_000)


def test_eons_fast_sir_on_the_petersen_graph():
    import EoN
    import networkx as nx

    graph = nx.petersen_graph()

    def simulator(rng):
        return EoN.fast_SIR(graph, tau=1, gamma=1, initial_infecteds=[0], rng=rng)[3][-1] - 1

    es.assert_matches(simulator, es.network(graph, infectives=[0], rate=1), runs=10_000)
    assert not es.verify(simulator, es.network(graph, infectives=[0], p="1/2"), runs=5_000)  # the same mean for an edge


@pytest.mark.parametrize(("law", "read"), [("peak", lambda t, i: i.max()), ("end_time", lambda t, i: t[-1])])
def test_eons_fast_sir_in_calendar_time(law, read):
    import EoN
    import networkx as nx

    graph = nx.complete_graph(20)

    def simulator(rng):
        times, _, infectious, _ = EoN.fast_SIR(graph, tau=0.1, gamma=1, initial_infecteds=[0], rng=rng)
        return read(times, infectious)

    es.assert_matches(simulator, getattr(es, law)(es.sir(susceptibles=19, rate=0.1)), runs=10_000)
    slower = es.sir(susceptibles=19, rate=0.1, latent="exponential(mean=1/2)")  # with the same final size
    assert es.verify(simulator, getattr(es, law)(slower), runs=5_000).causes[0].name == "latent-ignored"
