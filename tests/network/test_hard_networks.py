"""Extreme parameters, and graphs that could be misread."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import exactsize as es

CHAIN = {"b": Fraction(1, 2), "c": Fraction(1, 4)}


def risks(graph, **keywords):
    return dict(es.infection_probabilities(es.network(graph, **{"infectives": ["a"], "p": "1/2"} | keywords)))


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "edges.csv").write_text(text)
        return path

    return write


def test_a_time_past_the_largest_float_is_not_taken_for_the_end():
    endemic = es.end_time(es.sirs(susceptibles=100, r0=10**6, immunity=0))
    assert endemic.mean() > 10**400
    for ask in (lambda: endemic.cdf("1e320"), lambda: endemic.sf("1e320"), endemic.median):
        with pytest.raises(es.TooLargeError):
            ask()
    brief = es.end_time(es.sir(susceptibles=3, r0=2), arithmetic="float")
    assert (brief.cdf("1e320"), brief.sf("1e320")) == (1, 0)


def test_auto_avoids_fractions_that_are_slow_to_add():
    law = es.peak(es.sirs(susceptibles=1000, r0=5, immunity=0))
    assert law.arithmetic == "certified"
    assert float(law[1]) == pytest.approx(1 / 6, 1e-14)


@pytest.mark.parametrize("arithmetic", ["auto", "certified", "float"])
def test_weights_in_seconds(arithmetic):
    model = es.network([("a", "b", 86400), ("b", "c", 20)], infectives=["a"], p="1e-5", weight="seconds")
    first, second = (-math.expm1(seconds * math.log1p(-1e-5)) for seconds in (86400, 20))
    assert float(es.infection_probabilities(model, arithmetic=arithmetic)["c"]) == pytest.approx(first * second, 1e-12)
    assert float(es.final_size(model, arithmetic=arithmetic)[0]) == pytest.approx(1 - first, 1e-12)


@pytest.mark.parametrize("arithmetic", ["exact", "symbolic"])
def test_a_power_too_long_to_write_is_refused(arithmetic):
    with pytest.raises(es.TooLargeError, match="digits"):
        es.final_size(es.network([(0, 1, 10**9)], infectives=[0], p="1e-5", weight="w"), arithmetic=arithmetic)


@pytest.mark.parametrize("header", ["id2,id1", "case,infector", "case,Infected by", "target,src", "to,who"])
def test_headings_give_the_direction(written, header):
    assert risks(written(f"{header}\nb,a\nc,b\n"), directed=True) == CHAIN


def test_a_time_before_the_ends_is_no_end(written):
    assert risks(written("t,i,j\n20,a,b\n40,b,c\n")) == CHAIN


def test_edges_marked_as_directed_get_a_warning(written):
    path = written("Source,Target,Type\na,b,Directed\nb,c,Directed\n")
    with pytest.warns(es.ExactsizeWarning, match="directed=True"):
        risks(path)
    assert risks(path, directed=True) == CHAIN


@pytest.mark.parametrize("slip", ["B", "b."])
def test_names_that_look_alike_get_a_warning(written, slip):
    path = written(f"source,target\na,b\n{slip},c\n")
    with pytest.warns(es.ExactsizeWarning, match="two people"):
        risks(path)
    assert risks(path, vertices=["a", "b", slip, "c"])["c"] == 0


def test_repeated_headings_are_no_edge(written):
    with pytest.raises(es.DataError, match="line 3 repeats the headings"):
        risks(written("source,target\na,b\nsource,target\nb,c\n"))


@pytest.mark.parametrize(
    ("graph", "keywords", "words"),
    [
        ([("a", pd.NA)], {}, "must be a name or a number"),
        ([("a", (1, {}))], {}, "must be a name or a number"),
        (np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]]), {"infectives": [0]}, "adjacency matrix"),
        (pd.DataFrame([[0, 1], [1, 0]], ["a", "b"], ["a", "b"]), {}, "adjacency matrix"),
        ([(0, 1), (1, 2), (2, 3)], {"infectives": [1, 0, 0, 0]}, "a flag for each vertex"),
        (pd.DataFrame({"source": [1], "target": [2]}), {"infectives": [1], "weight": "target"}, "cannot be its weight"),
    ],
)
def test_refusals(graph, keywords, words):
    with pytest.raises(es.ExactsizeError, match=words):
        risks(graph, **keywords)
