"""The program: its commands, and how it ends."""

import io
import os
import re
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from exactsize import __version__
from exactsize._cli import final_size, generations
from exactsize._cli.model_flags import models_help
from exactsize._errors import ExactsizeError

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141
_COMMANDS: dict[str, Callable[..., None]] = {"final-size": final_size.command, "generations": generations.command}
_KEYWORD = re.compile(r'(?<=pass )(\w+)="?([\w.+]+)"?|(?<=, or )(digits|arithmetic|limit)="?([\w.+]+)"?')

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"exactsize {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The exact distribution of an outbreak's final size.

    \b
    exactsize final-size reed-frost --susceptibles 4 --p 1/5
    """


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*arguments: Any, **keywords: Any) -> None:
        try:
            command(*arguments, **keywords)
            sys.stdout.flush()
        except ExactsizeError as error:
            _leave(f"error: {_in_flags(str(error))}", BAD_INPUT)
        except MemoryError:
            _leave("error: this machine ran out of memory", BAD_INPUT)
        except KeyboardInterrupt:
            _leave("interrupted", INTERRUPTED)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails to flush it again
            if isinstance(error, BrokenPipeError):
                raise typer.Exit(CLOSED_PIPE) from None
            _leave(f"error: cannot write the result: {error.strerror}", BAD_INPUT)

    return run


def _in_flags(message: str) -> str:
    """Advice such as ``pass digits=30`` in the words of the command line."""
    return _KEYWORD.sub(lambda match: "--{} {}".format(*filter(None, match.groups())), message)


def _leave(message: str, code: int) -> None:
    print(f"exactsize: {message}", file=sys.stderr)
    raise typer.Exit(code)


for _name, _command in _COMMANDS.items():
    _settings = {"ignore_unknown_options": True}  # those are the model's keywords
    app.command(_name, context_settings=_settings, epilog=models_help())(_with_exit_codes(_command))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may not have every letter of a group's name
    app(prog_name="exactsize")
