"""``exactsize time``."""

import json
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import click

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import symbols_of
from exactsize._cli import options
from exactsize._cli.final_size import deliver
from exactsize._cli.model_flags import ModelWords
from exactsize._errors import ModelError, PrecisionError, TooLargeError
from exactsize._finite.at_time import at_time
from exactsize._finite.calendar import laws, snapshot, stages
from exactsize._law import document, render, sheet
from exactsize._law.continuous import ContinuousLaw
from exactsize._law.distribution import Distribution
from exactsize._planning.budget import Request, need_numbers

_Gaps: TypeAlias = defaultdict[str, list[str]]  # what is left out, for each reason

_LEVELS = {f"{percent}%": Fraction(percent, 100) for percent in (5, 25, 50, 75, 95)}
_FIGURES = 6
_PLOTTED_MASS = Fraction(99, 100)  # the curve goes on until so many outbreaks are over
_PLOTTED_TIMES = 80
_QUANTITIES = {"peak": laws.peak, "end time": laws.end_time, "severity": laws.severity}
_DEFINITIONS = {
    "peak": "The peak is the most who are infectious at once.",
    "end time": "The end time is when nobody is left latent or infectious.",
    "severity": "The severity is the total time spent infectious.",
}


@dataclass(frozen=True)
class _Row:
    """Each value has its text in full, and for a table."""

    cells: dict[str, tuple[str, str]]
    exactness: str


@options.model_command
@options.ARITHMETIC
@options.DIGITS
@click.option("--time", "t", metavar="T", help="Give instead the law of the cases and the infectious at time T.")
@click.option("--peak-at-least", "least", metavar="K", multiple=True, help="Also the chance of a peak of K or more.")
@click.option("--until", metavar="T", help="End the plot at time T; by default, when 99% of outbreaks are over.")
@options.LIMIT
def command(
    words: ModelWords,
    destination: options.Destination,
    t: str | None,
    least: tuple[str, ...],
    until: str | None,
    **keywords: Any,
) -> None:
    """The peak, end time and severity, and the epidemic curve."""
    model, bounds = words.model(), [parameters.count(k, "--peak-at-least") for k in least]
    request = Request.read(progress=options.on_terminal(), **keywords)
    if until is not None and destination.plot is None:
        raise ModelError("--until is where a plot ends; give --plot FILE too")
    if t is None:
        _summarise(model, destination, bounds, until, request, keywords | {"progress": request.progress})
    elif bounds or until is not None:
        raise ModelError("--time gives the law at one time; it goes with neither --peak-at-least nor --until")
    else:
        law = at_time(model, t, progress=request.progress, **keywords)
        deliver(law, destination, False, [], keywords["digits"] is not None)


def _summarise(
    model: Any,
    destination: options.Destination,
    bounds: list[int],
    until: str | None,
    request: Request,
    keywords: dict[str, Any],
) -> None:
    epidemic, end = stages.one_group(model, "time"), None if until is None else parameters.positive(until, "--until")
    if is_drawn := destination.plot is not None:
        stages.in_time(epidemic)  # so that a refusal comes before the work
        need_numbers(model.symbols | symbols_of(end or Fraction(1)))
    found, gaps = _solve(model, keywords, needed=["peak"] * bool(bounds) + ["end time"] * (is_drawn and end is None))
    if is_drawn:
        last = found["end time"]._float_quantile(_PLOTTED_MASS) if end is None else checked.to_float(end)
        times = [(last or 1.0) * k / _PLOTTED_TIMES for k in range(_PLOTTED_TIMES + 1)]
        curves = snapshot.plan_curves(stages.in_time(epidemic), times, request)
    rows = {name: _row(name, law, gaps) for name, law in found.items()}
    peak: Any = found.get("peak")
    chances = {k: peak._sums.tail(k - 1, upper=True) for k in bounds}
    notes = [
        f"The probability of a peak of at least {k:,} is {sheet.probability_text(chance, peak._promise)}."
        for k, chance in chances.items()
    ] + [f"This leaves out {' and '.join(parts)}: {options.in_flags(reason)}." for reason, parts in gaps.items()]

    def as_json() -> str:
        content: dict[str, Any] = {"model": model.to_dict(), "notes": notes}
        for name, row in rows.items():
            content[name.replace(" ", "_")] = {"exactness": row.exactness} | {k: v for k, (v, _) in row.cells.items()}
        if peak is not None:
            content["peak"]["at_least"] = {k: peak._promise.decimal(chance) for k, chance in chances.items()}
            content["peak"]["law"] = document.to_document(peak)
        return json.dumps(content)

    def draw() -> Any:
        from exactsize._plots.curve import draw

        title = f"The epidemic curve, over all outbreaks, minor ones included\n{model.caption}"
        return draw(times, request.run(curves, "Epidemic curve"), title)

    writers = {
        "table": lambda: render.text(_tabulate(model, rows, notes)),
        "latex": lambda: render.latex(_tabulate(model, rows, notes)),
        "csv": lambda: document.csv_text(_grid(rows, in_full=True)),
        "json": as_json,
    }
    destination.deliver(writers, draw)
    for note in notes if destination.format == "csv" else ():
        options.say(note)


def _solve(model: Any, keywords: dict[str, Any], needed: list[str]) -> tuple[dict[str, Any], _Gaps]:
    """The laws that can be had, and why the others cannot."""
    found, gaps, refusals = {}, defaultdict(list), []
    for name, solve in _QUANTITIES.items():
        try:
            found[name] = solve(model, **keywords)
        except (ModelError, TooLargeError) as refusal:
            if name in needed:
                raise
            gaps[str(refusal)].append(f"the {name}")
            refusals.append(refusal)
    if not found:
        raise refusals[0]
    return found, gaps


def _row(name: str, law: Distribution | ContinuousLaw, gaps: _Gaps) -> _Row:
    promise = law._promise
    if isinstance(law, ContinuousLaw):
        (mean, variance), exactness, figures = law._moments, law._exactness, min(law._moment_figures, _FIGURES)
    else:
        mean, variance = law._sums.moment((1,)), law._sums.covariance(0, 0)
        exactness, figures = promise.words(), _FIGURES

    def texts(value: Any, promise: Any, figures: int) -> tuple[str, str]:
        brief = sheet.formula(value, promise) if promise.name == "symbolic" else sheet.short(value, promise, figures)
        return promise.decimal(value), brief

    cells = {"mean": texts(mean, promise, figures), "variance": texts(variance, promise, figures)}
    try:
        for column, level in () if law.model.symbols else _LEVELS.items():
            if isinstance(law, ContinuousLaw):
                cells[column] = texts(law.quantile(level), law._tail_promise, _FIGURES)
            else:
                cells[column] = (text := _count_quantile(law, level)), text
    except (ModelError, PrecisionError, TooLargeError) as refusal:
        gaps[str(refusal)].append(f"quantiles of the {name}")
    return _Row(cells, exactness)


def _count_quantile(law: Distribution, level: Fraction) -> str:
    """Certified digits cannot settle a tie, and with a whole R0 the chance of no cases often makes one."""
    try:
        return str(law.quantile(level))
    except PrecisionError:
        return " or ".join(str(law.quantile(level * (1 + side * law.error_bound))) for side in (-1, 1))


def _grid(rows: dict[str, _Row], in_full: bool) -> list[list[str]]:
    columns = max((list(row.cells) for row in rows.values()), key=len)
    lines = ([name, *(row.cells.get(x, ("", ""))[not in_full] for x in columns)] for name, row in rows.items())
    ends = [["exactness"], *([row.exactness] for row in rows.values())]
    return [line + end * in_full for line, end in zip([["quantity", *columns], *lines], ends, strict=True)]


def _tabulate(model: Any, rows: dict[str, _Row], notes: list[str]) -> sheet.Sheet:
    columns, *lines = _grid(rows, in_full=False)
    heading = [*str(model).splitlines(), "", " ".join(_DEFINITIONS[name] for name in rows)]
    promises = [f"For the {name}, {'arithmetic is ' * (name == 'peak')}{row.exactness}." for name, row in rows.items()]
    rounding = [f"Values are rounded to at most {_FIGURES} figures. The CSV and JSON formats give more."]
    return sheet.Sheet(heading, columns, lines, notes + promises + rounding * (not model.symbols), counts=0)
