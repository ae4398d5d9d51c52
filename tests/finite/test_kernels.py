"""Each tuned kernel against a solver that shares none of its steps."""

from fractions import Fraction as F

import mpmath
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import exactsize as es
from exactsize._arithmetic.convert import to_ball
from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._finite.one_at_a_time import any_infective, kernels
from exactsize._finite.triangular import certified, support
from exactsize._finite.triangular.system import System
from exactsize._planning.progress import silent
from tests import reference
from tests import strategies as some
from tests.reference import as_tuple, exact


def errors(values, model, truth=None):
    truth = truth or es.final_size(model, digits=20).total()
    return [abs(F(p) - exact(truth[k])) for k, p in enumerate(values)]


def one_group(model):
    system = System.of(model).pruned()
    return system.merged() if model.types else system


@given(some.models(), st.integers(4, 40))
def test_the_residual_bound_holds_at_precisions_too_low_to_be_useful(model, margin):
    system, truth = System.of(model).pruned(), reference.final_size(model)
    balls = certified.enclose(system, margin, silent)
    with precision(2000):
        for v, ball in zip(system.outcomes, balls, strict=True):
            assert ball.overlaps(to_ball(F(truth.get(v if len(v) > 1 else v[0], 0))))


@given(some.models())
def test_the_support_is_read_from_the_structure(model):
    system = System.of(model).pruned()
    found = {v for v in system.outcomes if support.is_possible(system, v)}
    assert found == set(map(as_tuple, reference.final_size(model)))


@pytest.mark.parametrize(
    "model",
    [
        es.reed_frost(susceptibles=130, r0=2),
        es.reed_frost(susceptibles=110, infectives=3, r0="1/10", outside="1/50"),
        es.reed_frost(susceptibles=101, infectives=0, r0=15, outside="1/7"),
        es.sir(susceptibles=120, infectives=2, r0=2),
        es.sir(susceptibles=100, r0="1/50"),
        es.sampling(susceptibles=70, contacts="discrete({0: 1/2, 3: 1/2})", replace=False),
        es.sampling(susceptibles=60, contacts=2, replace=False),
        es.sir(susceptibles=(14, 9), infectives=(0, 1), rate=[["1/9", "1/30"], ["1/200", 0]]),
    ],
    ids=repr,
)
def test_certified_kernels_at_larger_sizes(model):
    law = es.final_size(model, digits=35)
    assert all(abs(exact(law[k]) - p) * 10**35 <= p for k, p in es.final_size(model, arithmetic="exact").items())


@given(some.models(layout=["one", "types"]) | some.models(rational=False, layout=["one", "types"]))
def test_float_kernels_on_small_models(model):
    system = one_group(model)
    if system.cases[0] is not None:
        values, promise = kernels.plan_one_group(system).run(silent)
        assert min(values) >= 0 and sum(errors(values, model)) <= promise.error_bound < 1e-10


LARGE = [
    es.sir(susceptibles=100, r0=2),
    es.reed_frost(susceptibles=100, r0=2),
    es.sir(susceptibles=100, r0=2, period="gamma(shape=2.5, mean=1)"),
    es.sir(susceptibles=1500, infectives=3, r0=3),
    es.sir(susceptibles=600, infectives=2000, r0="1/10"),
    es.sir(susceptibles=500, r0=400),
    es.reed_frost(susceptibles=1200, r0=2),
    es.reed_frost(susceptibles=700, infectives=0, r0=1, outside="1/4"),
    es.reed_frost(susceptibles=500, r0=9),
    es.reed_frost(susceptibles=400, p="1/2"),
    es.reed_frost(susceptibles=300, infectives=10**9, p="1e-10"),
    es.reed_frost(susceptibles=600, p="beta(a=1/2, b=3)"),
    es.reed_frost(susceptibles=500, p="discrete({0: 1/2, 1/100: 1/4, 1: 1/4})"),
    es.sir(susceptibles=700, infectives=2, r0="1.5", period="gamma(shape=2.5, mean=1)", outside="1/100"),
    es.sir(susceptibles=400, r0="0.7", period="uniform(low=0, high=2)"),
    es.sir(susceptibles=250, r0=2, period="lognormal(mean=5, sd=5)"),
    es.sir(susceptibles=250, r0=2, period="weibull(shape=0.8, scale=3)"),
    es.sampling(susceptibles=300, contacts="poisson(mean=2)", replace=False),
    es.sampling(susceptibles=400, contacts="negative_binomial(mean=2, dispersion=1/5)"),
    es.sampling(susceptibles=300, contacts=1, replace=False),
    es.collective(susceptibles=300, escape=lambda k: F(150, 150 + k)),
]


@pytest.mark.parametrize("model", LARGE, ids=lambda model: repr(model)[:90])
def test_float_kernels_on_large_models(model):
    values, promise = kernels.plan_one_group(one_group(model)).run(silent)
    found = errors(values, model)
    assert min(values) >= 0 and sum(found) <= promise.error_bound < 1e-9 and max(found) < 1e-12


@pytest.mark.parametrize(
    "model", [es.sir(susceptibles=10_000, r0=2), es.reed_frost(susceptibles=10_000, r0=2)], ids=repr
)
def test_two_float_kernels_agree_in_a_town(model):
    law, system = es.final_size(model, arithmetic="float"), one_group(model)
    general, _ = any_infective.final_size(system, {x: x.most_hits(10_000) + 1 for x in system.laws}, silent)
    assert max(abs(p - law[k]) for k, p in enumerate(general)) < 1e-13 and law.error_bound < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("period", ["exponential(mean=1)", 1, "gamma(shape=2.5, mean=1)"])
def test_no_float_in_a_town_is_off_by_1e_minus_12(period):
    model = es.sir(susceptibles=10_000, r0=2, period=period)
    law = es.final_size(model, arithmetic="float")
    found = errors(law.values(), model, es.final_size(model, digits=16, limit=10))
    assert sum(found) <= law.error_bound < 1e-8 and max(found) < 1e-12


@pytest.mark.parametrize(
    ("period", "quantile"),
    [
        (es.LogNormal(2, 1), lambda t: 2 * mpmath.exp(t * mpmath.sqrt(mpmath.log(1.25))) / mpmath.sqrt(1.25)),
        (es.LogNormal(1, 7), lambda t: mpmath.exp(t * mpmath.sqrt(mpmath.log(50))) / mpmath.sqrt(50)),
        (es.Weibull("1/2", 3), lambda t: 3 * mpmath.exp(2 * t)),
        (es.Weibull(8, 2), lambda t: 2 * mpmath.exp(t / 8)),
    ],
)
def test_quadrature_against_mpmath(period, quantile):
    law = es.final_size(es.sir(susceptibles=1, rate="3/4", period=period), digits=25)
    with mpmath.workdps(32):
        if isinstance(period, es.LogNormal):
            density, cuts = mpmath.npdf, range(-14, 15, 2)
        else:
            density, cuts = (lambda t: mpmath.exp(t - mpmath.exp(t))), [-90, -40, -20, -10, -5, -2, 0, 1, 2, 3, 5]
        expected = mpmath.quad(lambda t: density(t) * mpmath.exp(-quantile(t) * 3 / 4), cuts)
        assert abs(law[0] / expected - 1) < 1e-25


@given(st.integers(8, 300), some.sizes, some.sizes)
def test_a_weibull_rule_contains_the_closed_forms(bits, scale, rate):
    with precision(bits):
        (exponential,), (rayleigh,) = (es.Weibull(shape, scale)._escapes(BALLS, [rate], [(2,)]) for shape in (1, 2))
    with precision(1000):
        x = to_ball(scale * rate)
        assert exponential.overlaps(1 / (1 + 2 * x)) and exponential.rad() < arb((1, 24 - bits))
        assert rayleigh.overlaps(1 - x * arb.pi().sqrt() * (x * x).exp() * x.erfc())


def test_a_weibull_period_of_shape_one_is_exponential_in_groups():
    keywords = {"susceptibles": (5, 7), "infectives": (1, 1), "rate": [["1/5", 0], ["1/7", "1/3"]]}
    law = es.final_size(es.sir(**keywords, period=es.Weibull(1, 2)), digits=40)
    truth = reference.final_size(es.sir(**keywords, period=es.Exponential(2)))
    assert all(abs(exact(law[k]) - p) * 10**40 < p for k, p in truth.items())


def test_a_beta_period_that_is_uniform():
    beta, uniform = (
        es.final_size(es.sir(susceptibles=9, rate=1, period=x), digits=30) for x in (es.Beta(1, 1), es.Uniform(0, 1))
    )
    assert all(abs(exact(beta[k]) / exact(uniform[k]) - 1) < F(2, 10**30) for k in beta)
