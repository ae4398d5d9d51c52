"""Inputs that could be misread, or that strain a method."""

import math
import pickle
from fractions import Fraction as F

import mpmath
import pytest
from flint import arb

import exactsize as es
from exactsize._arithmetic import kummer
from exactsize._arithmetic.precision import precision
from tests.command import run


def test_geometric_offspring_say_where_they_start(tmp_path):
    with pytest.warns(es.ExactsizeWarning, match="counts from 1.*start=0"):
        process = es.Branching(offspring="geometric(p=0.6)")
    assert process.extinction() == 0 and process == es.Branching(offspring="geometric(p=0.6, start=1)")
    process.generation(1, 3).save(tmp_path / "law.json")
    copies = pickle.loads(pickle.dumps(process)), es.load_model(process.to_dict())
    assert copies == (process, process) and es.load_distribution(tmp_path / "law.json").model == process
    with pytest.warns(es.ExactsizeWarning, match=r"offspring\[1\]\[0\]"):
        es.Branching(offspring=[[0, 1], [es.Geometric("1/2"), 0]], ancestors=(1, 0))
    with pytest.raises(es.ModelError, match="0 or 1"):
        es.Geometric("1/2", start=2)


def test_a_geometric_law_from_zero_is_a_negative_binomial_one_in_every_role():
    ours, same = es.Geometric("2/5", start=0), es.NegativeBinomial("3/2", 1)
    assert ours != es.Geometric("2/5") and pickle.loads(pickle.dumps(ours)) == ours
    laws = [es.Branching(offspring=count).generation(2, 6) for count in (str(ours), same)]
    assert laws[0] == laws[1] and laws[0].var() == laws[1].var()
    for build in (
        lambda x: es.sampling(susceptibles=5, contacts=x, replace=False),
        lambda x: es.sir(susceptibles=5, rate="log(2)", period=x),
    ):
        first, second = (es.final_size(build(x), digits=15).to_numpy() for x in (ours, same))
        assert first == pytest.approx(second, rel=1e-13)
        assert es.verify(es.simulate(build(ours), 2000, seed=1), build(same))
    assert es.Branching(offspring=es.Geometric(1, start=0)).progeny(2)[0] == 1


def test_a_duration_whose_fractions_grow_too_long_is_certified():
    law, ended = es.Branching(offspring="discrete({0: 1/2, 2: 1/2})").duration(), 0.0
    for _ in range(20):
        ended = (1 + ended**2) / 2
    assert law.arithmetic == "certified" and float(law.remainder) == pytest.approx(1 - ended)


@pytest.mark.parametrize("digits", [1, 3, 8])
@pytest.mark.parametrize("gap", [12, 40])
def test_few_digits_near_criticality(digits, gap):
    offspring = [["poisson(mean=1)"] * 2, [0, f"poisson(mean=1+1e-{gap})"]]
    process = es.Branching(offspring=offspring, ancestors=(1, 0))
    expected = [2 * 10 ** (-gap / 2), 2 * 10.0**-gap]  # y**2 / 2 = 2 (R - 1), to first order
    assert [float(x) for x in process.survival(digits)] == pytest.approx(expected, rel=10.0**-digits + 1e-5, abs=0)
    assert [float(x) for x in process.extinction(digits)] == pytest.approx([1 - y for y in expected], 10.0**-digits)


@pytest.mark.parametrize(("mean", "ancestors"), [(10**50, 1), (10**200, 3), (1000, 10**18)])
def test_a_vanishing_chance_of_extinction_keeps_its_digits(mean, ancestors):
    process = es.Branching(offspring=es.Poisson(mean), ancestors=ancestors)
    with mpmath.workdps(260):
        assert abs(mpmath.log(process.extinction_probability()) + mean * ancestors) < 1e-30
    assert process.survival_probability() == 1
    with pytest.raises(es.TooLargeError):
        process.extinction_probability(enclosure=True)


@pytest.mark.parametrize(
    ("a", "b", "s"),
    [(1, 5000, 10**4), (1, 5000, 4000), (500, 1, 300), (3, 10**9, 2 * 10**9), (40, 10**6, 10**5), (2, 3, 10**9)],
)
def test_kummers_function_against_its_integral(a, b, s):
    with precision(128):
        ball = kummer.hyp1f1(arb(a), arb(a + b), arb(-s))
    with mpmath.workdps(45):
        unit = mpmath.mpf(a) / (a + b + s)
        points = sorted({min(unit * k, 1) for k in (0, 0.5, 1, 1.3, 2, 4, 16, 128)})
        top = (a - 1) * mpmath.log(unit) - s * unit + (b - 1) * mpmath.log1p(-unit)
        integral = mpmath.quad(lambda p: p ** (a - 1) * (1 - p) ** (b - 1) * mpmath.exp(-s * p - top), points)
        expected = integral * mpmath.exp(top) / mpmath.beta(a, b)
        assert ball.rel_accuracy_bits() > 80 and abs(mpmath.mpf(ball.str(40, radius=False)) / expected - 1) < 1e-22


@pytest.mark.parametrize("n", [10**4, 10**9])
def test_a_beta_chance_in_a_large_population_nears_an_exponential_period(n):
    process = es.branching(es.reed_frost(susceptibles=n, p=es.Beta(1, n // 2)))
    assert float(process.extinction(5)) == pytest.approx(1 / 2, abs=10 / n + 1e-5)
    assert float(process.progeny(3, digits=5)[2]) == pytest.approx(8 / 243, abs=10 / n + 1e-6)


def test_far_terms_of_a_uniform_period():
    law = es.branching(es.sir(susceptibles=300, rate=1, period=es.Uniform(0, 1))).generation(1, 400, digits=10)
    for k in (0, 250, 400):
        assert float(law[k]) == pytest.approx(float(mpmath.gammainc(k + 1, 0, 300, regularized=True)) / 300, 1e-10, 0)


def test_a_far_poisson_tail_needs_no_high_precision():
    model = es.sir(susceptibles=100, rate=1, period="lognormal(mean=1, sd=0.5)")
    law = es.poisson_limit(model, limit=0.001)
    first = law.up_to + 1
    assert abs(law.remainder / (law.mean() ** first / math.factorial(first)) - 1) < 1e-12


SPREAD = es.sir(susceptibles=(50, 50), infectives=(1, 1), rate=1, period="lognormal(mean=1, sd=0.5)")
MANY = es.sir(susceptibles=[9] * 60, infectives=[1] * 60, rate="1/100")


@pytest.mark.parametrize(
    "call",
    [
        lambda: es.poisson_limit(SPREAD, digits=3000, limit=0.001),
        lambda: es.poisson_limit(SPREAD, mixed=True, limit=0.001),
        lambda: es.branching(SPREAD).progeny(3, digits=3000, limit=0.001),
        lambda: es.branching(SPREAD).offspring_pgf(0, digits=10**5),
        lambda: es.gaussian_limit(MANY, limit=0.0005),
        lambda: es.branching(MANY).progeny_var(limit=0.0005),
    ],
)
def test_the_limit_counts_quadrature_and_matrices(call):
    with pytest.raises(es.TooLargeError):
        call()


def test_an_estimate_forms_no_huge_power():
    model = es.sir(susceptibles=3, rate=40, period="gamma(shape=1e6, mean=1)")
    law = es.final_size(model)
    assert law.arithmetic == "certified" and math.log(law[0]) == pytest.approx(-1e6 * math.log1p(120e-6))
    with pytest.raises(es.TooLargeError):
        es.final_size(model, arithmetic="exact", limit=0.001)
    narrow = es.Branching(offspring=es.NegativeBinomial(2, 500_000)).progeny(2)
    assert narrow.arithmetic == "certified" and float(narrow[0]) == pytest.approx(math.exp(-2), 1e-5)


def test_a_finite_moment_past_the_floats_is_an_error():
    grown = es.Branching(offspring="poisson(mean=1e30)").generation(11, 1, arithmetic="float")
    early = es.negative_binomial_limit(es.simple_epidemic(susceptibles=9, rates=1), 5, arithmetic="float")
    for call in (grown.mean, grown.var, lambda: early.moment(150)):
        with pytest.raises(es.PrecisionError, match="too large for a float"):
            call()


def test_options_are_used_or_refused():
    with pytest.raises(es.ModelError, match="split"):
        es.compare(es.simple_epidemic(susceptibles=9, rates=1), t=1, split=3)
    assert "--plot" in run("branching --offspring 2 --log", code=2).output
    pair = es.Branching(offspring=[[0, 1], [0, 0]], ancestors=(1, 0))
    assert pair.progeny(2, total="false")[0, 1] == 1 and pair.extinction_probability(enclosure="true") == (F(1), F(1))


def test_every_single_value_takes_a_float_format():
    model = es.sir(susceptibles=100, r0=2)
    process, ending = es.branching(model), es.Branching(offspring=es.NegativeBinomial("1/2", 1))
    halves = [process.extinction(), *process.survival(enclosure=True), ending.mean_matrix, ending.reproduction_number()]
    halves += [process.offspring_pgf("1/2"), ending.progeny_mean() / 2, ending.progeny(2).var() / 12]
    assert {f"{value:.3f}" for value in halves} == {"0.500"}
    assert f"{es.attack_rate(model):.1%} {es.gaussian_limit(model).cov:.0f}" == "79.7% 83"


def test_auto_turns_to_floats_where_no_precision_would_do():
    law = es.Branching(offspring="poisson(mean=1e50)").duration(2, limit=1e-4)  # P(2) cancels to 1e49 digits
    assert law.arithmetic == "float" and law.remainder == 1
