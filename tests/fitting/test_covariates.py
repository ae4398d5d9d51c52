"""Covariates, imperfect tests and people who were not tested."""

import io
import json
import math
import pickle
from itertools import product
from pathlib import Path

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import exactsize as es
from tests.command import run
from tests.outbreaks import COLDS, people_by_sellke, table

CROWDING = Path(__file__).parents[2] / "examples" / "crowding.csv"
CUT = stats.chi2.ppf(0.95, 1) / 2
EFFECTS = {"susceptibility": {"a": -0.9, "x": 0.4}, "infectivity": {"b": 0.6}, "outside": {"b": 0.5}}
COVARIATES = {role: list(effects) for role, effects in EFFECTS.items()}
COEFFICIENTS = {f"{role}:{name}": beta for role, effects in EFFECTS.items() for name, beta in effects.items()}
FEW, MANY = people_by_sellke(8, 1, EFFECTS, p=0.35, largest=5), people_by_sellke(150, 2, EFFECTS)


def pairs(**levels):
    """Households of two. For each level, how many contacts escaped and how many were infected."""
    return [row | {"arm": level} for level, counts in levels.items() for row in table((1, 1, counts))]


def by_arm(rows, **keywords):
    return es.fit(rows, es.reed_frost, ["p"], covariates={"susceptibility": ["arm"]}, **keywords)


def by_enumeration(rows, model_of, sensitivity=1.0, specificity=1.0, truncated=False):
    """With each person a group of one, from the whole final-size law."""
    total = 0.0
    for home in {row["household"] for row in rows}:
        people = [row for row in rows if row["household"] == home]
        counts = {"susceptibles": [1 - x["index"] for x in people], "infectives": [x["index"] for x in people]}
        law = es.final_size(model_of(people, counts), digits=20)
        tested = [(i, x["infected"]) for i, x in enumerate(people) if not x["index"] and x["infected"] is not None]

        def chance(results, law=law):
            positive = (1 - specificity, sensitivity)
            return sum(
                float(law[k]) * math.prod(positive[k[i]] if seen else 1 - positive[k[i]] for i, seen in results)
                for k in law
            )

        ways = math.comb(len(tested), sum(seen for _, seen in tested))
        total += math.log(ways * chance(tested) / (1 - truncated * chance([(i, 0) for i, _ in tested])))
    return total


def factor(role, person):
    return math.exp(sum(beta * person[name] for name, beta in EFFECTS[role].items()))


def sir_of(period):
    def model_of(people, counts):
        rate = [[0.3 * factor("infectivity", i) * factor("susceptibility", j) for j in people] for i in people]
        outside = [1 - 0.9 ** (factor("susceptibility", j) * factor("outside", j)) for j in people]
        return es.sir(**counts, rate=rate, outside=outside, period=period)

    return model_of


class TestLikelihood:
    @pytest.mark.parametrize(
        "period", ["exponential(mean=2)", "gamma(shape=2.5, mean=1)", 2, "uniform(1, 2)", "discrete({0: 1/4, 2: 3/4})"]
    )
    def test_each_person_is_a_group_of_one(self, period):
        keywords = {"covariates": COVARIATES, "period": period}
        values = {"rate": 0.3, "outside": 0.1, **COEFFICIENTS}
        wanted = by_enumeration(FEW, sir_of(period))
        assert es.log_likelihood(FEW, es.sir, **values, **keywords) == approx(wanted, rel=1e-13)
        assert es.likelihood(FEW, es.sir, ["rate", "outside"], **keywords)(values) == approx(wanted, rel=1e-11)

    @pytest.mark.parametrize(("sensitivity", "specificity", "truncated"), [*product((1, 0.8), (1, 0.9), (False, True))])
    def test_tests_that_err_and_people_untested(self, sensitivity, specificity, truncated):
        rows = [row | {"infected": None} if i % 5 == 2 else row for i, row in enumerate(FEW)]
        sampled = {row["household"] for row in rows if row["infected"] and not row["index"]}
        rows = [row for row in rows if not truncated or row["household"] in sampled]
        keywords = {"sensitivity": sensitivity, "specificity": specificity, "zero_truncated": truncated}
        found = es.log_likelihood(
            rows, es.sir, covariates=COVARIATES, unknown="sum", rate=0.3, outside=0.1, **COEFFICIENTS, **keywords
        )
        wanted = by_enumeration(rows, sir_of("exponential(mean=1)"), sensitivity, specificity, truncated)
        assert found == approx(wanted, rel=1e-12)

    def test_digits_where_floats_fail(self):
        """Sixty alike people, of whom 40 fall ill although p is tiny. A hazard of 2 squares the chance of escape."""
        rows = [{"S0": 60, "I0": 1, "FS": 40, "dose": dose} for dose in (0, 1)]
        given = {"covariates": {"susceptibility": "dose"}, "p": "1/1000", "susceptibility:dose": "log(2)"}
        found = es.log_likelihood(rows, es.reed_frost, digits=50, **given)
        with mpmath.workdps(70):
            laws = [
                es.final_size(es.reed_frost(susceptibles=60, p=p), arithmetic="exact") for p in ("0.001", "0.001999")
            ]
            assert abs(found - sum(mpmath.log(mpmath.mpf(x[40].numerator) / x[40].denominator) for x in laws)) < 1e-48

    def test_an_impossible_household_is_named(self):
        given = {"covariates": {"susceptibility": "arm"}, "p": 0, "susceptibility:arm=b": 1}
        with pytest.warns(es.ExactsizeWarning, match="row 1, column 'cases': the model cannot give"):
            assert es.log_likelihood(pairs(a=[3, 1], b=[2]), es.reed_frost, **given) == -math.inf

    def test_an_imperfect_test_of_pairs(self):
        """Rogan and Gladen's correction of a prevalence."""
        fit = es.fit(table((1, 1, [70, 30])), es.reed_frost, ["p"], sensitivity=0.8, specificity=0.9)
        assert fit.estimates["p"] == approx((0.3 - 0.1) / 0.7)
        assert [cell.expected for cell in fit.table] == approx([70, 30]) and "sensitivity 0.8" in str(fit)


class TestEstimates:
    @pytest.mark.parametrize(
        ("link", "scale"),
        [
            (None, lambda p: math.log(-math.log(1 - p))),
            ("logit", lambda p: math.log(p / (1 - p))),
            ("log", math.log),
            ("identity", lambda p: p),
        ],
    )
    def test_two_by_two(self, link, scale):
        fit, name = by_arm(pairs(no=[60, 40], yes=[90, 10]), link=link), "susceptibility:arm=yes"
        assert fit.estimates == approx({"p": 0.4, name: scale(0.1) - scale(0.4)}, rel=1e-6) and not fit.warnings
        variance = sum(((scale(p + 1e-6) - scale(p - 1e-6)) / 2e-6) ** 2 * p * (1 - p) / 100 for p in (0.1, 0.4))
        assert fit.standard_errors == approx({"p": 0.0024**0.5, name: variance**0.5}, rel=1e-3)
        assert fit.efficacies == approx({} if link == "identity" else {name: 1 - math.exp(scale(0.1) - scale(0.4))})
        predicted = fit.predict({"arm": ["Yes", "no"]})
        assert predicted["secondary_attack_probability"] == approx([0.1, 0.4], rel=1e-6)
        g_test = stats.chi2_contingency([[60, 40], [90, 10]], False, "log-likelihood")
        test = fit.against(es.fit(pairs(no=[60, 40], yes=[90, 10]), es.reed_frost, ["p"]))
        assert (test.statistic, test.df, test.p_value) == approx((g_test.statistic, 1, g_test.pvalue))

    def test_the_interval_of_a_risk_ratio(self):
        fit = by_arm(pairs(no=[60, 40], yes=[90, 10]), link="log")
        for ratio in fit.ratio_intervals["susceptibility:arm=yes"]:

            def depth(p, ratio=ratio):
                return -(
                    40 * math.log(p) + 60 * math.log(1 - p) + 10 * math.log(ratio * p) + 90 * math.log(1 - ratio * p)
                )

            assert -optimize.minimize_scalar(depth, bounds=(0.1, 0.9)).fun == approx(fit.log_likelihood - CUT, abs=1e-5)
        assert "Efficacy of susceptibility:arm=yes, as one less the risk ratio: 75.0%" in str(fit)

    def test_crowding(self):
        """As chainbinomial's cbmod gives it, against the overcrowded homes."""
        rows = io.StringIO(CROWDING.read_text().replace("overcrowded", "almost overflowing"))
        fit = es.fit(rows, es.reed_frost, ["p"], covariates={"susceptibility": ["crowding"]}, link="logit")
        (p, *slopes), (error, *errors) = fit.estimates.values(), fit.standard_errors.values()
        assert [math.log(p / (1 - p)), *slopes] == approx([-1.920563, -0.054200, -0.249969], abs=2e-6)
        assert [error / p / (1 - p), *errors] == approx([0.0956, 0.1279, 0.1329], abs=1e-4)
        assert fit.log_likelihood == approx(-708.099579, abs=1e-6)

    def test_a_flag_is_the_same_as_a_group(self):
        rows = [row | {"group": "yes" if row["a"] else "no"} for row in MANY]
        grouped = es.fit(rows, es.sir, ["rate", "outside", "susceptibility", "infectivity"])
        flagged = es.fit(
            rows, es.sir, ["rate", "outside"], covariates=dict.fromkeys(("susceptibility", "infectivity"), "group")
        )
        for role in ("susceptibility", "infectivity"):
            assert flagged.ratios[f"{role}:group=yes"] == approx(grouped.estimates[f"{role}_yes"], rel=1e-6)
            assert flagged.ratio_intervals[f"{role}:group=yes"] == approx(grouped.intervals[f"{role}_yes"], rel=1e-5)
        assert flagged.log_likelihood == approx(grouped.log_likelihood, abs=1e-8)
        assert [cell.expected for cell in flagged.table] == approx([cell.expected for cell in grouped.table], rel=1e-5)
        plain = es.fit(MANY, es.sir, ["rate", "outside"])  # which counts the cases in all, and not by group
        assert grouped.against(plain).statistic == approx(
            grouped.against(es.fit(rows, es.sir, ["rate", "outside"])).statistic
        )

    def test_an_interaction_saturates_a_table(self):
        risks = {("f", 0): 10, ("f", 1): 20, ("m", 0): 30, ("m", 1): 75}
        rows = [
            row | {"sex": sex, "old": old} for (sex, old), n in risks.items() for row in table((1, 1, [100 - n, n]))
        ]
        fit = es.fit(rows, es.reed_frost, ["p"], covariates={"susceptibility": ["sex", "old", "sex:old"]}, link="log")
        assert fit.ratios == approx(
            {"susceptibility:sex=m": 3, "susceptibility:old": 2, "susceptibility:sex=m:old": 1.25}
        )

    def test_separation(self):
        fit = by_arm(pairs(no=[10, 10], yes=[20]))
        assert fit.ratios == {"susceptibility:arm=yes": 0} and "Separation" in fit.warnings[0] and fit.converged
        assert fit.estimates["p"] == approx(0.5) and math.isnan(fit.standard_errors["susceptibility:arm=yes"])
        assert fit.standard_errors["p"] == approx((0.25 / 20) ** 0.5, rel=1e-3)
        fit = by_arm(pairs(no=[20], yes=[10, 10]))
        assert list(fit.estimates.values()) == [0, math.inf] and "Separation" in fit.warnings[0] and fit.converged

    def test_separation_at_the_reference(self):
        fit = by_arm(pairs(a=[0, 9], b=[5, 5], c=[8, 2]))
        assert "Separation: all of the susceptibles with arm = a were infected" in fit.warnings[0]

    def test_coefficients_alone(self):
        fit = es.fit(
            pairs(no=[6, 4], yes=[9, 1]), es.reed_frost, p=0.5, covariates={"susceptibility": "arm"}, link="log"
        )
        assert fit.ratios == approx({"susceptibility:arm=yes": 0.2})

    def test_known_effects_are_recovered(self):
        covariates = COVARIATES | {"outside": []}
        given = {"susceptibility": EFFECTS["susceptibility"], "infectivity": EFFECTS["infectivity"]}
        rows = people_by_sellke(1000, 3, given, outside=0)
        fit = es.fit(rows, es.reed_frost, ["p"], covariates=covariates, level=0.999)
        for name, (low, high) in fit.intervals.items():
            assert low < ({"p": 0.2} | COEFFICIENTS)[name] < high < low + 0.9
        assert sum(cell.expected for cell in fit.table) == approx(1000) and fit.goodness_of_fit.p_value > 0.001

    @pytest.mark.slow
    def test_coverage(self):
        effects, trials = {"susceptibility": {"a": -0.9, "x": 0.4}, "infectivity": {"b": 0.6}}, 300
        covariates = {role: list(names) for role, names in effects.items()}
        studies = (people_by_sellke(150, seed, effects, outside=0) for seed in range(trials))
        fits = [es.fit(rows, es.reed_frost, ["p"], covariates=covariates) for rows in studies]
        truth = {name: ({"p": 0.2} | COEFFICIENTS)[name] for name in fits[0].estimates}
        shares = [np.mean([x.intervals[name][0] < truth[name] < x.intervals[name][1] for x in fits]) for name in truth]
        print(f"\ncoverage {shares}")
        assert all(0.91 < share < 0.985 for share in shares)


class TestResult:
    FIT = es.fit(
        MANY, es.reed_frost, ["p"], outside=0.05, covariates={"susceptibility": ["a", "x"], "infectivity": "b"}
    )

    def test_predictions_for_people(self):
        home = [{"household": 7, "index": i == 1, "a": a, "b": 1 - a, "x": i / 2} for i, a in enumerate((1, 0, 0))]
        p, a, x, b = self.FIT.estimates.values()
        open_to = [math.exp(a * person["a"] + x * person["x"]) for person in home]
        chances = [[1 - (1 - p) ** (s * math.exp(b * source["b"])) for s in open_to] for source in home]
        outside = [1 - 0.95**s for s in open_to]
        law = es.final_size(es.reed_frost(susceptibles=(1, 0, 1), infectives=(0, 1, 0), p=chances, outside=outside))
        found = pickle.loads(pickle.dumps(self.FIT)).predict(home)
        assert found["expected_cases"] == approx(list(map(float, law.mean()))) and found["outside"] == approx(outside)

    def test_predictions_for_households(self):
        fit = es.fit(COLDS, es.sir, ["r0"])
        means = [
            es.final_size(es.sir(susceptibles=x["susceptibles"], infectives=x["infectives"], **fit.estimates)).mean()
            for x in COLDS
        ]
        assert fit.predict(COLDS)["expected_cases"] == approx(list(map(float, means)))
        with pytest.raises(es.DataError, match="row 1, column 'arm': the fit has no level 'c'"):
            by_arm(pairs(a=[3, 1], b=[2, 2])).predict({"arm": ["a", "c"]})

    def test_a_frame(self):
        frame = self.FIT.to_pandas()
        assert (
            frame["estimate"].to_dict() == self.FIT.estimates and frame["ratio"].dropna().to_dict() == self.FIT.ratios
        )
        assert frame["standard_error"].to_numpy() ** 2 == approx(self.FIT.covariance.diagonal())

    def test_tests_that_make_no_sense(self):
        with pytest.raises(es.ModelError, match="not to the same observations"):
            self.FIT.against(es.fit(COLDS, es.reed_frost, ["p"]))
        with pytest.raises(es.ModelError, match="fewer parameters"):
            self.FIT.against(self.FIT)

    def test_the_command(self, tmp_path):
        command = f"fit reed-frost --data {CROWDING} --estimate p --susceptibility-by crowding --link logit"
        document = json.loads(run(f"{command} --format json --plot {tmp_path / 'forest.png'}").stdout)
        assert document["ratios"]["susceptibility:crowding=overcrowded"] == approx(math.exp(0.0542), rel=1e-5)
        assert (tmp_path / "forest.png").read_bytes().startswith(b"\x89PNG")
        assert "ratio_high" in run(f"{command} --format csv").stdout
        assert "--susceptibility-by vaccinated" in run(f"{command} --efficacy 0.7 --coverage 0.5", code=2).output


PEOPLE = """household,index,infected,age,jab
1,1,1,30,no
1,0,1,2.5,no
1,0,0,41,yes
2,1,1,9,yes
2,0,0,1.125,no
2,0,1,50,Yes
"""
AT = {"p": 0.3, "susceptibility:age": 0.01, "susceptibility:jab=yes": -1}


def height(content, **keywords):
    given = {"covariates": {"susceptibility": ["age", "jab"]}, **AT} | keywords
    return es.log_likelihood(
        io.BytesIO(content.encode()) if isinstance(content, str) else content, es.reed_frost, **given
    )


class TestReading:
    @pytest.mark.parametrize(
        ("encoding", "separator", "case"),
        [("utf-16", "\t", str.upper), ("cp1252", ";", str.title), ("utf-8-sig", "|", str)],
    )
    def test_any_form(self, encoding, separator, case):
        text = case(PEOPLE).replace(",", separator).replace(".", "," if separator == ";" else ".")
        assert height(io.BytesIO(text.encode(encoding))) == height(PEOPLE)

    def test_names_are_only_names(self):
        name = "__import__('os'):<b>$x$"
        rows = [{key.replace("arm", name): x for key, x in row.items()} for row in pairs(a=[3, 1], b=[2, 2])]
        fit = es.fit(rows, es.reed_frost, ["p"], covariates={"susceptibility": [name]})
        assert f"susceptibility:{name}=b" in fit.ratios and "<b>" not in fit._repr_html_()

    def test_a_covariate_is_no_count(self):
        rows = [{"S0": 1, "I0": 1, "FS": i % 3 // 2, "weight": 2 + i % 2} for i in range(12)]
        assert es.fit(rows, es.reed_frost, ["p"], covariates={"susceptibility": "weight"}).households == 12

    def test_a_wide_table(self):
        wide = io.StringIO("arm,cases,2,3\nno,0,6,0\nno,1,4,0\nyes,0,9,0\nyes,1,1,0")
        assert by_arm(wide, link="log").ratios == approx({"susceptibility:arm=yes": 0.25})

    def test_a_symbol_keeps_the_name_of_a_new_keyword(self):
        assert es.log_likelihood(COLDS, es.reed_frost, p="sensitivity", sensitivity=0.1) == es.log_likelihood(
            COLDS,
            lambda susceptibles, infectives, link: es.reed_frost(
                susceptibles=susceptibles, infectives=infectives, p=link
            ),
            link=0.1,
        )

    @pytest.mark.parametrize(
        ("old", "new", "words"),
        [
            ("41", "", "line 4, column 'age': the value is missing"),
            ("41", "forty", "line 4, column 'age': 'forty' is not a number"),
            ("1,0,0,41", "1,0,NA,41", "line 4, column 'infected'.*unknown=\"sum\""),
            ("jab", "jag", "unknown column 'jab'; did you mean 'jag'"),
        ],
    )
    def test_bad_cells(self, old, new, words):
        with pytest.raises(es.DataError, match=words):
            height(PEOPLE.replace(old, new))

    @pytest.mark.parametrize(
        ("extra", "names", "words"),
        [
            (lambda row: 3, ["c"], "'c' does not vary among the susceptibles"),
            (lambda row: "same", ["c"], "'c' does not vary"),
            (lambda row: row["index"], ["c"], "'c' does not vary among the susceptibles"),
            (
                lambda row: 1 - row["a"] + 2 * row["b"],
                ["a", "x", "b", "c"],
                "with 'susceptibility:a', 'susceptibility:b', so",
            ),
            (lambda row: 2020 + row["a"], ["c"], "subtract a typical value"),
            (lambda row: f"h{row['household']}", ["c"], "149 levels"),
        ],
    )
    def test_effects_that_cannot_be_estimated(self, extra, names, words):
        with pytest.raises(es.DataError, match=words):
            es.fit(
                [row | {"c": extra(row)} for row in MANY], es.reed_frost, ["p"], covariates={"susceptibility": names}
            )

    def test_a_household_too_large(self):
        rows = [{"household": 1, "index": i == 0, "infected": i < 25, "age": i} for i in range(30)]
        with pytest.raises(es.TooLargeError, match=r"row 0.*too large to take person by person.*bands"):
            es.fit(rows, es.sir, ["rate"], covariates={"susceptibility": "age"})

    def test_unlisted_index_cases_have_no_covariates_of_their_own(self):
        contacts = [{key: x for key, x in row.items() if key != "index"} for row in MANY if not row["index"]]
        with pytest.raises(es.DataError, match="needs the index cases' own values"):
            es.fit(contacts, es.sir, ["rate"], infectives=1, covariates={"infectivity": "b"})
        given = {"covariates": {"susceptibility": "a"}, "rate": 0.2, "susceptibility:a": 1}
        assert es.log_likelihood(contacts, es.sir, infectives=1, **given) == es.log_likelihood(MANY, es.sir, **given)

    @pytest.mark.parametrize(
        ("model", "keywords", "words"),
        [
            (es.reed_frost, {"covariates": ["a"]}, "for each role"),
            (es.reed_frost, {"covariates": {"suscep": "a"}}, "unknown role"),
            (es.reed_frost, {"covariates": {"outside": "a"}}, "give or estimate outside"),
            (es.reed_frost, {"covariates": {"infectivity": ["a", "a"]}}, "twice"),
            (es.reed_frost, {"link": "logit"}, "there are none"),
            (es.reed_frost, {"link": "probit"}, "unknown link"),
            (es.reed_frost, {"covariates": {"infectivity": "a"}, "infectivity:b": 1}, "unknown coefficient"),
            (es.reed_frost, {"covariates": {"infectivity": "a"}, "generations": 1}, "final sizes"),
            (es.reed_frost, {"sensitivity": 80}, "did you mean 0.8"),
            (es.reed_frost, {"sensitivity": 0.4, "specificity": 0.5}, "says nothing"),
            (es.reed_frost, {"unknown": "drop"}, 'must be "sum"'),
            (es.reed_frost, {"smallest": 2}, "goes with the sizes of clusters"),
            (es.greenwood, {"sensitivity": 0.9}, "must be reed_frost or sir"),
            (es.sir, {"covariates": {"susceptibility": "a"}, "link": "logit"}, "needs reed_frost"),
        ],
    )
    def test_bad_calls(self, model, keywords, words):
        with pytest.raises(es.ModelError, match=words):
            es.fit(MANY, model, ["p"], **keywords)
