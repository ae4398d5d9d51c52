import json
from fractions import Fraction as F
from pathlib import Path

import pytest

import exactsize as es

TOML = 'model = "reed-frost"\ngroups = ["bébé", "adult"]\nsusceptibles = [2, 3]\ninfectives = [1, 0]\np = 0.1\n'
MODEL = es.reed_frost(groups=("bébé", "adult"), susceptibles=(2, 3), infectives=(1, 0), p="1/10")


def load(tmp_path, content):
    (path := tmp_path / "model.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return es.load_model(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "text", [TOML, json.dumps(MODEL.to_dict(), indent=1, ensure_ascii=False)], ids=["toml", "json"]
)
def test_files_as_people_save_them(tmp_path, text, ending, encoding):
    assert load(tmp_path, text.replace("\n", ending).encode(encoding)) == MODEL


def test_letter_case_and_underscores(tmp_path):
    assert load(tmp_path, TOML.replace("reed-frost", "Reed_Frost").replace("susceptibles", "Susceptibles")) == MODEL


def test_decimals_keep_every_digit(tmp_path):
    assert load(tmp_path, TOML.replace("0.1", "0.100000000000000000001")).p[0][0] == F(1, 10) + F(1, 10**21)
    assert load(tmp_path, '{"model": "sir", "susceptibles": 2.0, "rate": 1e-400}').rate == F(1, 10**400)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TOML + "outsde = 0.1", "model.txt: unknown reed_frost keyword 'outsde'; did you mean 'outside'"),
        (TOML + "format = 2", "format 2"),
        (TOML + "P = 0.2", "'p' is there twice"),
        (TOML.replace("0.1", "1/10"), "go in quotes"),
        (TOML.replace("0.1", "nan"), "p: nan"),
        (TOML.replace("0.1", "1979-05-27"), "p: expected a number"),
        (TOML.replace("reed-frost", "sire"), "did you mean 'sir'"),
        (TOML.encode("cp1252"), "line 2 is not Unicode"),
        ("", "'model' is missing"),
        ("p = " + "[" * 5000, "nested too deeply"),
        ('{"p": ' + "[" * 100_000, "nested too deeply"),
        ('{"p": ' + "1" * 5000 + "}", "too long"),
        ('{"p": 1, "p": 2}', "'p' is there twice"),
        ('{"model": "sir",', "not valid JSON"),
    ],
    ids=range(14),
)
def test_bad_files(tmp_path, content, message):
    with pytest.raises(es.ModelError, match=message):
        load(tmp_path, content)


def test_a_missing_file(tmp_path):
    with pytest.raises(es.ModelError, match=r"nothing\.toml: cannot be read"):
        es.load_model(tmp_path / "nothing.toml")


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "examples").glob("*.toml")), ids=lambda path: path.name
)
def test_examples(path):
    model = es.load_model(path)
    if path.stem == "town":  # too large for its finite law
        assert 0 < es.attack_rate(model) < 1
    else:
        assert float(sum(es.final_size(model, arithmetic="float").values())) == pytest.approx(1)
