"""The mapping of risks: how it is read, shown, stored and drawn."""

import csv
import io
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from matplotlib import pyplot

import exactsize as es
from exactsize._plots.network import layout
from tests.command import run

PATH = es.network([(0, 1), (1, 2)], infectives=[0], p="1/3")
NAMES = ["=1+1", "<b>x</b>", r"$\frac$", "a&b_c"]


def test_a_vertex_or_its_name_finds_a_risk():
    risks = es.infection_probabilities(PATH)
    assert list(risks) == [1, 2] and risks[2] == risks["2"] == risks[np.int64(2)] == Fraction(1, 9)
    assert 0 not in risks and risks.get(5) is None and f"{risks[1]:.3f}" == "0.333"
    assert risks.to_pandas().to_numpy().tolist() == [[1, 1 / 3], [2, 1 / 9]]
    with pytest.raises(KeyError, match="initial infective"):
        risks[0]


@pytest.mark.parametrize("arithmetic", ["exact", "certified", "float", "symbolic"])
def test_risks_say_how_exact_they_are(arithmetic):
    risks = es.infection_probabilities(PATH, arithmetic=arithmetic)
    low, high = risks.enclosure(2)
    assert low <= Fraction(1, 9) <= high and f"Arithmetic is {arithmetic}" in str(risks)
    assert (risks.error_bound == 0) == (arithmetic in ("exact", "symbolic"))
    copy = pickle.loads(pickle.dumps(risks))
    assert (copy, copy.error_bound, copy.digits, copy.model) == (risks, risks.error_bound, risks.digits, PATH)
    assert b"exactsize._" not in pickle.dumps(risks)


def test_other_models_are_told_what_to_do():
    with pytest.raises(es.ModelError, match=r"needs a network.*final_size"):
        es.infection_probabilities(es.sir(susceptibles=3, rate=1))


def test_names_stay_text(tmp_path):
    model = es.network([(NAMES[1], name) for name in NAMES], random_infectives=1, p="1/2")
    risks = es.infection_probabilities(model)
    assert "<b>" not in risks._repr_html_() and r"a\&b\_c" in risks.to_latex()
    figure = risks.plot()
    figure.canvas.draw()
    assert {text.get_text() for text in figure.axes[0].texts} == set(NAMES)
    (path := tmp_path / "model.json").write_text(json.dumps(model.to_dict()))
    rows = csv.reader(io.StringIO(run(f"risks {path} --format csv").stdout))
    assert [row[0] for row in rows] == ["vertex", NAMES[1], "'=1+1", *NAMES[2:]]


def test_the_plot_puts_each_risk_at_its_place():
    axes = pyplot.figure().add_subplot()
    es.infection_probabilities(PATH).plot(pos={0: (0, 0), 1: (1, 5), "2": (2, 7)}, ax=axes)
    dots = next(each for each in axes.collections if each.get_array() is not None)
    assert (dots.get_offsets().tolist(), dots.get_array().tolist()) == ([[1, 5], [2, 7]], [1 / 3, 1 / 9])
    with pytest.raises(es.ModelError, match="no place for the vertex 2"):
        es.infection_probabilities(PATH).plot(pos={0: (0, 0), 1: (1, 5)})
    with pytest.raises(es.ModelError, match="in place of the symbol p"):
        es.infection_probabilities(es.network([(0, 1)], infectives=[0], p="p")).plot()


def test_the_layout_follows_distances():
    places = layout(5, [(0, 1), (1, 2), (2, 3), (3, 4)])
    assert np.linalg.norm(places - places[0], axis=1) == pytest.approx([0, 1, 2, 3, 4], abs=0.05)


@pytest.mark.parametrize("count", [1, 2, 6])
def test_people_with_no_edges_are_drawn(count):
    es.infection_probabilities(es.network([], vertices=range(count), infectives=[0], p=1)).plot().canvas.draw()


def test_the_command_line(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("from,to,hours\n1,2,1\n2,3,2\n4,3,1\n")
    flags = f"network --graph {edges} --infectives [1] --p 1/2 --weight hours --directed"
    document = json.loads(run(f"risks {flags} --format json --plot {tmp_path / 'risks.png'}").stdout)
    assert {row["vertex"]: row["probability"] for row in document["risks"]} == {"2": "0.5", "3": "0.375", "4": "0"}
    assert (tmp_path / "risks.png").stat().st_size
    assert "3/8" in run(f"final-size {flags}").stdout
    assert "unknown vertex '9'" in run(f"risks network --graph {edges} --infectives 1,9 --p 1/2", code=2).output
