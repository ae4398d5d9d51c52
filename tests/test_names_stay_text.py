"""Users' names are shown as they are, and run nowhere."""

import csv
import io
import json
import re

import pytest

import exactsize as es
from tests.command import run

PAIRS = [("=1+1", "<b>"), ("[red]", "a_b%"), ("$x", r"$\bad$")]
COMMANDS = ["final-size", "generations", "branching --up-to 2", "compare", "simulate --seed 1", "verify", "fit"]


def model_of(names):
    return es.sir(susceptibles=(2, 2), infectives=(1, 1), groups=names, rate=[[2, 1], [1, 2]])


def households(names):
    header = [f"{role}_{name}" for role in ("susceptibles", "infectives", "cases") for name in names]
    return ",".join(header) + "\n2,2,1,1,0,1\n2,2,1,1,2,1\n2,2,1,1,0,0\n"


@pytest.mark.parametrize("names", PAIRS)
@pytest.mark.parametrize("command", COMMANDS)
def test_every_format_of_every_command(command, names, tmp_path):
    (path := tmp_path / "model.json").write_text(json.dumps(model_of(names).to_dict()))
    name, _, flags = command.partition(" ")
    line, stdin = f"{name} {path} {flags}", None
    if name == "verify":
        stdin = run(f"simulate {path} --seed 1 --format csv").stdout
    if name == "fit":
        line, stdin = "fit sir --rate 1 --estimate susceptibility", households(names)
    table = run(f"{line} --plot {tmp_path / 'plot.png'}", stdin=stdin).stdout
    assert names[1] in table or name == "verify"
    cells = (cell for row in csv.reader(io.StringIO(run(f"{line} --format csv", stdin=stdin).stdout)) for cell in row)
    assert not any(re.match(r"[=+@]|-\D", cell) for cell in cells)
    assert json.loads(run(f"{line} --format json", stdin=stdin).stdout)
    latex = [row for row in run(f"{line} --format latex", stdin=stdin).stdout.splitlines() if not row.startswith("%")]
    assert not any(re.search(r"<b>|\[red\]|[^\\][_%]|[^\\]\$x|\\bad", row) for row in latex)


@pytest.mark.parametrize("names", PAIRS)
def test_notebook_displays(names):
    model = model_of(names)
    results = [es.final_size(model), es.step(model), es.compare(model), es.branching(model).progeny(2)]
    results.append(es.fit(io.StringIO(households(names)), es.sir, estimate=["susceptibility"], rate=1))
    for html in (result._repr_html_() for result in results):
        assert "<b>" not in html and "mathjax_ignore" in html and names[1].replace("<b>", "&lt;b&gt;") in html
