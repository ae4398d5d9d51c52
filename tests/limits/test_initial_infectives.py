"""The limit in which the initial infectives stay a fixed share, and the warning when they are neglected."""

import json
import pickle

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

import exactsize as es
from tests.command import run

CROWDED = es.sir(susceptibles=800, infectives=200, r0="0.9")


@pytest.mark.parametrize(("n", "m", "r0"), [(800, 200, "0.9"), (10**18, 1, "1"), (10**6, 1, "0.5"), (5, 500, "3")])
def test_the_attack_rate_is_lamberts_w(n, m, r0):
    with mpmath.workdps(120):
        r = mpmath.mpf(r0)
        expected = 1 + mpmath.lambertw(-r * mpmath.exp(-r * (n + m) / n)) / r
        found = es.attack_rate(es.sir(susceptibles=n, infectives=m, r0=r0), with_infectives=True)
        assert abs(found / expected - 1) < 1e-30


def test_groups_with_outside_infection_and_infectives_who_have_no_susceptibles_of_their_own():
    sizes, founders = np.array([30, 70, 0, 9]), np.array([3, 0, 8, 0])
    rates = np.array([[5, 1, 0, 0], [0.2, 1, 0, 0], [1, 2, 7, 0], [1, 1, 1, 90]]) / 100
    model = es.sir(susceptibles=sizes, infectives=founders, rate=rates, outside=(0.1, 0, 0, 0))
    expected = optimize.fixed_point(
        lambda z: 1 - [0.9, 1] * np.exp(-(sizes[:2] * z) @ rates[:2, :2] - founders @ rates[:, :2]), [0.9, 0.9]
    )
    assert list(map(float, es.attack_rate(model, with_infectives=True))) == pytest.approx([*expected, 0, 0])


def test_the_variance_of_one_group():
    limit = es.gaussian_limit(CROWDED, with_infectives=True)
    z, r, share = 0.482988005887351, 0.9, 0.25
    variance = 800 * (z * (1 - z) + r**2 * (z + share) * (1 - z) ** 2) / (1 - r * (1 - z)) ** 2
    assert (float(limit.mean), float(limit.cov)) == pytest.approx((800 * z, variance), rel=1e-13)
    assert "fixed share" in repr(limit) and pickle.loads(pickle.dumps(limit)).with_infectives


@pytest.mark.parametrize(
    ("build", "n"),
    [
        (lambda n: es.sir(susceptibles=n, infectives=n // 4, r0="0.9"), 200),
        (lambda n: es.sampling(susceptibles=n, infectives=n // 2, contacts=1, replace=False), 100),
        (lambda n: es.reed_frost(susceptibles=n, infectives=n // 5, r0="1/2", outside="1/5"), 100),
        (lambda n: es.sir(susceptibles=(n, n), infectives=(n, 0), rate=[[3, 1], [2, 1]], r0=0.8), 20),
        (lambda n: es.sir(susceptibles=(n, 0), infectives=(0, n), rate=[[1, 1], [2, 1]], r0=0.4), 100),
        (lambda n: es.sir(susceptibles=n, infectives=(n // 2, 0), types=(0.3, 0.7), rate=(4, 1), r0=0.6), 30),
    ],
)
def test_the_moments_approach_those_of_the_exact_law(build, n):
    def gaps(n):
        law, limit = es.final_size(build(n), arithmetic="float"), es.gaussian_limit(build(n), with_infectives=True)
        pairs = [(law.mean(), limit.mean), (law.cov() if len(build(n).groups) > 1 else law.var(), limit.cov)]
        return [np.abs(np.array(a, float) - np.array(b, float)).max() / np.array(b, float).max() for a, b in pairs]

    small, large = gaps(n), gaps(2 * n)
    assert large[0] < 0.6 * small[0] and large[1] < 0.8 * small[1] and large[0] < 0.02 and large[1] < 0.05


def test_neglecting_many_infectives_is_said_aloud():
    with pytest.warns(es.ExactsizeWarning, match=r"200 initial infectives.*from 0 to 0\.482988.*with_infectives=True"):
        assert es.attack_rate(CROWDED) == 0
    with pytest.raises(es.ModelError, match="with_infectives=True"):
        es.gaussian_limit(CROWDED)
    large = es.sir(susceptibles=10**6, infectives=10**4, r0=2)  # the mean moves by seven standard deviations
    with pytest.warns(es.ExactsizeWarning, match="with_infectives=False"):
        assert es.gaussian_limit(large) == es.gaussian_limit(large, with_infectives=False)
    with pytest.warns(es.ExactsizeWarning, match="in staff"):
        es.attack_rate(es.sir(susceptibles=(9, 90), infectives=(0, 40), groups="guest,staff", rate=[[1, 0], [0, 0.01]]))
    with pytest.raises(es.ModelError, match="true or false"):
        es.attack_rate(CROWDED, with_infectives="some")


@pytest.mark.parametrize(
    ("n", "m", "r0", "rate"), [(10, 1, 0.9, 0), (1000, 10, 2, 0.7968), (10**6, 10, 0.5, 0), (48, 2, 2.5, 0.8926)]
)
def test_a_few_infectives_give_no_warning(n, m, r0, rate):
    assert round(float(es.attack_rate(es.sir(susceptibles=n, infectives=m, r0=r0))), 4) == rate


@pytest.mark.parametrize("r0", ["0.9", "2"])
def test_compare_takes_the_nearer_gaussian_limit(r0):
    model = es.sir(susceptibles=800, infectives=200, r0=r0)
    comparison, limit = es.compare(model), es.gaussian_limit(model, with_infectives=True)
    normal = np.diff(stats.norm.cdf(np.arange(802) - 0.5, float(limit.mean), float(limit.cov) ** 0.5))
    distance = np.abs(es.final_size(model, arithmetic="float").to_numpy() - normal).sum() / 2
    assert comparison.distances["gaussian"] == pytest.approx(distance, abs=1e-6) and distance < 0.05
    assert comparison.with_infectives and "Gaussian with infectives" in str(comparison)
    assert "Every outbreak is minor" not in str(comparison)


def test_the_command_says_which_gaussian_limit_it_took():
    command = "compare sir --susceptibles 80 --r0 2 --format json --infectives"
    assert [json.loads(run(f"{command} {m}").output)["with_infectives"] for m in (1, 20)] == [False, True]
