"""``exactsize generations``."""

import json
from typing import Any

import click

from exactsize._arithmetic import parameters
from exactsize._cli import options
from exactsize._cli.model_flags import ModelWords
from exactsize._finite.generations.course import CourseReader, plan
from exactsize._law import document, render, sheet
from exactsize._law.distribution import Distribution
from exactsize._models.model import check_model
from exactsize._planning.budget import Request

_MOST_CASE_COLUMNS = 6
_MOST_ROWS_IN_FULL = 12
_FIGURES = 6


@options.model_command
@options.ARITHMETIC
@options.DIGITS
@click.option("--up-to", metavar="T", help="Stop after generation T.")
@options.LOG
@options.LIMIT
def command(words: ModelWords, destination: options.Destination, up_to: str | None, log: bool, **keywords: Any) -> None:
    """The law of the number of cases in each generation."""
    model, request = check_model(words.model()), Request.read(progress=options.on_terminal(), **keywords)
    last = sum(model.population.susceptibles) + 1
    last = last if up_to is None else min(last, parameters.count(up_to, "--up-to"))

    def read(reader: CourseReader) -> tuple[list[Distribution], Distribution]:
        return [reader.generation(t) for t in range(len(reader.course.cases))[: last + 1]], reader.duration()

    laws, duration = request.run(plan(model, last, read, request), "Generations")
    writers = {
        "table": lambda: render.text(_tabulate(laws, duration)),
        "latex": lambda: render.latex(_tabulate(laws, duration)),
        "csv": lambda: document.csv_text(_rows(laws)),
        "json": lambda: json.dumps({"generations": list(map(document.to_document, laws))}),
    }
    destination.deliver(writers, lambda: _draw(laws, log))


def _rows(laws: list[Distribution]) -> list[list[Any]]:
    tables = list(map(document.csv_rows, laws))
    return [["generation", *tables[0][0]], *([t, *row] for t, table in enumerate(tables) for row in table[1:])]


def _worth_showing(laws: list[Distribution]) -> list[Distribution]:
    if len(laws) <= _MOST_ROWS_IN_FULL or laws[0].arithmetic == "symbolic":
        return laws
    alive = (sum(p for k, p in law.total()._floats.items() if k) for law in laws)
    return laws[: max((t for t, chance in enumerate(alive) if chance >= 1e-6), default=0) + 2]


def _tabulate(laws: list[Distribution], duration: Distribution) -> sheet.Sheet:
    shown, meaning = _worth_showing(laws), laws[0]._meaning
    promise = max((law._promise for law in laws), key=lambda each: getattr(each, "error_bound", 0))
    is_symbolic, most = promise.name == "symbolic", max(laws[-1].total())
    listed = range(most + 1 if most < _MOST_CASE_COLUMNS and not is_symbolic else 0)

    def cell(value: Any) -> str:
        return sheet.formula(value, promise) if is_symbolic else sheet.short(value, promise, _FIGURES)

    rows = []
    for t, law in enumerate(shown):
        means = [law._sums.expectation(lambda k, i=i: k[i]) for i in range(meaning.width)]  # type: ignore[misc]
        chances = [law._sums.probability(lambda k, size=size: sum(k) == size) for size in listed]  # type: ignore[misc]
        rows.append([str(t), *map(cell, [law._sums.probability(any), duration._stored(t), *means, *chances])])
    columns = [
        "generation",
        "P(any cases)",
        "P(ends here)",
        *(f"mean {meaning.label(i)}" for i in range(meaning.width)),
    ]
    notes = (
        []
        if is_symbolic
        else [f"Values are rounded to {_FIGURES} figures. The CSV and JSON formats give each law in full."]
    )
    if len(shown) < len(laws):
        notes.append("Each later generation has cases with probability under 1e-6.")
    heading = [
        *str(laws[0].model).splitlines(),
        "",
        f"Cases by generation. In each law, arithmetic is {promise.words()}.",
    ]
    return sheet.Sheet(heading, columns + [f"P({size})" for size in listed], rows, notes)


def _draw(laws: list[Distribution], log: bool) -> Any:
    from exactsize._law.picture import masses
    from exactsize._plots.generations import draw

    totals = [law.total() for law in (laws if log else _worth_showing(laws))]
    means = [sum(k * law._floats[k] for k in law) for law in totals]
    title = f"Cases by generation ({laws[0].arithmetic})\n{laws[0].model.caption}"
    return draw([masses(law, log) for law in totals], means, log, title)
