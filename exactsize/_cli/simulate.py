"""``exactsize simulate``."""

import json
from typing import Any

import click
import numpy as np

from exactsize._arithmetic import parameters
from exactsize._cli import options
from exactsize._cli.model_flags import ModelWords
from exactsize._errors import ModelError
from exactsize._law import document, render
from exactsize._law.meaning import Meaning
from exactsize._law.sheet import Sheet
from exactsize._simulation.simulate import read_seed, simulate, simulate_generations


@options.model_command
@click.option("--runs", default="1000", metavar="N", help="How many; by default 1,000.")
@click.option("--seed", metavar="N", help="By default a fresh one, which the table states.")
@click.option("--generations", metavar="T", help="Give the cases of generations 0 to T, not the final size.")
@click.option("--time", "t", metavar="T", help="Stop a simple epidemic at this time.")
@click.option("--up-to", metavar="K", help="Stop a branching process once its progeny passes K.")
@options.LIMIT
def command(
    words: ModelWords,
    destination: options.Destination,
    seed: Any,
    generations: Any,
    t: Any,
    up_to: Any,
    **keywords: Any,
) -> None:
    """Random outbreaks, drawn from the model's mechanism."""
    model = words.model()
    seed = read_seed(None) % 10**9 if seed is None else parameters.count(seed, "--seed")
    keywords |= {"seed": seed, "progress": options.on_terminal()}
    meaning = Meaning("", "cases", model.groups)
    if generations is None:
        cases = simulate(model, t=t, up_to=up_to, **keywords)
    elif t is None and up_to is None:
        cases = simulate_generations(model, generations, **keywords)
    else:
        raise ModelError("--generations goes with neither --time nor --up-to")
    rows = cases.reshape(-1, meaning.width)
    labels = [] if generations is None else ["run", "generation"]
    if labels:
        rows = np.column_stack([*np.indices(cases.shape[:2]).reshape(2, -1), rows])
    heading = [*str(model).splitlines(), "", f"{len(cases):,} runs, with seed {seed}."]

    def table() -> Sheet:
        outcomes, counts = np.unique(rows[:, bool(labels) :], axis=0, return_counts=True)
        columns = [*labels[1:], *meaning.columns, "count"]
        return Sheet(heading, columns, np.column_stack([outcomes, counts]).astype(str).tolist(), counts=len(columns))

    def draw() -> Any:
        from exactsize._plots.runs import draw

        return draw(cases.reshape(len(cases), -1, meaning.width).sum(axis=2), f"{heading[0]}\n{heading[-1]}")

    writers = {
        "table": lambda: render.text(table()),
        "latex": lambda: render.latex(table()),
        "csv": lambda: document.csv_text([[*labels, *meaning.columns], *rows.tolist()]),
        "json": lambda: json.dumps({"model": model.to_dict(), "seed": seed, "cases": cases.tolist()}),
    }
    destination.deliver(writers, draw)
