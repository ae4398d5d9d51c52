"""``exactsize final-size``."""

from typing import Annotated

import typer

from exactsize._cli import options
from exactsize._errors import ModelError
from exactsize._finite.final_size import final_size
from exactsize._law import document, render, sheet
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning


def command(
    context: typer.Context,
    words: options.Words,
    arithmetic: options.Arithmetic = "auto",
    digits: options.Digits = None,
    total: Annotated[bool, typer.Option("--total", help="Give the law of the total over groups or types.")] = False,
    marginal: Annotated[str | None, typer.Option(metavar="GROUP", help="Give the law of this group alone.")] = None,
    generations: Annotated[int | None, typer.Option(metavar="T", help="Count only the cases of T generations.")] = None,
    format: options.Format = None,
    output: options.Output = None,
    plot: options.Plot = None,
    log: options.Log = False,
    limit: options.Limit = 1,
) -> None:
    """The law of the number of susceptibles who are ever infected."""
    model = options.model_of(context, words)
    destination = options.Destination.read(format, output, plot)
    if marginal is not None:
        if total:
            raise ModelError("give --total or --marginal, not both")
        Meaning("", "", model.groups).axis(marginal)  # a wrong name is refused before the work
    law = final_size(
        model,
        generations=generations,
        arithmetic=arithmetic,
        digits=digits,
        limit=limit,
        progress=options.on_terminal(),
    )  # type: ignore[arg-type]
    deliver(law.total() if total else law if marginal is None else law.marginal(marginal), destination, log)


def deliver(law: Distribution, destination: options.Destination, log: bool) -> None:
    writers = {
        "table": lambda: render.text(sheet.tabulate(law._for_display(), sheet.MOST_PRINTED_ROWS)),
        "latex": law.to_latex,
        "csv": lambda: document.csv_text(document.csv_rows(law)),
        "json": lambda: document.json_text(law),
    }
    destination.deliver(writers, lambda: law.plot(log=log))
