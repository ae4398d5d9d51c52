"""Simulators by other authors: install the extra `simulators`, and run ``pytest -m simulators``."""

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
