"""Whatever a parser is given, it returns a result or raises one of our errors."""

import json
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactsize as es

pytestmark = pytest.mark.filterwarnings("ignore::exactsize.ExactsizeWarning")

WORDS = ["0", "1", "1/2", "-1", "1e400", "1e-40000", "9**9**9", "p", "nan", "exp(1)", "sqrt(2)", "log(0)", "", "\0"]
WORDS += ["gamma(2, 1)", "beta(a=1, b=2)", "poisson(1e9)", "discrete({0: 1/2, (1, 2): 1/2})", "geometric(0)", "z**2"]
WORDS += ["exact", "float", "certified", "symbolic", "partial", "branching", "sir", "0x1p-99999999999", "1/0"]
SCALARS = st.sampled_from([*WORDS, None, True, 0, 1, 2, -1, 0.5, 10**9, 10**30, 1e308])
VALUES = SCALARS | st.recursive(
    SCALARS, lambda x: st.lists(x, max_size=3) | st.dictionaries(st.text(max_size=2), x), max_leaves=5
)
TOKENS = st.sampled_from(
    [*WORDS, *"()[]{},:=+-*/^ .`", "**", "exp", "mean", "lognormal", "uniform", "discrete", "binomial"]
)


@cache
def laws():
    school = es.sir(susceptibles=(1, 1), infectives=(1, 0), rate=[[1, 2], [3, 4]], period="gamma(2, 1)")
    process = es.Branching(offspring=[["poisson(1)", 1], [0, "binomial(2, 1/4)"]], ancestors=(1, 0))
    return [
        *(es.final_size(school, arithmetic=name) for name in ("exact", "certified", "float")),
        es.final_size(es.sir(susceptibles=2, rate="b", outside="1 - exp(-c)")),
        es.final_size(es.collective(susceptibles=2, escape=[1, "1/2", "1/3"])),
        es.final_size(es.sampling(susceptibles=2, infectives=(1, 0), types=(0.5, 0.5), contacts=(1, "poisson(1)"))),
        es.final_size(es.enko(susceptibles=2, contacts=1)),
        es.at_time(es.simple_epidemic(susceptibles=2, rates=1), 1),
        process.progeny(2),
        es.branching(school).generation(1, 2),
        es.poisson_limit(es.reed_frost(susceptibles=5, p=0.5)),
    ]


def damaged(document, data):
    """With one entry, at any depth, replaced or removed."""
    parent = document
    while True:
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
        if not (isinstance(parent[key], dict | list) and parent[key] and data.draw(st.integers(0, 4))):
            break
        parent = parent[key]
    if data.draw(st.integers(0, 9)):
        parent[key] = data.draw(VALUES)
    else:
        del parent[key]
    return document


def unless_refused(read):
    try:
        return read()
    except es.ExactsizeError:
        return None


def assert_survives_a_file(model):
    assert str(model) and es.load_model(model.to_dict()) == model


@given(st.lists(TOKENS, max_size=9).map("".join))
def test_random_variables_and_formulas(text):
    assert es.sir(susceptibles=2, rate=1, period="gamma(2, 1/2)").period == es.Gamma(2, 0.5)
    for build in (
        lambda: es.sir(susceptibles=2, rate=1, period=text),
        lambda: es.reed_frost(susceptibles=2, p=text),
        lambda: es.Branching(pgf=text),
    ):
        if (model := unless_refused(build)) is not None:
            assert_survives_a_file(model)


@given(st.data())
def test_model_files(data):
    whole = laws()[data.draw(st.integers(0, len(laws()) - 1))].model
    assert_survives_a_file(whole)
    document = damaged(whole.to_dict(), data)
    if (model := unless_refused(lambda: es.load_model(document))) is not None:
        assert_survives_a_file(model)


@given(data=st.data())
def test_saved_laws(data, tmp_path):
    path = tmp_path / "law.json"
    (whole := laws()[data.draw(st.integers(0, len(laws()) - 1))]).save(path)
    assert es.load_distribution(path) == whole
    path.write_text(json.dumps(damaged(json.loads(path.read_text()), data)))
    if (law := unless_refused(lambda: es.load_distribution(path))) is not None:
        assert str(law).replace("\n", "").isprintable()
        law.save(path)
        assert es.load_distribution(path) == law


def test_a_formula_with_a_huge_exponent_is_refused_at_once(tmp_path):
    es.final_size(es.sir(susceptibles=2, rate="b")).save(path := tmp_path / "law.json")
    document = json.loads(path.read_text())
    document["law"][0]["divisors"][0]["terms"][0][1] = 10**9
    path.write_text(json.dumps(document))
    with pytest.raises(es.DataError, match="do not sum to 1"):
        es.load_distribution(path)
