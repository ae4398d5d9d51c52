"""Inputs at which a stated bound is hardest to keep."""

import re
from fractions import Fraction

import numpy as np
import pytest

import exactsize as es
from tests.command import run


@pytest.mark.parametrize("rates", [("log(2)", "log(4)"), ("a*log(2)", "a*log(4)")])
def test_rates_that_are_secretly_related_get_no_wrong_formula(rates):
    with pytest.raises(es.PrecisionError, match="told apart"):
        es.at_time(es.simple_epidemic(susceptibles=4, infectives=(1, 1), rates=rates), "t")


def test_rates_that_are_openly_related_get_their_formula():
    model = es.simple_epidemic(susceptibles=4, infectives=(1, 1), rates=("log(2)", "2*log(2)"))
    formula, certified = es.at_time(model, "t").subs(t=1), es.at_time(model, 1, digits=20)
    assert [float(formula[k]) for k in certified] == pytest.approx(list(map(float, certified.values())), rel=1e-12)


def test_a_chain_under_a_float_q_has_digits_or_is_refused():
    rounded, exact = es.collective(susceptibles=18, escape=lambda k: 0.99**k), es.reed_frost(susceptibles=18, p=0.01)
    assert es.chain_probability(rounded, [1, 2]) == pytest.approx(es.chain_probability(exact, [1, 2]), rel=1e-6)
    with pytest.raises(es.PrecisionError, match="six digits"):
        es.chain_probability(rounded, [1, 12])


def test_short_floats_are_refused_as_q():
    with pytest.raises(es.ModelError, match="float64"):
        es.collective(susceptibles=5, escape=lambda k: np.float32(0.9) ** np.float32(k))


@pytest.mark.parametrize(("n", "p"), [(2, "11/47"), (3, "59/89"), (3, "7/9")])
def test_sums_of_a_small_float_law_are_within_its_bound(n, p):
    floats, exact = (es.final_size(es.reed_frost(susceptibles=n, p=p), arithmetic=name) for name in ("float", "exact"))
    assert all(abs(Fraction(floats.cdf(k)) - exact.cdf(k)) <= floats.error_bound for k in exact)
    assert all(abs(Fraction(floats.moment(r)) - exact.moment(r)) <= floats.error_bound * n**r for r in (1, 2))


def test_the_decimals_of_a_float_law_are_within_its_bound():
    model = es.sir(susceptibles=3, rate="93/103")
    rows = run("final-size sir --susceptibles 3 --rate 93/103 --arithmetic float --format csv").output.split()[1:]
    errors = [abs(Fraction(row.split(",")[1]) - p) for row, p in zip(rows, es.final_size(model).values(), strict=True)]
    assert sum(errors) <= es.final_size(model, arithmetic="float").error_bound


def test_very_many_infectives_do_not_spoil_the_floats():
    law = es.generation(es.reed_frost(susceptibles=60, infectives=10**11, p="1e-11"), 1, arithmetic="float")
    assert law.error_bound < 1e-12
    assert law.mean() == pytest.approx(60 * (1 - np.exp(-1)))


def test_a_narrow_uniform_chance_keeps_its_mass():
    law = es.final_size(es.reed_frost(susceptibles=3000, p="uniform(low=0, high=1e-70)"), arithmetic="float")
    assert law[0] == pytest.approx(1) and law.error_bound < 1e-8


def test_a_very_heavy_tailed_period_keeps_its_mass():
    model = es.sir(susceptibles=400, rate="1/500", period="weibull(shape=1/20, scale=1)")
    assert es.final_size(model, arithmetic="float").error_bound < 1e-8


def test_a_statistic_that_is_constant_but_for_rounding_rejects_nothing():
    for k in range(-12, 13):
        assert es.verify({0: 10_000, 1: 10_000}, es.reed_frost(susceptibles=1, p=0.5 + k * 2**-54)).passed


def test_the_printed_bound_of_a_comparison_covers_its_rounding():
    comparison = es.compare(es.reed_frost(susceptibles=300, r0="0.01"))
    shown, bound = (float(re.search(x, str(comparison))[1]) for x in (r"branching +([\d.]+)", r"within (\S+)\."))
    assert 0 < abs(shown - comparison.distances["branching"]) <= bound


@pytest.mark.parametrize("arithmetic", ["exact", "certified", "float"])
def test_a_formula_that_is_no_pgf_gives_no_law(arithmetic):
    process = es.Branching(pgf=["z1**2/2 + z2**2/2 - z1*z2/4 + 1/4", "1"], ancestors=(1, 0))
    with pytest.raises(es.ModelError, match="negative probability"):
        process.generation(1, up_to=2, arithmetic=arithmetic)


def test_a_finite_mean_is_never_inf():
    with pytest.raises(es.PrecisionError, match="too large for a float"):
        es.Branching(offspring="poisson(mean=2)").generation(1100, 2, arithmetic="float").mean()


def test_with_nobody_to_infect_r0_is_not_reached():
    assert es.branching(es.sir(susceptibles=0, r0=2)).reproduction_number() == 0
