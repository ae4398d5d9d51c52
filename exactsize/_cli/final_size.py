"""``exactsize final-size``."""

from typing import Any

import click

from exactsize._cli import options
from exactsize._cli.model_flags import ModelWords
from exactsize._errors import ModelError
from exactsize._finite.final_size import final_size
from exactsize._law import document, render, sheet
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning


@options.model_command
@options.ARITHMETIC
@options.DIGITS
@click.option("--total", is_flag=True, help="Give the law of the total over groups or types.")
@click.option("--marginal", metavar="GROUP", help="Give the law of this group alone.")
@click.option("--generations", metavar="T", help="Count only the cases of T generations.")
@options.LOG
@options.LIMIT
def command(
    words: ModelWords, destination: options.Destination, total: bool, marginal: str | None, log: bool, **keywords: Any
) -> None:
    """The law of the number of susceptibles who are ever infected."""
    model = words.model()
    if marginal is not None:
        if total:
            raise ModelError("give --total or --marginal, not both")
        Meaning("", "", model.groups).axis(marginal)  # a wrong name is refused before the work
    law = final_size(model, progress=options.on_terminal(), **keywords)
    deliver(law.total() if total else law if marginal is None else law.marginal(marginal), destination, log)


def deliver(law: Distribution, destination: options.Destination, log: bool) -> None:
    writers = {
        "table": lambda: render.text(sheet.tabulate(law._for_display(), sheet.MOST_PRINTED_ROWS)),
        "latex": law.to_latex,
        "csv": lambda: document.csv_text(document.csv_rows(law)),
        "json": lambda: document.json_text(law),
    }
    destination.deliver(writers, lambda: law.plot(log=log))
