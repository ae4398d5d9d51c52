"""The flags that commands share, and where their results go."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from exactsize._cli.model_flags import read_model
from exactsize._errors import DataError, ModelError, unknown
from exactsize._models.model import Model
from exactsize._output import check_destination, write_whole

FORMATS = {"table": ".txt", "csv": ".csv", "json": ".json", "latex": ".tex"}
PICTURES = ("png", "pdf", "svg", "jpg", "jpeg", "eps")

Words = Annotated[
    list[str],
    typer.Argument(metavar="MODEL [FLAGS]", help="A model file, or a model's name and its keywords as flags."),
]
Arithmetic = Annotated[str, typer.Option(metavar="NAME", help="auto, symbolic, exact, certified or float.")]
Digits = Annotated[str | None, typer.Option(metavar="N", help="Certify this many digits.")]
Limit = Annotated[
    float, typer.Option(metavar="X", help="Allow X times the usual 5 minutes and 2 GB of estimated work.")
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format", metavar="NAME", help="table, csv, json or latex. By default as --output ends, else table."
    ),
]
Output = Annotated[str | None, typer.Option(metavar="FILE", help="Write the result here, not to standard output.")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Draw the result as a .png, .pdf or .svg file.")]
Log = Annotated[bool, typer.Option("--log", help="Use a logarithmic scale in the plot.")]


def model_of(context: typer.Context, words: list[str]) -> Model:
    return read_model(words, (flag for option in context.command.params for flag in option.opts if flag[0] == "-"))


def on_terminal() -> bool:
    return sys.stderr.isatty()


@dataclass(frozen=True)
class Destination:
    format: str
    output: str | None
    plot: str | None

    @classmethod
    def read(cls, format: str | None, output: str | None, plot: str | None) -> "Destination":
        """Checked before the work starts, so that none of it is lost."""
        output = None if output == "-" else output
        suffix = Path(output or "").suffix.lower()
        format = format or next((name for name, ending in FORMATS.items() if ending == suffix), "table")
        if format.lower() not in FORMATS:
            raise ModelError(unknown("format", format, FORMATS))
        for path in (output, plot):
            if path is not None:
                check_destination(path)
        if plot is not None and _ending(plot) not in PICTURES:
            raise DataError(f"--plot must end in one of {', '.join('.' + ending for ending in PICTURES)}; got {plot!r}")
        if plot is not None and output is not None and Path(plot).resolve() == Path(output).resolve():
            raise DataError("--plot and --output name the same file")
        return cls(format.lower(), output, plot)

    def deliver(self, writers: Mapping[str, Callable[[], str]], draw: Callable[[], Any]) -> None:
        text = writers[self.format]().removesuffix("\n") + "\n"
        image = None if self.plot is None else _picture(draw, _ending(self.plot))
        if self.output is not None:
            write_whole(self.output, text.encode())
        if self.plot is not None and image is not None:
            write_whole(self.plot, image)
        if self.output is None:
            sys.stdout.write(text)


def _ending(path: str) -> str:
    return Path(path).suffix.lower().lstrip(".")


def _picture(draw: Callable[[], Any], ending: str) -> bytes:
    import matplotlib

    matplotlib.use("agg")
    from exactsize._plots.canvas import picture

    return picture(draw(), ending)
