"""The finite law of a community, against published values, the same people as groups, and itself."""

import math
import pickle
from collections import Counter
from fractions import Fraction as F
from itertools import combinations, product

import pytest

import exactsize as es
from exactsize._finite.community import laws
from exactsize._finite.community.chain import Chain


def as_people(town, vaccinated=None, coverage=None, efficacy=0, mode="leaky", infectivity=1):
    """Each person is a group of one, and the law is a mixture over who is infective, vaccinated and immune."""
    homes = [(size, h) for size, count in town.households.items() for h in range(count)]
    people = [home for home in homes for _ in range(home[0])]
    n, law = len(people), Counter()
    traits = {"plain": (1, 1), "vaccinated": (1 - efficacy if mode == "leaky" else 1, infectivity), "immune": (0, 0)}
    fails = 1 if mode == "leaky" else 1 - efficacy
    for founders in combinations(range(n), town.infectives):
        others = [i for i in range(n) if i not in founders]
        for states in product(traits, repeat=len(others)):
            given = len(others) - states.count("plain")
            chance = F(fails) ** states.count("vaccinated") * F(1 - fails) ** states.count("immune")
            if coverage is None:
                chance *= F(given == (vaccinated or 0), math.comb(len(others), vaccinated or 0))
            else:
                chance *= coverage**given * (1 - coverage) ** (len(others) - given)
            if not chance:
                continue
            trait = dict.fromkeys(founders, (1, 1)) | {i: traits[x] for i, x in zip(others, states, strict=True)}

            def rate(i, j, trait=trait):
                local = town.local_rate / F(max(people[i][0] - 1, 1)) ** town.size_exponent
                return (town.global_rate / n + local * (people[i] == people[j])) * trait[i][1] * trait[j][0]

            groups = es.sir(
                susceptibles=[int(i in others) for i in range(n)],
                infectives=[int(i in founders) for i in range(n)],
                rate=[[rate(i, j) for j in range(n)] for i in range(n)],
                period=town.period,
            )
            for cases, mass in es.final_size(groups, arithmetic="exact").total().items():
                law[cases] += mass * chance / math.comb(n, town.infectives)
    return [law[k] for k in range(town.susceptibles + 1)]


def test_two_households_of_two_as_the_storm_model_checker_has_them():
    law = es.final_size(es.community(households={2: 2}, local_rate=1, global_rate=1))
    assert list(law.values()) == [F(4, 11), F(52, 225), F(1376, 10125), F(29999, 111375)]


@pytest.mark.parametrize(
    "keywords",
    [
        {"households": {1: 1, 2: 1, 3: 1}},
        {"households": {2: 1, 4: 1}, "size_exponent": 1, "infectives": 2},
        {"households": {3: 2}, "period": "gamma(shape=2, mean=3)", "infectives": 4},
        {"households": {2: 2}, "infectives": 4},
        {"households": {2: 2}, "infectives": 0},
        {"households": {1: 1}},
        {"households": {1: 2, 3: 1}, "global_rate": 0, "infectives": 2},
        {"households": {2: 2}, "local_rate": 0},
    ],
)
def test_a_community_is_its_people_as_groups(keywords):
    town = es.community(**{"local_rate": "2/3", "global_rate": "5/4"} | keywords)
    expected = as_people(town)
    assert list(es.final_size(town).values()) == expected
    certified = es.final_size(town, digits=25)
    assert all(low <= p <= high for k, p in enumerate(expected) for low, high in [certified.enclosure(k)])


@pytest.mark.parametrize("whom", [{"coverage": F(2, 5)}, {"coverage": F(1)}, {"vaccinated": 2}])
@pytest.mark.parametrize("mode", ["leaky", "all-or-nothing"])
@pytest.mark.parametrize(("efficacy", "infectivity"), [(F(2, 3), 1), (F(1, 3), F(1, 2)), (F(1), 1), (F(0), F(0))])
def test_a_vaccine_is_its_groups_built_by_hand(whom, mode, efficacy, infectivity):
    town = es.community(households={1: 1, 3: 1}, local_rate="2/3", global_rate="5/4")
    vaccine = whom | {"efficacy": efficacy, "mode": mode, "infectivity": infectivity}
    model, expected = es.vaccinate(town, **vaccine), as_people(town, **vaccine)
    assert list(es.final_size(model).values()) == expected
    assert list(map(float, es.final_size(model, digits=20).values())) == pytest.approx(expected, rel=1e-15, abs=0)


def test_several_infectives_are_never_vaccinated():
    town = es.community(households={2: 1, 3: 1}, local_rate=1, global_rate=2, infectives=2)
    vaccine = {"vaccinated": 2, "efficacy": F(1, 2), "infectivity": F(1, 4)}
    assert list(es.final_size(es.vaccinate(town, **vaccine)).values()) == as_people(town, **vaccine)


@pytest.mark.parametrize(
    "period", ["exponential(mean=2)", "3/2", "lognormal(mean=1, sd=1/2)", "discrete({0: 1/4, 2: 3/4})"]
)
def test_households_of_one_and_one_household_are_sir(period):
    for households, local in (({1: 9}, 0), ({9: 1}, F(1, 5))):
        town = es.community(households=households, local_rate="1/5", global_rate=2, period=period, infectives=2)
        same = es.sir(susceptibles=7, infectives=2, rate=F(2, 9) + local, period=period)
        ours, theirs = (list(map(float, es.final_size(x, digits=20).values())) for x in (town, same))
        assert ours == pytest.approx(theirs, rel=1e-15)


def test_formulas_take_values():
    def town(local, between, coverage):
        model = es.community(households={1: 1, 2: 1}, local_rate=local, global_rate=between)
        return es.vaccinate(model, coverage=coverage, efficacy="1/2")

    formulas = es.final_size(town("a", "b", "c"))
    assert formulas.arithmetic == "symbolic"
    values = [
        formula.subs({x: {"a": 2, "b": 3, "c": F(1, 4)}[x.name] for x in formula.free_symbols})
        for formula in formulas.values()
    ]
    assert values == list(es.final_size(town(2, 3, "1/4")).values())


@pytest.mark.parametrize(
    ("keywords", "vaccine"),
    [
        ({"households": {4: 8}}, None),
        ({"households": {1: 5, 2: 4, 5: 2}, "size_exponent": "1/2", "infectives": 3, "period": "1.3"}, None),
        ({"households": {3: 7}, "global_rate": 60}, None),
        ({"households": {3: 5}, "global_rate": 0, "infectives": 15}, None),
        pytest.param(
            {"households": {2: 1, 62: 1}, "local_rate": "1/30"}, None, marks=pytest.mark.slow
        ),  # its codes pass 64 bits
        ({"households": {1: 3, 3: 4}, "infectives": 2}, {"coverage": "0.6", "mode": "all-or-nothing"}),
        ({"households": {1: 3, 3: 4}, "infectives": 2}, {"vaccinated": 7, "mode": "all-or-nothing"}),
    ],
)
def test_floats_keep_their_bound(keywords, vaccine):
    town = es.community(**{"local_rate": "1/2", "global_rate": "4/5"} | keywords)
    town = es.vaccinate(town, efficacy="0.7", **vaccine) if vaccine else town
    values, promise = laws._plan_kernel(Chain(town)).run(lambda share: None)
    certified = es.final_size(town, digits=20)
    assert sum(abs(a - b) for a, b in zip(values, certified.values(), strict=True)) <= promise.error_bound < 1e-10


def test_dozens_of_households_come_in_floats():
    shares = []
    law = es.final_size(es.community(households={4: 25}, local_rate="1/2", global_rate="4/5"), progress=shares.append)
    assert (law.arithmetic, len(law), shares[-1]) == ("float", 100, 1)
    assert abs(law[0] - 1 / (1 + 3 / 2 + 0.8 * 99 / 100)) <= law.error_bound < 1e-10
    assert pickle.loads(pickle.dumps(law)) == law


def test_the_simulator_follows_the_law():
    town = es.community(households={1: 2, 3: 2}, local_rate=1, global_rate=2, size_exponent=1, infectives=2)
    for model in (town, es.vaccinate(town, vaccinated=3, efficacy="1/2", infectivity="1/3")):
        assert es.verify(es.simulate(model, runs=20_000, seed=1), model)


def test_more_coverage_gives_a_smaller_outbreak_and_no_efficacy_changes_nothing():
    town = es.community(households={2: 1, 3: 2}, local_rate=1, global_rate=2)
    for mode in ("leaky", "all-or-nothing"):
        by_coverage = [es.final_size(es.vaccinate(town, coverage=F(c, 3), efficacy="1/2", mode=mode)) for c in range(4)]
        for k in range(1, 8):
            tails = [law.at_least(k) for law in by_coverage]
            assert tails == sorted(set(tails), reverse=True)
        useless = es.vaccinate(town, vaccinated=3, efficacy=0, mode=mode)
        assert list(es.final_size(useless).values()) == list(es.final_size(town).values())


@pytest.mark.parametrize("households", [{4: 400}, {4: 10**15}, {1: 133, 2: 189, 3: 108, 4: 106}, {1000: 3}])
@pytest.mark.parametrize("arithmetic", ["auto", "symbolic", "exact", "certified", "float"])
def test_a_large_community_is_refused_and_told_of_its_limits(households, arithmetic):
    with pytest.raises(es.TooLargeError, match="reproduction_numbers, attack_rate and branching"):
        es.final_size(es.community(households=households, local_rate=1, global_rate=1), arithmetic=arithmetic)
