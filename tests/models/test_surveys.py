"""Contact matrices from surveys."""

import io
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import exactsize as es

PEOPLE = {"susceptibles": (9, 20), "infectives": (1, 0)}
SURVEY = [[6, 4], [2, 3]]  # reciprocal: 10 * 4 = 20 * 2


def ratios(matrix):
    return [float(entry / matrix[0][0]) for row in matrix for entry in row]


def test_rates_are_contacts_over_the_size_of_the_group_met():
    model = es.sir(**PEOPLE, contact_matrix=SURVEY, r0=2)
    assert ratios(model.rate) == pytest.approx([1, 1 / 3, 1 / 3, 1 / 4]) and model.contact_matrix == ((6, 4), (2, 3))
    assert es.branching(model).reproduction_number() == 2 and es.load_model(model.to_dict()) == model
    uneven = es.reed_frost(**PEOPLE, contact_matrix=np.array([[6, 4], [2.2, 3]]), r0=1)
    assert ratios(uneven.p)[1:3] == pytest.approx([(4 / 20 + 2.2 / 10) / 2 / 0.6] * 2)


@pytest.mark.parametrize(
    "text",
    [
        ",child,adult\nchild,6,4\nadult,2,3",
        "age,adult,child\nadult,3,2\nchild,4,6",
        '"","child","adult"\n"1",6,4\n"2",2,3',
        "child adult\nchild 6 4\nadult 2 3",
        "Contacts a day\n\n;Adult;Child\nChild;4,0;6\nAdult;3;2,0\n",
        "child,adult\n6,4\n2,3",
        "child,6,4\nadult,2,3",
        "6,4\n2,3",
        "0,1\n6,4\n2,3",
        ",0,1\n0,6,4\n1,2,3",
        "V1,V2\n6,4\n2,3",
    ],
)
def test_files(text, tmp_path):
    (path := tmp_path / "contacts.csv").write_text(text)
    for source in (path, str(path), io.StringIO(text)):
        model = es.sir(**PEOPLE, groups=("child", "adult"), contact_matrix=source, r0=2)
        assert model.contact_matrix == ((6, 4), (2, 3))


def test_labels_name_the_groups(tmp_path):
    (tmp_path / "contacts.csv").write_text(',"[0,20)",20+\n"[0,20)",6,4\n20+,2,3')
    (file := tmp_path / "model.toml").write_text(
        'model = "sir"\nsusceptibles = [9, 20]\ninfectives = [1, 0]\nr0 = 2\ncontact_matrix = "contacts.csv"'
    )
    frames = [pd.read_csv(tmp_path / "contacts.csv", index_col=column) for column in (0, None)]
    for model in (es.load_model(file), *(es.sir(**PEOPLE, contact_matrix=frame, r0=2) for frame in frames)):
        assert model.groups == ("[0,20)", "20+") and model.contact_matrix[0] == (F(6), F(4))


def test_a_transposed_survey_warns():
    with pytest.warns(es.ExactsizeWarning, match="transpose is much nearer"):
        es.sir(**PEOPLE, contact_matrix=np.transpose(SURVEY), r0=2)


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"r0": None}, "needs r0"),
        ({"rate": SURVEY}, "contact_matrix or rate, not both"),
        ({"contact_matrix": np.ones((3, 3))}, "must be 2 x 2"),
        ({"contact_matrix": 3}, "must be 2 x 2"),
        ({"contact_matrix": [[1, -1], [1, 1]]}, "must not be negative"),
        ({"contact_matrix": "nowhere.csv"}, "cannot be read"),
        ({"contact_matrix": io.StringIO("a,b\n1,NA\n2,3")}, "line 2: expected a number"),
        ({"contact_matrix": io.StringIO("a,b\n1,2\n2,3\n4,5")}, "a matrix of 3 rows"),
        ({"contact_matrix": io.StringIO("a,b\n1,2\n2,3"), "groups": "x,y"}, "is labelled"),
    ],
)
def test_bad_input(keywords, complaint):
    with pytest.raises(es.ExactsizeError, match=complaint):
        es.sir(**PEOPLE | {"contact_matrix": SURVEY, "r0": 2} | keywords)
