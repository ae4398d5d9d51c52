import json
import math
import pickle
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import exactsize as es
from tests import reference
from tests import strategies as some
from tests.reference import as_tuple, exact, gathered, possible

NUMERIC = ["exact", "certified", "float"]
HOUSEHOLD = es.reed_frost(susceptibles=2, p="1/10")  # 81/100, 81/500, 7/250
SCHOOL = es.sir(susceptibles=(3, 4), infectives=(1, 0), groups=("child", "adult"), rate=[[0.2, 0.05], [0.15, 0.1]])


@given(some.models(), st.sampled_from(NUMERIC), some.fractions(0, 2), st.integers(-1, 5))
def test_derived_quantities_keep_the_promise(model, arithmetic, z, bound):
    truth = {as_tuple(k): p for k, p in reference.final_size(model).items()}
    law, axes = es.final_size(model, arithmetic=arithmetic), range(len(model.groups))

    def check(values, weights):
        for value, weight in zip(as_tuple(values), weights, strict=True):
            expected = sum(p * weight(k) for k, p in truth.items())
            assert isinstance(value, {"exact": F, "certified": mpmath.mpf, "float": float}[arithmetic])
            assert (
                abs(exact(value) - expected)
                <= expected * {"exact": 0, "certified": F(1, 10**30), "float": F(1, 10**14)}[arithmetic]
            )

    means = [sum(p * k[j] for k, p in truth.items()) for j in axes]
    check(law.mean(), [lambda k, j=j: k[j] for j in axes])
    check(law.var(), [lambda k, j=j: (k[j] - means[j]) ** 2 for j in axes])
    check(law.moment(3), [lambda k, j=j: k[j] ** 3 for j in axes])
    check(law.moment([1] * len(axes)), [math.prod])
    check(law.pgf(z), [lambda k: z ** sum(k)])
    check(law.cdf((bound,) * len(axes)), [lambda k: max(k) <= bound])
    check(law.sf((bound,) * len(axes)), [lambda k: max(k) > bound])
    check(law.total()[bound], [lambda k: sum(k) == bound])
    check(law.marginal(-1)[bound], [lambda k: k[-1] == bound])


def test_covariance():
    law = es.final_size(SCHOOL)
    mixed = sum(a * b * p for (a, b), p in law.items()) - math.prod(law.mean())
    assert law.cov() == ((law.var()[0], mixed), (mixed, law.var()[1]))


def test_a_nearly_sure_outcome_keeps_the_digits_of_its_variance_and_logarithm():
    tiny = F(1, 10**400)
    law = es.final_size(es.reed_frost(susceptibles=1, p=1 - tiny), digits=30)
    assert abs(exact(law.var()) / tiny - 1) < F(1, 10**30) > abs(exact(law.logpmf(1)) / -tiny - 1)
    with mpmath.workdps(50):
        assert abs(law.logpmf(0) / (-400 * mpmath.log(10)) - 1) < 1e-30


@pytest.mark.parametrize("arithmetic", NUMERIC)
def test_reading_a_law(arithmetic):
    law = es.final_size(HOUSEHOLD, arithmetic=arithmetic)
    assert (list(law), len(law), law.arithmetic, law.model) == ([0, 1, 2], 3, arithmetic, HOUSEHOLD)
    assert law[-1] == law[3] == law[0.5] == 0 and law.enclosure(9)[0] == 0 and 3 not in law
    assert law[np.int64(1)] == law[1,] == law[1] and law.cdf(1.5) == law.cdf(1) and law.sf(math.inf) == 0
    assert law.enclosure(1)[0] <= F(81, 500) <= law.enclosure(1)[1]
    assert [law.quantile(u) for u in (0, 0.5, 0.82, 0.97, 0.973, 1)] == [0, 0, 1, 1, 2, 2]
    assert float(law.logpmf(0)) == pytest.approx(math.log(0.81)) and law.logpmf(5) == -math.inf
    assert dict(law.including_infectives()) == {1: law[0], 2: law[1], 3: law[2]}
    assert law.to_numpy().tolist() == [0.81, 0.162, 0.028]
    assert law.to_scipy().mean() == pytest.approx(0.218)
    assert law.to_pandas().to_dict("list") == {"cases": [0, 1, 2], "probability": [0.81, 0.162, 0.028]}


def test_a_quantile_at_a_tie():
    assert es.final_size(HOUSEHOLD).quantile(0.81) == 0
    with pytest.raises(es.PrecisionError, match="either of two"):
        es.final_size(HOUSEHOLD, digits=20).quantile(0.81)


def test_groups():
    law = es.final_size(SCHOOL)
    assert law.marginal("adult") == law.marginal(1) != law.marginal(0)
    assert possible(law.marginal("child")) == gathered(((a,), p) for (a, _), p in law.items())
    assert law.to_numpy().shape == (4, 5) and law.to_numpy()[2, 1] == float(law[2, 1])
    assert list(law.to_pandas()) == ["cases_child", "cases_adult", "probability"]
    assert law.including_infectives()[1, 0] == law[0, 0] and law.enclosure(1, 2) == law.enclosure((1, 2))


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda law: law[1], "2 numbers"),
        (lambda law: law["a", 1], "2 numbers"),
        (lambda law: law.cdf((1, math.nan)), "2 numbers"),
        (lambda law: law.marginal("chlid"), "did you mean 'child'"),
        (lambda law: law.marginal(2), "from 0 to 1"),
        (lambda law: law.quantile(0.5), "total"),
        (lambda law: law.total().quantile(2), "u must be a probability"),
        (lambda law: law.moment(-1), "r must be a whole number"),
        (lambda law: law.including_infectives().including_infectives(), "cannot be added"),
        (lambda law: law.sample(3, seed=-1), "seed"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(es.ModelError, match=message):
        misuse(es.final_size(SCHOOL))


def test_samples_follow_the_law():
    law = es.final_size(HOUSEHOLD)
    draws = law.sample(50_000, seed=1)
    assert stats.chisquare(np.bincount(draws), [40_500, 8_100, 1_400]).pvalue > 1e-3
    assert (draws == law.sample(50_000, seed=1)).all() and es.final_size(SCHOOL).sample(7, seed=2).shape == (7, 2)


@given(some.models(), st.sampled_from(NUMERIC), st.sampled_from([lambda law: law, es.Distribution.total]))
def test_saving_and_pickling_lose_nothing(tmp_path_factory, model, arithmetic, view):
    law, path = view(es.final_size(model, arithmetic=arithmetic)), tmp_path_factory.mktemp("law") / "law.json"
    law.save(path)
    for copy in (es.load_distribution(path), pickle.loads(pickle.dumps(law))):
        assert copy == law and hash(copy) == hash(law) and list(copy.items()) == list(law.items())
        assert (copy.model, copy.error_bound, str(copy)) == (model, law.error_bound, str(law))
        assert copy.including_infectives() == law.including_infectives()


def test_fractions_past_4300_digits_print_and_save(tmp_path):
    law = es.final_size(es.reed_frost(susceptibles=100, r0=2), arithmetic="exact")
    assert law[100].denominator > 10**8000 and "digits" in str(law) and "<table>" in law._repr_html_()
    law.save(tmp_path / "law.json")
    assert es.load_distribution(tmp_path / "law.json") == law == pickle.loads(pickle.dumps(law))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda saved: saved | {"format": 2}, "format 2"),
        (lambda saved: saved | {"law": saved["law"][:2]}, "do not sum to 1"),
        (lambda saved: saved | {"law": saved["law"][::-1]}, "out of order"),
        (lambda saved: saved | {"law": [{"outcome": 0}]}, "is missing"),
        (lambda saved: saved | {"law": 3}, "damaged"),
        (lambda saved: saved | {"arithmetic": "guess"}, "arithmetic"),
        (lambda saved: saved | {"model": {"model": "sir"}}, "damaged"),
        (lambda saved: [saved], "not a saved law"),
    ],
)
@pytest.mark.parametrize("arithmetic", NUMERIC)
def test_a_damaged_file_is_named(tmp_path, arithmetic, damage, message):
    path = tmp_path / "law.json"
    es.final_size(HOUSEHOLD, arithmetic=arithmetic).save(path)
    path.write_text(json.dumps(damage(json.loads(path.read_text()))))
    with pytest.raises(es.DataError, match=message):
        es.load_distribution(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(self, content):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "law.json").write_text("old")
    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(es.DataError, match="No space"):
        es.final_size(HOUSEHOLD).save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_town_is_shown_in_a_few_rows_that_hold_all_its_mass():
    lines = str(es.final_size(es.sir(susceptibles=10_000, r0=2))).splitlines()
    rows = [line.split() for line in lines if line.strip()[:1].isdigit()]
    assert len(lines) < 60 and rows[0] == ["0", "0.3333333333"] and rows[-1][0].endswith("-10000")
    assert sum(float(p) for _, p in rows) == pytest.approx(1, abs=1e-8)


class TestPlots:
    def test_bars_are_the_probabilities(self):
        assert [bar.get_height() for bar in es.final_size(HOUSEHOLD).plot().axes[0].patches] == [0.81, 0.162, 0.028]

    def test_the_log_scale_shows_1e_minus_400(self):
        axes = es.final_size(es.reed_frost(susceptibles=1, p="1e-400")).plot(log=True).axes[0]
        assert [bar.get_y() + bar.get_height() for bar in axes.patches] == pytest.approx([0, -400], abs=1e-6)
        assert axes.get_ylim()[0] < -400

    def test_two_groups_get_a_heat_map_with_marginals(self):
        law = es.final_size(SCHOOL)
        panels = {axes.get_label(): axes for axes in law.plot().axes}
        assert (law.to_numpy() == panels["map"].images[0].get_array().T).all()
        assert [bar.get_width() for bar in panels["side"].patches] == law.marginal(1).to_numpy().tolist()

    @pytest.mark.parametrize("log", [False, True])
    @pytest.mark.parametrize(
        "model",
        [
            es.sir(susceptibles=5000, r0=2),
            es.sir(susceptibles=0, rate=1),
            es.sir(susceptibles=(0, 2), infectives=(1, 1), rate=1, groups=("$x", r"$\bad$")),
            es.sir(susceptibles=(2, 2, 2), infectives=(1, 1, 1), rate=1, groups=("$x", r"$\bad$", "<b>")),
        ],
        ids=range(4),
    )
    def test_every_shape_draws(self, model, log, tmp_path):
        es.final_size(model).plot(log=log).savefig(tmp_path / "law.png", dpi=30)
        assert (tmp_path / "law.png").read_bytes().startswith(b"\x89PNG")
