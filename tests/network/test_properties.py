"""Each method, in each arithmetic, against algorithms that share nothing with it."""

from contextlib import contextmanager
from fractions import Fraction
from itertools import combinations
from unittest.mock import patch

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactsize as es
from exactsize._finite.network import laws
from exactsize._finite.network.exploration import Exploration
from exactsize._finite.network.frontier import Frontier
from exactsize._finite.network.sets import Sets
from exactsize._law import solving
from tests.network import brute_force

CHANCES = st.sampled_from([Fraction(1, 3), Fraction(9, 10), Fraction(1, 10**30), Fraction(1), Fraction(0)])
RATES = st.sampled_from([Fraction(1), Fraction(2, 7), Fraction(1, 10**30), Fraction(0)])
METHODS = ["sets", "exploration", "frontier"]
few = settings(max_examples=settings().max_examples // 2)


@contextmanager
def only(name):
    """With no probe, so that the work past it is tested too. The frontier takes people in the worst order it may."""

    def methods(spread, for_law, request):
        if name == "frontier" and spread.size:
            frontier = Frontier(spread, list(range(spread.size)), for_law, 0, request)
            return [frontier], frontier
        return [Exploration(spread, for_law, 0, request) if name == "exploration" else Sets(spread)], None

    with (
        patch.object(laws, "_methods", methods),
        patch.object(solving, "cheapest", lambda rounding, kernel: kernel() if kernel else rounding),
        patch("exactsize._finite.network.search._MOST_SAMPLES", 3),
    ):
        yield


@st.composite
def cases(draw, method="", most_people=5, most_edges=5, is_random=True):
    n = draw(st.integers(2, most_people))
    person = st.integers(0, n - 1)
    directed = method != "frontier" and draw(st.booleans())
    weight = st.sampled_from([1, 1, 1, 2, 3, 0])
    edges = draw(st.lists(st.tuples(person, person, weight), min_size=n - 1, max_size=most_edges + 3 * directed))
    case = {"n": n, "edges": edges, "directed": directed}
    if is_random and draw(st.booleans()):
        case["random_infectives"] = draw(st.sampled_from([1, 2, n - 1, n, 0]))
    else:
        case["infectives"] = sorted(draw(st.sets(person, min_size=1, max_size=2)))
    return case | ({"p": draw(CHANCES)} if method == "frontier" or draw(st.booleans()) else {"rate": draw(RATES)})


def model_of(n, edges, **keywords):
    return es.network(edges, vertices=range(n), weight="weight", **keywords)


def assert_keeps_its_promise(result, truth):
    assert list(result) == list(truth)
    for key, value in truth.items():
        low, high = result.enclosure(key)
        assert low <= value <= high
        assert result.arithmetic == "float" or (result[key] == 0) == (value == 0)
    if result.arithmetic == "float":
        assert sum(abs(Fraction(result[key]) - value) for key, value in truth.items()) <= result.error_bound < 1e-11


@pytest.mark.parametrize("method", METHODS)
@given(data=st.data())
def test_a_method_equals_brute_force(method, data):
    case = data.draw(cases(method))
    law, risks = brute_force.solve(**case)
    model = model_of(**case)
    with only(method):
        for arithmetic in ("exact", "certified", "float"):
            assert_keeps_its_promise(es.final_size(model, arithmetic=arithmetic), dict(enumerate(law)))
            assert_keeps_its_promise(es.infection_probabilities(model, arithmetic=arithmetic), risks)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=settings().max_examples // 6)
@given(data=st.data())
def test_formulas_equal_brute_force(method, data):
    case = data.draw(cases(method))
    key, value = "p" if "p" in case else "rate", Fraction(2, 7)
    law, risks = brute_force.solve(**case | {key: value})
    model = model_of(**case | {key: "x"})
    with only(method):
        assert list(es.final_size(model).subs(x=value).values()) == law
        formulas = es.infection_probabilities(model)
    assert {v: formula.subs(sympy.Symbol("x"), value) for v, formula in formulas.items()} == risks


@pytest.mark.parametrize("method", METHODS)
@few
@given(data=st.data(), period=st.sampled_from(["gamma(shape=3, mean=2)", "discrete({log(2): 1/3, log(5): 2/3})"]))
def test_a_method_equals_the_same_people_as_groups(method, data, period):
    case = data.draw(cases(method, most_people=7, most_edges=14, is_random=False))
    n, rows = case["n"], brute_force.weights_of(case["n"], case["edges"], case["directed"])
    starts = [int(v in case["infectives"]) for v in range(n)]
    people = {"susceptibles": [1 - start for start in starts], "infectives": starts}
    if "p" in case:
        groups = es.reed_frost(**people, p=[[1 - (1 - case["p"]) ** row[v] for v in range(n)] for row in rows])
    else:
        case |= {"rate": 1, "period": period}
        groups = es.sir(**people, rate=[[row[v] for v in range(n)] for row in rows], period=period)
    joint, model = es.final_size(groups, arithmetic="exact"), model_of(**case)
    with only(method):
        assert es.final_size(model, arithmetic="exact") == joint.total()
        assert es.infection_probabilities(model, arithmetic="exact") == {
            v: joint.marginal(v).mean() for v in range(n) if not starts[v]
        }


@pytest.mark.parametrize("method", METHODS)
@few
@given(n=st.integers(2, 7), count=st.integers(1, 2), is_random=st.booleans(), p=CHANCES, rate=RATES)
def test_a_complete_graph_is_one_group(method, n, count, is_random, p, rate):
    start = {"random_infectives": count} if is_random else {"infectives": range(count)}
    make, spread = (es.reed_frost, {"p": p}) if method == "frontier" else (es.sir, {"rate": rate})
    expected = es.final_size(make(susceptibles=n - count, infectives=count, **spread), arithmetic="exact")
    with only(method):
        assert es.final_size(es.network(combinations(range(n), 2), **start, **spread), arithmetic="exact") == expected


@few
@given(case=cases(most_people=8, most_edges=12), data=st.data())
def test_adding_an_edge_never_lowers_a_risk(case, data):
    person = st.integers(0, case["n"] - 1)
    more = case | {"edges": [*case["edges"], data.draw(st.tuples(person, person, st.just(1)))]}
    before, after = (es.infection_probabilities(model_of(**each), arithmetic="exact") for each in (case, more))
    assert all(after[v] >= risk for v, risk in before.items())
    assert sum(before.values()) == es.final_size(model_of(**case), arithmetic="exact").mean()


@few
@given(case=cases("frontier", most_people=11, most_edges=24))
def test_the_sweep_and_the_search_agree_on_larger_graphs(case):
    answers = []
    for method in ("frontier", "exploration"):
        with only(method):
            answers.append(
                [f(model_of(**case), arithmetic="exact") for f in (es.final_size, es.infection_probabilities)]
            )
    assert answers[0] == answers[1]
