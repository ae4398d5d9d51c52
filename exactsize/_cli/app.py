"""The program: its commands, and how it ends."""

import importlib
import io
import os
import sys
from typing import Any, NoReturn

import click

from exactsize import __version__
from exactsize._cli.options import in_flags
from exactsize._errors import ExactsizeError

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141
_COMMANDS = ("final-size", "generations", "branching", "compare", "simulate", "verify", "fit")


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


def _leave(message: str, code: int) -> NoReturn:
    print(f"exactsize: {message}", file=sys.stderr)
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
