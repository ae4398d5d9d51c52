"""The program: its commands, and how it ends."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from exactsize import __version__
from exactsize._cli.options import fitted_to, in_flags, say
from exactsize._errors import ExactsizeError, ExactsizeWarning

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141
_COMMANDS = (
    "final-size",
    "scan",
    "risks",
    "generations",
    "time",
    "branching",
    "community",
    "compare",
    "simulate",
    "verify",
    "fit",
    "serve",
)


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Only the command that runs is loaded."""
        name = cmd_name.replace("_", "-")
        return (
            importlib.import_module(f"exactsize._cli.{name.replace('-', '_')}").command if name in _COMMANDS else None
        )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                with _speaking_to_people():
                    return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except ExactsizeError as error:
            _leave(f"error: {in_flags(str(error))}", BAD_INPUT)
        except MemoryError:
            _leave("error: this machine ran out of memory", BAD_INPUT)
        except KeyboardInterrupt:
            _leave("interrupted", INTERRUPTED)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails to flush it again
            if isinstance(error, BrokenPipeError):
                sys.exit(CLOSED_PIPE)
            _leave(f"error: cannot write the result: {error.strerror}", BAD_INPUT)


@contextmanager
def _speaking_to_people() -> Iterator[None]:
    """Prose fits the terminal, and each of our warnings is said once, in the words of the command line."""
    said, usual = set[str](), warnings.showwarning

    def show(message: Any, category: Any, *place: Any, **more: Any) -> None:
        if not issubclass(category, ExactsizeWarning):
            usual(message, category, *place, **more)
        elif str(message) not in said:
            said.add(str(message))
            say(f"warning: {in_flags(str(message))}")

    with fitted_to(sys.stdout), warnings.catch_warnings(action="always", category=ExactsizeWarning):
        warnings.showwarning = show
        yield


def _leave(message: str, code: int) -> NoReturn:
    say(message)
    sys.exit(code)


@click.group(cls=_Program)
@click.version_option(__version__, message="exactsize %(version)s")
def app() -> None:
    """The exact distribution of an outbreak's final size.

    \b
    exactsize final-size reed-frost --susceptibles 4 --p 1/5
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may not have every letter of a group's name
    app(prog_name="exactsize")
