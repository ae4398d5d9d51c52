from fractions import Fraction
from itertools import product

import mpmath
from hypothesis import given, settings
from hypothesis import strategies as st

import exactsize as es
from tests import reference
from tests import strategies as some
from tests.reference import exact, possible


def solve(model):
    return es.final_size(model, arithmetic="exact")


@settings(max_examples=settings().max_examples * 5)
@given(some.models())
def test_exact_law_equals_the_generation_chain(model):
    law = solve(model)
    assert possible(law) == reference.final_size(model)
    assert sum(law.values()) == 1
    assert all(
        isinstance(p, Fraction) and type(p.numerator) is int and p == Fraction(p.numerator, p.denominator)
        for p in law.values()
    )


@settings(max_examples=settings().max_examples * 5)
@given(some.models(), st.integers(1, 120))
def test_enclosures_contain_the_exact_value_and_are_tight(model, digits):
    truth, law = reference.final_size(model), es.final_size(model, digits=digits)
    for outcome, value in law.items():
        true, (low, high) = truth.get(outcome, 0), law.enclosure(outcome)
        assert low <= true <= high
        assert high - low <= true * Fraction(1, 10**digits)
        assert abs(exact(value) - true) <= true * Fraction(1, 10**digits)


@given(some.models(rational=False), st.integers(5, 40))
def test_irrational_models_agree_with_the_chain_at_high_precision(model, digits):
    with mpmath.workprec(600):
        truth = reference.final_size(model)
    for outcome, value in es.final_size(model, digits=digits).items():
        true = truth.get(outcome, 0)
        assert abs(exact(value) - true) <= abs(true) / 10**digits + Fraction(1, 2**500)


@given(some.models())
def test_float_error_is_within_its_bound(model):
    truth, law = reference.final_size(model), es.final_size(model, arithmetic="float")
    assert all(type(p) is float and p >= 0 for p in law.values())
    assert sum(abs(Fraction(p) - truth.get(k, 0)) for k, p in law.items()) < law.error_bound < 1e-15


@given(some.models(layout=["groups"], kind=["sir"]), st.data())
def test_permuting_groups_permutes_the_law(model, data):
    order = data.draw(st.permutations(range(len(model.groups))))

    def moved(values):
        return tuple(values[j] for j in order)

    keywords = {key: moved(getattr(model, key)) for key in ("susceptibles", "infectives", "period", "outside")}
    permuted = es.sir(**keywords, rate=moved([moved(row) for row in model.rate]))
    assert dict(solve(permuted)) == {moved(v): p for v, p in solve(model).items()}


@given(st.integers(0, 4), st.integers(0, 4), st.integers(0, 2), some.rates, some.rational_periods, some.chances)
def test_splitting_a_group_keeps_the_total(left, right, m, rate, period, outside):
    shared = {"rate": rate, "period": period, "outside": outside}
    halves = es.sir(susceptibles=(left, right), infectives=(m, 1), **shared)
    assert solve(halves).total() == solve(es.sir(susceptibles=left + right, infectives=m + 1, **shared))


@given(some.lists(st.tuples(st.integers(0, 4), st.integers(0, 2), some.random_chances), 2))
def test_unconnected_groups_are_independent(groups):
    n, m, p = zip(*groups, strict=True)
    joint = solve(es.reed_frost(susceptibles=n, infectives=m, p=[[p[0], 0], [0, p[1]]]))
    first, second = (solve(es.reed_frost(susceptibles=n, infectives=m, p=p)) for n, m, p in groups)
    assert dict(joint) == {(a, b): first[a] * second[b] for a, b in product(first, second)}
    assert joint.cov()[0][1] == 0


@given(some.models(kind=["sir"]), some.sizes)
def test_higher_rates_give_larger_outbreaks(model, more):
    def raised(rate):
        return tuple(map(raised, rate)) if isinstance(rate, tuple) else rate + more

    low, high = solve(model).total(), solve(es.load_model(model.to_dict() | {"rate": raised(model.rate)})).total()
    assert all(high.sf(k) >= low.sf(k) for k in low)
