import json
import math
import pickle
from fractions import Fraction as F

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import exactsize as es
from exactsize import strategies
from tests import reference
from tests.command import run
from tests.outbreaks import ASIAN_FLU, COLDS, PROVIDENCE, TECUMSEH, reed_frost_height, simulated, table

CUT = stats.chi2.ppf(0.95, 1) / 2
GROUPS = ("child", "adult")


def one(susceptibles, infectives, cases):
    return [{"susceptibles": susceptibles, "infectives": infectives, "cases": cases}]


def maximum(rows, law, *start):
    """The estimates and log-likelihood by another route: the tests' own final-size law, and SciPy's simplex search."""

    def depth(values):
        if not all(0 < x < 1 for x in values):
            return math.inf
        laws = {key: law(*key, *values) for key in {(row["susceptibles"], row["infectives"]) for row in rows}}
        return -sum(x["count"] * math.log(laws[x["susceptibles"], x["infectives"]][x["cases"]]) for x in rows)

    best = optimize.minimize(depth, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    return (*best.x, -best.fun)


def reed_frost_law(n, m, p, outside=0.0):
    return [math.exp(reed_frost_height([(n, m, k)], p, outside)) for k in range(n + 1)]


class TestPublishedData:
    """The counts are published (see `tests.outbreaks`). A figure is recomputed here unless a paper is named for it."""

    @pytest.mark.parametrize(("rows", "rounded"), [(PROVIDENCE, 0.728), (COLDS, 0.111)])
    def test_measles_and_colds(self, rows, rounded):
        fit, (p, top) = es.fit(rows, es.reed_frost, estimate=["p"]), maximum(rows, reed_frost_law, rounded)
        assert (fit.estimates["p"], fit.secondary_attack_probability) == approx((p, p), abs=1e-7)
        homes = [(x["susceptibles"], x["infectives"], x["cases"]) for x in rows for _ in range(x["count"])]
        assert [reed_frost_height(homes, end) for end in fit.intervals["p"]] == approx([top - CUT] * 2, abs=1e-5)
        assert fit.intervals["p"][0] < p < fit.intervals["p"][1]
        assert fit.converged and not fit.unidentified and not fit.warnings

    def test_asian_influenza(self):
        fit = es.fit(ASIAN_FLU, es.reed_frost, estimate=["p", "outside"])
        p, outside, _ = maximum(ASIAN_FLU, reed_frost_law, 0.2, 0.1)
        assert fit.estimates == approx({"p": p, "outside": outside}, abs=1e-6)
        expected = [42 * chance for chance in reed_frost_law(3, 0, p, outside)]
        assert [cell.expected for cell in fit.table] == approx(expected, abs=1e-4)
        pearson = stats.chisquare([row["count"] for row in ASIAN_FLU], expected).statistic
        assert (fit.goodness_of_fit.statistic, fit.goodness_of_fit.df) == approx((pearson, 1), abs=1e-4)

    def test_tecumseh(self):
        def escape(rate, k):
            return (1 + k * rate * 4.1 / 2) ** -2

        def law(n, m, rate, outside):  # the triangular system of Addy, Longini and Haber (1991), in floats
            found = []
            for k in range(n + 1):
                q = escape(rate, n - k)
                rest = sum(math.comb(n - j, k - j) * found[j] / q**j for j in range(k))
                found.append(q**k * (math.comb(n, k) * (1 - outside) ** (n - k) - rest))
            return found

        fit = es.fit(TECUMSEH, es.sir, estimate=["rate", "outside"], period="gamma(shape=2, mean=4.1)")
        rate, outside, top = maximum(TECUMSEH, law, 0.05, 0.1)
        assert fit.estimates == approx({"rate": rate, "outside": outside}, abs=1e-6)
        assert (fit.log_likelihood, fit.aic) == approx((top, 4 - 2 * top), abs=1e-6)
        assert fit.secondary_attack_probability == approx(1 - escape(rate, 1), abs=1e-5)


class TestLikelihood:
    @given(strategies.models(rational=True), st.data())
    def test_any_outcome_of_any_model(self, model, data):
        law = es.final_size(model, arithmetic="exact")
        outcomes = data.draw(st.lists(st.sampled_from([k for k in law if law[k]]), min_size=1, max_size=3))

        def columns(role, value):
            values = value if isinstance(value, tuple) else (value,)
            return {role: value} if len(values) == 1 else {f"{role}_{i}": x for i, x in enumerate(values)}

        people = columns("susceptibles", model.susceptibles) | columns("infectives", model.infectives)
        rows = [people | columns("cases", k) for k in outcomes]
        found = es.log_likelihood(rows, lambda susceptibles, infectives: model, digits=40)
        with mpmath.workdps(60):
            wanted = sum(mpmath.log(mpmath.mpf(law[k].numerator) / law[k].denominator) for k in outcomes)
            assert abs(found - wanted) < 1e-40 * max(1, abs(wanted))

    @pytest.mark.parametrize(
        ("n", "cases", "p"), [(59, 45, "1/30"), (119, 29, "1/100"), (119, 119, "1/1000"), (160, 110, "1/100")]
    )
    def test_where_floats_fail(self, n, cases, p):
        exact = es.final_size(es.reed_frost(susceptibles=n, p=p), arithmetic="exact")[cases]
        with mpmath.workdps(40):
            wanted = float(mpmath.log(mpmath.mpf(exact.numerator) / exact.denominator))
        assert es.log_likelihood(one(n, 1, cases), es.reed_frost, p=p) == approx(wanted, rel=1e-15)

    def test_abakaliki(self):
        """Smallpox: 30 cases among 120 people, in Bailey 1975. The estimate is recomputed, not published."""

        def by_jump_chain(r0):
            rate, reach = r0 / 119, {(0, 0): 1.0}
            for cases in range(30):
                for removed in range(cases + 1):
                    chance, infection = (
                        reach.get((cases, removed), 0),
                        rate * (119 - cases) / (1 + rate * (119 - cases)),
                    )
                    reach[cases + 1, removed] = reach.get((cases + 1, removed), 0) + chance * infection
                    reach[cases, removed + 1] = reach.get((cases, removed + 1), 0) + chance * (1 - infection)
            return math.log(reach[29, 30])

        fit = es.fit(one(119, 1, 29), es.sir, estimate=["r0"])
        best = optimize.minimize_scalar(lambda r0: -by_jump_chain(r0), bounds=(0.5, 3), options={"xatol": 1e-9})
        assert fit.estimates["r0"] == approx(best.x, rel=1e-6)
        assert [by_jump_chain(end) for end in fit.intervals["r0"]] == approx([-best.fun - CUT] * 2, abs=1e-5)

    def test_zero_truncation(self):
        rows = table((2, 0, [0, 3, 1]))
        neither, only_one = F(9, 10) ** 2, 2 * F(1, 10) * F(9, 10) * F(4, 5)
        wanted = 3 * math.log(only_one / (1 - neither)) + math.log(1 - only_one / (1 - neither))
        assert es.log_likelihood(rows, es.reed_frost, p=0.2, outside=0.1, zero_truncated=True) == approx(wanted)
        with pytest.raises(es.DataError, match="row 0, column 'cases': zero truncation"):
            es.log_likelihood(ASIAN_FLU, es.reed_frost, p=0.2, outside=0.1, zero_truncated=True)

    def test_generations(self):
        found = es.log_likelihood(one(3, 1, 2), es.reed_frost, p=0.23, generations=2)
        assert math.exp(found) == approx(0.21735536, abs=1e-8)  # as the R package chainbinomial prints it
        final = math.exp(reed_frost_height([(3, 1, 2)], 0.23))
        rows = [one(3, 1, 2)[0] | {"generations": last} for last in (2, "Inf")]
        assert math.exp(es.log_likelihood(rows, es.reed_frost, p=0.23)) == approx(0.21735536 * final, abs=1e-8)

    def test_factors_multiply_hazards(self):
        row = {"S0_a": 1, "S0_b": 2, "I0_a": 1, "I0_b": 0, "FS_a": 0, "FS_b": 0}
        factors = {"susceptibility_b": 3, "infectivity_a": 2, "size_exponent": "1/2", "outside": 0.1}
        from_outside, hazard = 7 * math.log(0.9), 14 / math.sqrt(3)
        assert es.log_likelihood([row], es.reed_frost, p=0.2, **factors) == approx(
            hazard * math.log(0.8) + from_outside
        )
        assert es.log_likelihood([row], es.sir, rate=0.2, **factors) == approx(
            from_outside - math.log(1 + 0.2 * hazard)
        )

    def test_an_impossible_row_is_named(self):
        with pytest.warns(UserWarning, match="row 1, column 'cases': the model cannot give cases 1"):
            assert es.log_likelihood(PROVIDENCE, es.reed_frost, p=0) == -math.inf
        with pytest.raises(es.DataError, match="row 1, column 'cases': no infective starts"):
            es.fit(ASIAN_FLU, es.reed_frost, estimate=["p"])
        with pytest.raises(es.DataError, match="row 0, column 'cases': the model cannot give cases 2"):
            es.fit(
                one(3, 1, 2), es.sampling, estimate={"a": (0, 1)}, contacts="discrete({0: a, 3: 1 - a})", replace=False
            )


class TestIntervals:
    @pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
    def test_binomial(self, level):
        fit = es.fit(table((1, 1, [30, 10])), es.reed_frost, estimate=["p"], level=level)
        falls = [stats.binom.logpmf(10, 40, 0.25) - stats.binom.logpmf(10, 40, p) for p in fit.intervals["p"]]
        assert falls == approx([stats.chi2.ppf(level, 1) / 2] * 2, rel=1e-5)

    def test_estimates_at_an_end(self):
        nobody, everyone = table((1, 1, [8])), table((1, 1, [0, 8]))
        edge = math.exp(-CUT / 8)
        for data, model, name, estimate, interval in [
            (nobody, es.reed_frost, "p", 0, (0, 1 - edge)),
            (everyone, es.reed_frost, "p", 1, (edge, 1)),
            (nobody, es.sir, "rate", 0, (0, 1 / edge - 1)),
            (everyone, es.sir, "rate", math.inf, (edge / (1 - edge), math.inf)),
            (table((1, 20, [0, 8])), es.reed_frost, "p", 1, (1 - (1 - edge) ** (1 / 20), 1)),
        ]:
            fit = es.fit(data, model, estimate=[name])
            assert fit.estimates[name] == estimate and estimate in fit.intervals[name]
            assert fit.intervals[name] == approx(interval, rel=1e-5)
            assert fit.converged and not fit.unidentified and fit.log_likelihood == approx(0, abs=1e-9)

    def test_the_other_parameter_is_maximised_out(self):
        def height(p, outside):
            law = reference.final_size(es.reed_frost(susceptibles=3, infectives=0, p=F(p), outside=F(outside)))
            return sum(row["count"] * math.log(law[row["cases"]]) for row in ASIAN_FLU)

        fit = es.fit(ASIAN_FLU, es.reed_frost, estimate=["p", "outside"])
        for p in fit.intervals["p"]:
            best = optimize.minimize_scalar(lambda x, p=p: -height(p, x), bounds=(0.01, 0.5))
            assert -best.fun == approx(fit.log_likelihood - CUT, abs=1e-5)

    def test_a_ratio_to_a_group_with_no_cases_is_unbounded(self):
        def pairs(child, cases, count):
            people = {"S0_child": child, "S0_adult": 1 - child, "I0_child": 1, "I0_adult": 0}
            return people | {"FS_child": 0, "FS_adult": cases, "count": count}

        fit = es.fit([pairs(1, 0, 10), pairs(0, 0, 5), pairs(0, 1, 5)], es.sir, estimate=["rate", "susceptibility"])
        assert fit.estimates == {"rate": 0, "susceptibility_adult": math.inf} and not fit.unidentified
        assert fit.intervals["rate"] == approx((0, math.exp(CUT / 10) - 1), rel=1e-5)
        assert fit.log_likelihood == approx(10 * math.log(0.5), abs=1e-6)

    def test_a_billion_households(self):
        fit = es.fit(table((1, 1, [10**9 - 1000, 1000])), es.reed_frost, estimate=["p"])
        assert fit.estimates["p"] == approx(1e-6, rel=1e-5) and fit.converged
        falls = [stats.poisson.logpmf(1000, 1000) - stats.poisson.logpmf(1000, 1e9 * p) for p in fit.intervals["p"]]
        assert falls == approx([CUT] * 2, rel=1e-3) and fit.intervals["p"][0] < 1e-6 < fit.intervals["p"][1]


class TestDoubts:
    @pytest.mark.parametrize(
        ("data", "model", "keywords", "unidentified"),
        [
            (table((1, 0, [9, 3])), es.reed_frost, {"estimate": ["p", "outside"]}, ("p",)),
            (table((1, 1, [9, 3])), es.reed_frost, {"estimate": ["p", "outside"]}, ("p", "outside")),
            (COLDS, es.sir, {"estimate": ["rate", "m"], "period": "exponential(mean=m)"}, ("rate", "m")),
            (COLDS, es.reed_frost, {"estimate": ["p", "size_exponent"]}, ("p", "size_exponent")),
        ],
    )
    def test_what_the_data_cannot_identify(self, data, model, keywords, unidentified):
        fit = es.fit(data, model, **keywords)
        assert fit.unidentified == unidentified and "not identified" in str(fit)

    def test_a_search_that_does_not_converge(self):
        def broken(susceptibles, infectives, p):
            return es.reed_frost(susceptibles=susceptibles, infectives=infectives, p=p if p < 0.5 else 2)

        fit = es.fit(PROVIDENCE, broken, estimate=["p"])
        assert not fit.converged and "did not converge" in str(fit)

    def test_a_parameter_on_the_logit_scale_can_be_infinite(self):
        def logistic(susceptibles, infectives, a):
            return es.reed_frost(susceptibles=susceptibles, infectives=infectives, p=1 / (1 + math.exp(-a)))

        fit = es.fit(table((1, 1, [8])), logistic, estimate={"a": (None, None)})
        assert fit.estimates["a"] == -math.inf and not fit.warnings
        assert fit.intervals["a"] == approx((-math.inf, math.log(math.exp(CUT / 8) - 1)), rel=1e-5)

    def test_an_interval_that_something_else_cuts_short(self):
        assert "stops at 0, the end of its range" in str(es.fit(COLDS, es.sir, estimate=["a"], rate="exp(a)"))
        assert len(es.fit(COLDS, es.reed_frost, estimate={"p": (0.11, 0.115)}).warnings) == 2
        data = table((1, 1, [0, 1]), (5, 1, [4, 3, 0, 0, 0, 2]))
        assert "cut short where the model ends" in str(es.fit(data, es.reed_frost, estimate=["r0"]))

    def test_a_function_whose_groups_are_in_another_order(self):
        def mine(susceptibles, infectives, p):
            return es.reed_frost(
                susceptibles=susceptibles, infectives=infectives, groups=("b", "a"), p=[[p, 0], [p, 0]]
            )

        rows = [{"S0_a": 1, "S0_b": 1, "I0_a": 1, "I0_b": 0, "FS_a": 0, "FS_b": 1}]
        with pytest.raises(es.ModelError, match="table's order"):
            es.log_likelihood(rows, mine, p=0.2)
        assert es.log_likelihood(rows, mine, p=0.2, groups=("b", "a")) == approx(math.log(0.2))

    def test_people_who_live_alone_change_nothing(self):
        def shared(susceptibles, infectives, rate):
            return es.sir(susceptibles=susceptibles, infectives=infectives, rate=rate / susceptibles)

        assert es.fit(table((0, 1, [30]), (1, 1, [30, 10])), shared, estimate=["rate"]).estimates["rate"] == approx(
            1 / 3
        )

    @pytest.mark.parametrize(("infectives", "keyword"), [(1, "includes_infectives"), (0, "zero_truncated")])
    def test_counts_that_look_wrongly_read(self, infectives, keyword):
        data = table((4, infectives, [0, 9, 3]))
        with pytest.warns(es.ExactsizeWarning, match=keyword):
            assert keyword in es.fit(data, es.reed_frost, estimate="p,outside").warnings[0]
        assert not es.fit(data, es.reed_frost, estimate="p", outside=0.1, **{keyword: False}).warnings

    @pytest.mark.parametrize(
        ("model", "keywords", "words"),
        [
            (es.reed_frost, {"estimate": ["outsde"], "p": 0.1}, "did you mean 'outside'"),
            (es.reed_frost, {}, "estimate must name"),
            (es.reed_frost, {"estimate": ["outside"]}, "give p, or r0"),
            (es.reed_frost, {"estimate": ["p"], "perod": 1}, "unknown keyword 'perod'"),
            (es.reed_frost, {"estimate": ["p"], "level": 95}, "level must be"),
            (es.reed_frost, {"estimate": {"p": (1, 0)}}, "from low to high"),
            (es.reed_frost, {"estimate": ["p"], "p": 2}, "probability"),
            (es.reed_frost, {"estimate": ["p", "susceptibility"]}, "several groups"),
            (es.sir, {"estimate": ["rate"], "period": "gamma(shape=k, mean=1)"}, "symbol k"),
            (es.sir, {"estimate": ["r0", "size_exponent"]}, "no r0"),
            (es.sampling, {"estimate": ["contacts"]}, "poisson"),
            (es.sir(susceptibles=2, rate=1), {"estimate": ["rate"]}, "without brackets"),
            (lambda susceptibles, infectives, a: 1, {"estimate": ["a"]}, "range of a is not known"),
            (lambda susceptibles, infectives, p: 1, {"estimate": ["p"]}, "must return a model"),
            (lambda susceptibles, p: 1, {"estimate": ["p"]}, "must take"),
            (lambda n, m, p: es.reed_frost(susceptibles=n, p=p), {"estimate": ["p"]}, "but its model has"),
        ],
    )
    def test_bad_calls(self, model, keywords, words):
        with pytest.raises(es.ModelError, match=words):
            es.fit(COLDS, model, **keywords)

    def test_too_large(self):
        with pytest.raises(es.TooLargeError):
            es.fit(one(10**9, 1, 10**8), es.sir, estimate=["rate"])


def recovered(fit, **truth):
    """An interval that held every value would hold the true one, so each must be narrow too."""
    ends = fit.intervals
    return fit.converged and all(x / 3 < ends[name][0] < x < ends[name][1] < 3 * x for name, x in truth.items())


class TestRecovery:
    def test_two_groups(self):
        rates = [[0.2, 0.1], [0.6, 0.3]]
        homes = [((2, 1), (0, 1)), ((1, 2), (1, 0))]
        data = simulated([es.sir(susceptibles=s, infectives=i, groups=GROUPS, rate=rates) for s, i in homes], 5000, 1)
        ours = es.fit(data, es.sir, estimate=["rate", "susceptibility", "infectivity"], level=0.999)
        assert recovered(ours, rate=0.2, susceptibility_adult=0.5, infectivity_adult=3)
        assert ours.secondary_attack_probability[1][0] == approx(0.6 / 1.6, abs=0.02)

        def mine(susceptibles, infectives, rate, s, i):
            return es.sir(
                susceptibles=susceptibles, infectives=infectives, rate=[[rate, rate * s], [rate * i, rate * s * i]]
            )

        in_symbols = es.fit(data, es.sir, estimate=["r", "s", "i"], rate=[["r", "r*s"], ["r*i", "r*s*i"]])
        for other in (in_symbols, es.fit(data, mine, estimate=dict.fromkeys(["rate", "s", "i"], (0, None)))):
            assert list(other.estimates.values()) == approx(list(ours.estimates.values()), rel=1e-6)

    def test_rates_that_fall_with_size(self):
        data = simulated([es.reed_frost(susceptibles=n, p=1 - 0.6 ** (n**-0.7)) for n in (1, 3, 6)], 5000, 2)
        fit = es.fit(data, es.reed_frost, estimate=["p", "size_exponent"], level=0.999)
        assert recovered(fit, p=0.4, size_exponent=0.7) and "over the households" in str(fit)

    def test_truncated_households(self):
        models = [es.sir(susceptibles=n, infectives=0, rate=0.3, outside=0.15) for n in (3, 5)]
        data = [row for row in simulated(models, 5000, 3) if row["cases"]]
        fit = es.fit(data, es.sir, estimate=["rate", "outside"], zero_truncated=True, level=0.999)
        assert recovered(fit, rate=0.3, outside=0.15) and sum(x.expected for x in fit.table) == approx(fit.households)

    def test_two_generations(self):
        data = simulated([es.reed_frost(susceptibles=6, p=0.2)], 5000, 4, generations=2)
        assert recovered(es.fit(data, es.reed_frost, estimate=["p"], generations=2, level=0.999), p=0.2)

    @pytest.mark.parametrize(
        ("constructor", "keywords", "truth"),
        [
            (es.greenwood, {"p": "x"}, {"x": 0.3}),
            (es.enko, {"contacts": "x"}, {"x": 1.5}),
            (es.sampling, {"contacts": "poisson(mean=x)", "replace": False}, {"x": 1.2}),
            (es.sir, {"rate": "x", "period": "gamma(shape=k, mean=1)"}, {"x": 0.3, "k": 2}),
            (es.reed_frost, {"p": "beta(a=a, b=3)"}, {"a": 1}),
            (es.sir, {"rate": [0.5, 0.1], "types": "x, 1 - x", "infectives": [1, 0]}, {"x": 0.3}),
            (es.simple_epidemic, {"rates": "1, x", "infectives": [1, 1]}, {"x": 2}),
        ],
    )
    def test_every_kind_of_model(self, constructor, keywords, truth):
        models = [
            constructor(susceptibles=n, **keywords).substituted({name: F(str(x)) for name, x in truth.items()})
            for n in (2, 4)
        ]
        assert recovered(
            es.fit(simulated(models, 5000, 5), constructor, estimate=truth.keys(), level=0.999, **keywords), **truth
        )

    def test_an_escape_function_in_floats(self):
        def markov(susceptibles, infectives, rate):
            return es.collective(susceptibles=susceptibles, infectives=infectives, escape=lambda k: 1 / (1 + rate * k))

        assert es.fit(COLDS, markov, estimate=["rate"]).intervals["rate"] == approx(
            es.fit(COLDS, es.sir, estimate=["rate"]).intervals["rate"], rel=1e-5
        )

    @pytest.mark.slow
    def test_coverage(self):
        truth, trials = {"p": 0.2, "outside": 0.1}, 600
        models = [es.reed_frost(susceptibles=n, infectives=0, **truth) for n in (2, 3, 5)]
        fits = [es.fit(simulated(models, 50, seed), es.reed_frost, estimate=list(truth)) for seed in range(trials)]
        shares = [
            sum(fit.intervals[name][0] <= x <= fit.intervals[name][1] for fit in fits) / trials
            for name, x in truth.items()
        ]
        rejected = sum(fit.goodness_of_fit.p_value < 0.05 for fit in fits) / trials
        print(f"\ncoverage {shares}, goodness of fit rejects {rejected}")
        assert all(0.92 < share < 0.98 for share in shares) and 0.02 < rejected < 0.09


class TestStrata:
    ROWS = tuple(
        row | {"arm": arm}
        for arm, counts in (("=1+1", [30, 10]), ("<b>", [10, 30]), ("none", [5]))
        for row in table((1, 1, counts))
    )

    def test_the_ratio_test_is_the_g_test(self):
        fit = es.fit(self.ROWS, es.reed_frost, estimate=["p"], by="Arm")
        statistic, p_value, df, _ = stats.chi2_contingency([[30, 10], [10, 30], [5, 0]], lambda_="log-likelihood")
        assert (fit.strata_test.statistic, fit.strata_test.p_value, fit.strata_test.df) == approx(
            (statistic, p_value, df)
        )
        assert {name: part.estimates["p"] for name, part in fit.strata.items()} == approx(
            {"=1+1": 0.25, "<b>": 0.75, "none": 0}
        )
        assert pickle.loads(pickle.dumps(fit)) == fit and "<b>" not in fit._repr_html_()

    def test_the_command(self, tmp_path):
        path = tmp_path / "arms.csv"
        path.write_text("\n".join(",".join(map(str, row)) for row in [self.ROWS[0], *map(dict.values, self.ROWS)]))
        command = f"fit sir --data {path} --estimate rate --by arm"
        assert "Likelihood-ratio test" in run(f"{command} --plot {tmp_path / 'fit.png'}").output
        assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
        assert json.loads(run(f"{command} --format json").output)["strata"]["<b>"]["estimates"]["rate"] == approx(3)
        assert "would overwrite" in run(f"{command} --output {path}", code=2).output
        both = json.loads(run(f"{command} --estimate outside --format json").stdout)
        assert list(both["estimates"]) == ["rate", "outside"]
        assert "\n'=1+1,rate,0.33333" in run(f"{command} --format csv").output
        assert r"\textless{}b\textgreater{} & rate & 3 &" in run(f"{command} --format latex").output


def test_progress_runs_to_the_end():
    shares = []
    es.fit(ASIAN_FLU, es.reed_frost, estimate=["p", "outside"], progress=shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 2 and shares[-1] == 1
