"""Networks, communities and vaccines: each simulator against a solver that shares no formula with it."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactsize as es
from exactsize import strategies
from tests.command import run
from tests.simulators import assert_agrees

shapes = {"directed": st.booleans(), "weighted": st.booleans(), "random_start": st.booleans()}


@given(strategies.networks(**shapes) | strategies.networks(period=strategies.periods(), **shapes))
def test_on_a_network_the_size_and_every_risk_agree(model):
    flags = es.simulate(model, 5_000, seed=1, quantity="infected")
    assert (flags.sum(axis=1) == es.simulate(model, 5_000, seed=1)).all()
    assert_agrees(flags, model)


def test_generations_on_a_path():
    path = es.network(nx.path_graph(4), infectives=[1], p=1)
    assert es.simulate_generations(path, 3, runs=1).tolist() == [[1, 2, 1, 0]]


@given(strategies.communities(period=strategies.periods()))
def test_communities_agree(model):
    assert_agrees(es.simulate(model, 5_000, seed=2), model)


grouped = {"groups": st.integers(1, 2), "outside": True, "max_susceptibles": 4}
plain = strategies.sir_models(period=strategies.periods(), **grouped) | strategies.reed_frost_models(**grouped)


@given(
    strategies.vaccinated_models(plain, split=st.booleans())
    | strategies.vaccinated_models(strategies.communities(max_households=2))
)
def test_vaccines_agree(model):
    assert_agrees(es.simulate(model, 5_000, seed=3), model)


def test_a_certain_infection_passes_any_leaky_vaccine():
    model = es.vaccinate(es.reed_frost(susceptibles=3, p=1), coverage=1, efficacy="0.99999")
    assert set(es.simulate(model, 100, seed=1)) == {3}


@pytest.mark.parametrize("global_rate", [2, 40, 10**12])
def test_households_of_one_are_sir_however_many_the_contacts(global_rate):
    town = es.community(households={1: 10}, local_rate=1, global_rate=global_rate)
    assert_agrees(es.simulate(town, 10_000, seed=4), es.sir(susceptibles=9, rate=global_rate / 10))


def test_a_large_town_has_the_attack_rate_of_its_limit():
    """Pellis's model-mapping gives 0.860075913890 for these rates."""
    cases = es.simulate(es.community(households={5: 4_000}, local_rate=0.5, global_rate=1, infectives=20), 30, seed=5)
    assert cases.mean() / 20_000 == pytest.approx(0.860076, abs=0.005)


def test_the_command_says_who_was_infected(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("from,to\nann,$b$\n$b$,c d\n")
    model = f"network --graph {edges} --infectives ann --p 0.5 --no-directed --quantity infected"
    runs = run(f"simulate {model} --runs 2000 --seed 1 --format csv --plot {tmp_path}/runs.png").output
    assert runs.startswith("cases_ann,cases_$b$,cases_c d\n0,")
    assert "each of the 2 people fits" in run(f"verify {model} --plot {tmp_path}/verdict.png", stdin=runs).output
    assert "runs infected" in run(f"simulate {model}").output
