"""Laws with known answers: closed forms, and figures that other packages print."""

import pickle
import threading
from fractions import Fraction as F
from math import comb

import flint
import mpmath
import pytest

import exactsize as es
from tests.reference import exact, possible

NUMERIC = ["exact", "certified", "float"]


def values(model, **keywords):
    return [float(p) for p in es.final_size(model, **keywords).values()]


@pytest.mark.parametrize("arithmetic", NUMERIC)
@pytest.mark.parametrize(
    ("model", "outcome"),
    [
        (es.reed_frost(susceptibles=171, p=1), 171),
        (es.reed_frost(susceptibles=0, p="1/2"), 0),
        (es.reed_frost(susceptibles=0, r0=2), 0),
        (es.reed_frost(susceptibles=5, infectives=0, p="1/2"), 0),
        (es.reed_frost(susceptibles=5, p=0), 0),
        (es.reed_frost(susceptibles=5, infectives=0, p="1/3", outside=1), 5),
        (es.sir(susceptibles=20_000, rate=0, period="lognormal(mean=1, sd=1)"), 0),
        (es.sir(susceptibles=7, infectives=0, rate=1, period=1), 0),
        (es.sir(susceptibles=(0, 0), infectives=(1, 0), rate=1), (0, 0)),
        (es.reed_frost(susceptibles=(3, 0), infectives=(0, 1), p=1), (3, 0)),
        (es.sampling(susceptibles=0, contacts="poisson(mean=2)"), 0),
        (es.sampling(susceptibles=4, contacts=9, replace=False), 4),
    ],
)
def test_boundaries_are_point_masses(model, outcome, arithmetic):
    assert possible(es.final_size(model, arithmetic=arithmetic)) == {outcome: 1}


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (es.sir(susceptibles=2, rate="1/4"), [F(2, 3), F(16, 75), F(3, 25)]),
        (es.reed_frost(susceptibles=2, p="1/10"), [F(81, 100), F(81, 500), F(7, 250)]),
        (es.reed_frost(susceptibles=1, infectives=2, p="1/2"), [F(1, 4), F(3, 4)]),
        (es.sir(susceptibles=1, rate=1), [F(1, 2), F(1, 2)]),
        (es.sir(susceptibles=1, rate="log(3)", period=2), [F(1, 9), F(8, 9)]),
        (es.sir(susceptibles=(0, 1), infectives=(1, 0), rate=[[0, 1], [0, 0]]), [F(1, 2), F(1, 2)]),
        (es.sir(susceptibles=(0, 1), infectives=(1, 0), rate=[[0, 0], [1, 0]]), [1, 0]),
    ],
)
def test_small_laws(model, law):
    result = es.final_size(model)
    assert (result.arithmetic, list(result.values())) == ("exact", law)


@pytest.mark.parametrize("arithmetic", NUMERIC)
def test_nothing_leaks_between_unconnected_groups(arithmetic):
    model = es.sir(susceptibles=(2, 2), infectives=(1, 0), rate=[[1, 0], [0, 1]])
    law = possible(es.final_size(model, arithmetic=arithmetic))
    assert {k: float(p) for k, p in law.items()} == {(0, 0): 1 / 3, (1, 0): 1 / 6, (2, 0): 1 / 2}


@pytest.mark.parametrize("arithmetic", NUMERIC)
def test_a_small_probability_survives_cancellation(arithmetic):
    law = es.final_size(es.reed_frost(susceptibles=20, p="1/100"), arithmetic=arithmetic)
    assert float(law[20]) == pytest.approx(2.8638805045e-16, rel=1e-10, abs=0)


def test_figures_that_chainbinomial_prints():
    assert values(es.reed_frost(susceptibles=3, p=0.23)) == pytest.approx(
        [0.4565330, 0.2425560, 0.1840275, 0.1168835], abs=6e-8
    )


def test_figures_that_epirecipes_prints():
    printed = [0.33333, 0.08640, 0.04908, 0.03814, 0.03638, 0.04079, 0.05256, 0.07614, 0.11862, 0.16854]
    assert values(es.sir(susceptibles=9, rate="2/9")) == pytest.approx(printed, abs=6e-6)


def test_binomial_time_steps_are_a_geometric_period():
    model = es.sir(susceptibles=1, rate=1, period=es.Geometric(p="1 - exp(-1)", step=1))
    assert values(model)[1] == pytest.approx(0.73105858, abs=1e-8)


def test_weiss_carriers_give_a_uniform_law():
    model = es.sir(susceptibles=9, infectives=(1, 0), types=(0, 1), rate=1, period=[es.Exponential(1), 0])
    assert list(es.final_size(model).total().values()) == [F(1, 10)] * 10


def test_outside_infection_alone_is_binomial():
    law = es.final_size(es.sir(susceptibles=8, infectives=0, rate=0, outside="1/3"))
    assert list(law.values()) == [comb(8, k) * F(2 ** (8 - k), 3**8) for k in range(9)]


def test_a_tail_far_below_floats_keeps_its_digits():
    p = F(1, 10**200)
    law = es.final_size(es.reed_frost(susceptibles=2, p=p), digits=40)
    assert abs(exact(law.sf(1)) / (p**2 * (3 - 2 * p)) - 1) < F(1, 10**40)


def test_a_severe_outbreak_certifies_its_rarest_outcomes():
    model = es.reed_frost(susceptibles=120, p="9/10")
    truth, law = es.final_size(model, arithmetic="exact"), es.final_size(model, digits=25)
    assert min(truth.values()) < F(1, 10**3000)
    assert all(abs(exact(law[k]) - p) * 10**25 < p for k, p in truth.items())


def test_auto_takes_the_most_exact_arithmetic_that_is_quick():
    chosen = [es.final_size(es.sir(susceptibles=n, r0=2)).arithmetic for n in (50, 700, 20_000)]
    assert chosen == NUMERIC
    assert es.final_size(es.sir(susceptibles=3, rate=1, period=1)).digits == 30
    assert es.final_size(es.sir(susceptibles=3, rate=1), digits=7).digits == 7


def test_two_threads_both_get_their_digits():
    model = es.sir(susceptibles=40, rate="1/20", period="gamma(shape=2, mean=1)")
    truth, worst, before = es.final_size(model, arithmetic="exact"), {}, (flint.ctx.prec, mpmath.mp.prec)

    def work(digits):
        laws = [es.final_size(model, digits=digits) for _ in range(40)]
        worst[digits] = max(abs(exact(law[k]) / p - 1) for law in laws for k, p in truth.items())

    threads = [threading.Thread(target=work, args=(digits,)) for digits in (5, 300)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert worst[5] < F(1, 10**5) and worst[300] < F(1, 10**300)
    assert (flint.ctx.prec, mpmath.mp.prec) == before


def test_the_users_mpmath_precision_does_not_matter():
    model = es.sir(susceptibles=5, rate=1, period=1)
    with mpmath.workprec(10):
        coarse = es.final_size(model, digits=40)
        derived = coarse.mean(), coarse.var(), coarse.sf(2), coarse.logpmf(1)
    law = es.final_size(model, digits=40)
    assert (coarse, derived) == (law, (law.mean(), law.var(), law.sf(2), law.logpmf(1)))


@pytest.mark.parametrize("arithmetic", NUMERIC)
def test_progress_rises_to_one_and_an_interrupt_leaves_no_trace(arithmetic):
    model, shares, before = es.sir(susceptibles=60, r0=2, period="gamma(shape=2, mean=1)"), [], flint.ctx.prec
    es.final_size(model, arithmetic=arithmetic, progress=shares.append)
    assert len(shares) > 10 and shares == sorted(shares) and shares[-1] == 1

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        es.final_size(model, arithmetic=arithmetic, progress=interrupt)
    assert flint.ctx.prec == before


class TestTypesWithoutTheJointLaw:
    def model(self, n):
        periods = ["exponential(mean=1)", "gamma(shape=2, mean=3)", 0]
        return es.sir(susceptibles=n, infectives=(1, 1, 0), types=("1/2", "1/3", "1/6"), r0=2, period=periods)

    def test_parts_equal_those_of_the_joint_law(self, monkeypatch):
        joint = es.final_size(self.model(7), arithmetic="exact")
        monkeypatch.setattr("exactsize._finite.on_demand.QUICK_SECONDS", 0)
        deferred = es.final_size(self.model(7), arithmetic="exact")
        assert deferred.total() == joint.total()
        assert all(deferred.marginal(j) == joint.marginal(j) for j in range(3))
        assert deferred.total().including_infectives() == joint.including_infectives().total()
        assert "_joint" not in vars(deferred)
        assert pickle.loads(pickle.dumps(deferred)) == deferred == joint

    def test_the_total_is_in_reach_when_the_joint_law_is_not(self):
        law = es.final_size(self.model(3000))
        rate = law.model.rate[0]
        no_cases = 1 / (1 + 3000 * rate) / (1 + 3000 * rate * F(3, 2)) ** 2
        assert law.arithmetic == "float" and law.total()[0] == pytest.approx(float(no_cases), abs=1e-12)
        assert "in total" in str(law)
        with pytest.raises(es.TooLargeError, match="total"):
            law[0, 0, 0]
