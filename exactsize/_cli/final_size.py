"""``exactsize final-size``."""

from collections.abc import Sequence
from typing import Any

import click

from exactsize._arithmetic import parameters
from exactsize._cli import options
from exactsize._cli.model_flags import ModelWords
from exactsize._errors import ModelError
from exactsize._finite.final_size import final_size
from exactsize._law import document, render, sheet
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning
from exactsize._models.inputs.labels import split_names


@options.model_command
@options.ARITHMETIC
@options.DIGITS
@click.option("--total", is_flag=True, help="Give the law of the total over groups or types.")
@click.option("--marginal", metavar="GROUPS", multiple=True, help="Give the law of this group, or of these together.")
@click.option("--at-least", "least", metavar="K", multiple=True, help="Also give the chance of K or more cases.")
@click.option("--up-to", metavar="K", help="For sirs, whose people can be infected again: cut the law at K.")
@click.option("--generations", metavar="T", help="Count only the cases of T generations.")
@options.LOG
@options.LIMIT
def command(
    words: ModelWords,
    destination: options.Destination,
    total: bool,
    marginal: tuple[str, ...],
    least: tuple[str, ...],
    log: bool,
    **keywords: Any,
) -> None:
    """The law of the number of susceptibles who are ever infected."""
    model, bounds = words.model(), [parameters.count(k, "--at-least") for k in least]
    groups = chosen_groups(model, marginal, total)
    law = final_size(model, progress=options.on_terminal(), **keywords)
    deliver(law.total(*groups) if total or groups else law, destination, log, bounds, keywords["digits"] is not None)


def chosen_groups(model: Any, marginal: Sequence[str], total: bool) -> list[str]:
    """A wrong name is refused before the work."""
    if marginal and total:
        raise ModelError("give --total or --marginal, not both")
    names = [name for word in marginal for name in ([word] if word in model.groups else split_names(word))]
    Meaning("", "cases", model.groups).axes(names)
    return names


def deliver(law: Distribution, destination: options.Destination, log: bool, bounds: list[int], in_full: bool) -> None:
    total = law.total() if bounds else law
    if law.up_to is not None and max(bounds, default=0) > law.up_to + 1:
        raise ModelError(f"--at-least lies beyond {law.up_to}, where the law was cut; pass a larger up_to")
    chances = {k: total._sums.tail(k - 1, upper=True) for k in bounds}
    what = total._meaning.quantity + " in all" * (law._meaning.width > 1)
    answers = [
        f"The probability of at least {k:,} {what} is {sheet.probability_text(chance, total._promise)}."
        for k, chance in chances.items()
    ]

    def table(cumulative: bool) -> sheet.Sheet:
        listing = sheet.tabulate(law._for_display(), sheet.MOST_PRINTED_ROWS, in_full or not cumulative, cumulative)
        listing.notes += answers
        return listing

    tails = {"at_least": {k: total._promise.decimal(chance) for k, chance in chances.items()}} if bounds else {}
    writers = {
        "table": lambda: render.text(table(cumulative=True)),
        "latex": lambda: render.latex(table(cumulative=False)),
        "csv": lambda: document.csv_text(document.csv_rows(law)),
        "json": lambda: document.json_text(law, tails),
    }
    destination.deliver(writers, lambda: law.plot(log=log))
    for answer in answers if destination.format == "csv" else ():
        options.say(answer)
