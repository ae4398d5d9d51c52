"""Every method against the second implementation, and against the others."""

from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactsize as es
from exactsize._finite.calendar import any_period, stages
from exactsize._law import solving
from exactsize._planning.budget import Request
from exactsize._planning.progress import silent
from tests.calendar.people import People, exact, is_close

means = st.sampled_from([F(1), F(1, 2), F(7, 3)])
periods = st.builds(es.Exponential, means) | st.builds(es.Gamma, st.just(2), means)
shared = {"infectives": st.integers(1, 2), "rate": st.sampled_from([0, 1, F(1, 3), F(5, 2)]), "period": periods}
sirs = st.builds(es.sirs, susceptibles=st.integers(0, 2), immunity=periods | st.just(0), **shared)
sir = st.builds(es.sir, susceptibles=st.integers(0, 2), latent=st.none() | periods, **shared)
times = st.sampled_from([F(1, 1000), F(2, 3), F(9)])
few = settings(max_examples=15)


@pytest.fixture
def kernels(monkeypatch):
    """Small laws would otherwise be rounded from balls."""
    monkeypatch.setattr(solving, "cheapest", lambda rounding, kernel: kernel() if kernel else rounding)


def errors(law, truth):
    return sum(abs(F(law[k]) - exact(truth.get(k, 0))) for k in {*law, *truth})


@few
@given(sir, times)
def test_at_time_is_a_matrix_exponential(model, t):
    truth, law, floats = People(model).at_time(t), es.at_time(model, t), es.at_time(model, t, arithmetic="float")
    assert set(law) == set(truth)
    assert all(is_close(law[k], p, 30) for k, p in truth.items())
    assert errors(floats, truth) < floats.error_bound < 1e-11


@few
@given(sir | sirs)
def test_the_peak_and_the_moments_solve_the_linear_systems(model):
    people, peak = People(model), es.peak(model, arithmetic="exact")
    assert all(peak.at_least(k) == people.peak_at_least(k) for k in range(1, 6))
    for solve, truth in ((es.end_time, people.end_time()), (es.severity, people.severity())):
        law, certified = solve(model, arithmetic="exact"), solve(model, digits=40)
        assert (law.mean(), law.var()) == truth
        assert is_close(certified.mean(), truth[0], 40) and is_close(certified.var(), truth[1], 40)


@few
@given(sir | sirs, times)
def test_distribution_functions_are_matrix_exponentials(model, t):
    plain = es.sir(**model.keywords() | {"latent": None}) if model.name == "sir" else model
    for solve, truth in ((es.end_time, People(model).running_at(t)), (es.severity, People(plain).running_at(t, "I"))):
        law, floats = solve(model, digits=25), solve(model, arithmetic="float")
        assert is_close(law.sf(t), truth, 25) and is_close(law.cdf(t), 1 - truth, 25)
        assert abs(floats.sf(t) - truth) < 1e-12 and abs(floats.cdf(t) + truth - 1) < 1e-12


@pytest.mark.parametrize("u", [F(1, 10**6), F(1, 2), F(99, 100)])
def test_quantiles_keep_their_promises(u):
    model = es.sir(susceptibles=2, rate=2, latent="exponential(mean=1/3)")
    people, time = People(model), exact(es.end_time(model, digits=20).quantile(u))
    assert people.running_at(time * (1 + F(1, 10**20))) < 1 - u < people.running_at(time * (1 - F(1, 10**20)))
    floats = es.end_time(model, arithmetic="float")
    assert abs(1 - people.running_at(F(floats.quantile(u))) - u) < floats.error_bound


@few
@given(sirs)
def test_the_infections_of_sirs_have_the_right_generating_function(model):
    """Far inside the unit circle, the listed terms give all but the last digits of the pgf."""
    law, z = es.final_size(model, up_to=6, arithmetic="exact"), F(1, 10**9)
    truth = People(model).infection_pgf(z)
    assert law.pgf(z) == truth
    assert 0 <= truth - sum(p * z**k for k, p in law.items()) <= law.remainder * z**7
    assert sum(law.values()) + law.remainder == 1


def test_the_moments_of_sirs_are_those_of_its_long_list():
    model = es.sirs(susceptibles=3, rate="1/3", period="gamma(shape=2, mean=1)", immunity="exponential(mean=5)")
    short, long = (es.final_size(model, up_to=k, digits=20) for k in (1, 80))
    assert long.remainder < 1e-25
    for r in (1, 2, 3):
        assert is_close(short.moment(r), sum(exact(p) * k**r for k, p in long.items()), 18)


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize(
    "model",
    [
        es.sir(susceptibles=90, infectives=2, r0=9),  # floats drop the unlikely states and peaks of this one
        es.sir(susceptibles=9, r0=2, period="gamma(shape=2, mean=1e40)", latent="exponential(mean=3e39)"),
        es.sir(susceptibles=12, rate="1e-30"),
    ],
    ids=repr,
)
def test_the_float_sweeps_keep_their_bounds(model):
    floats = es.peak(model, arithmetic="float")
    assert errors(floats, es.peak(model, digits=25)) < floats.error_bound < 1e-11
    for solve in (es.end_time, es.severity):
        floats, truth = solve(model, arithmetic="float"), solve(model, digits=25)
        for ours, theirs in ((floats.mean(), truth.mean()), (floats.var(), truth.var())):
            assert abs(F(ours) / exact(theirs) - 1) < floats.moment_error_bound < 1e-9


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("t", [F(1, 10**320), F(3, 2), 40])
def test_float_uniformisation_keeps_its_bound(t):
    model = es.sir(susceptibles=2, infectives=2, rate=1, latent="gamma(shape=2, mean=1)")
    law = es.at_time(model, t, arithmetic="float")
    assert errors(law, People(model).at_time(F(t))) < law.error_bound < 1e-11


@pytest.mark.parametrize(("t", "arithmetic"), [(90, "certified"), ("1e30", "auto")])
def test_at_time_tends_to_the_final_size(t, arithmetic):
    model = es.sir(susceptibles=4, r0=2, latent="exponential(mean=1/2)")
    late = es.at_time(model, t, arithmetic=arithmetic)
    assert errors({k: float(late[k, 0]) for k in range(5)}, es.final_size(model)) < 1e-13


@pytest.mark.parametrize("period", ["exponential(mean=2)", "gamma(shape=3, mean=1/2)"])
@pytest.mark.parametrize("arithmetic", ["exact", "symbolic"])
def test_the_severity_for_any_period_agrees_with_the_chain(period, arithmetic):
    model = es.sir(susceptibles=3, infectives=2, rate="2/5", period=period)
    values, promise = any_period.planners(stages.one_group(model, "severity"), Request())[arithmetic]().run(silent)
    assert tuple(map(promise.show, values)) == People(model).severity()


def test_formulas_give_the_numbers():
    def model(rate):
        return es.sir(susceptibles=2, rate=rate, latent="exponential(mean=1/3)")

    def waning(rate):
        return es.sirs(susceptibles=2, rate=rate, immunity="exponential(mean=2)")

    for build in (model, waning):
        people = People(build(F(2, 7)))
        assert es.peak(build("b")).subs(b="2/7").at_least(3) == people.peak_at_least(3)
        assert es.end_time(build("b")).var().subs("b", F(2, 7)) == people.end_time()[1]
        assert es.severity(build("b")).subs(b="2/7").mean() == people.severity()[0]
    assert dict(es.peak(model("b")).subs(b=0)) == {1: 1}
    truth = People(model(F(2, 7))).at_time(F(2))
    law = es.at_time(model("b"), "t").subs(b="2/7", t=2)
    assert all(float(law[k]) == pytest.approx(p, rel=1e-12) for k, p in truth.items())
    over = es.end_time(model("b")).cdf("t").subs({"b": F(2, 7), "t": 2})
    assert float(over) == pytest.approx(1 - People(model(F(2, 7))).running_at(F(2)), rel=1e-12)
    cut = es.final_size(waning("b"), up_to=3)
    assert cut.pgf("1/2").subs("b", F(2, 7)) == people.infection_pgf(F(1, 2))
    assert cut.subs(b="2/7").remainder == es.final_size(waning(F(2, 7)), up_to=3).remainder


def test_states_too_many_to_number_in_a_machine_word():
    model = es.sir(susceptibles=0, rate=1, period="gamma(shape=70, mean=7)")
    assert (es.end_time(model).mean(), es.end_time(model).var()) == (7, F(7, 10))
