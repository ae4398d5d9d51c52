"""The errors that users catch, and helpers that word them."""

import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_quiet = ContextVar("is_quiet", default=False)


class ExactsizeError(Exception):
    """The base of every error that exactsize raises on purpose."""


class ModelError(ExactsizeError, ValueError):
    """A model, or an argument that goes with it, is not valid."""


class DataError(ExactsizeError, ValueError):
    """Data, or a saved law, cannot be read."""


class TooLargeError(ExactsizeError):
    """The work is past a documented limit."""


class PrecisionError(ExactsizeError):
    """The answer cannot be given as exactly as was asked."""


class ExactsizeWarning(UserWarning):
    """An input could mean two things, and the answer depends on which. It says how to be explicit."""


class Failure(ExactsizeError):
    """What stands in a sweep's results where ``model`` raised ``error``."""

    def __init__(self, model: object, error: BaseException) -> None:
        super().__init__(model, error)
        self.model: Any = model
        self.error = self.__cause__ = error

    def __str__(self) -> str:
        return f"{self.model!r} failed with {type(self.error).__name__}: {self.error}"


class OversizedInputError(ModelError, TooLargeError):
    """A parameter is too large even to write down."""


class NoLimitError(ModelError):
    """A large-population limit does not exist for this model. `compare` lists the reason alone."""

    def __init__(self, what: str, reason: str = "") -> None:
        super().__init__(f"there is no {what}: {reason}" if reason else what)
        self.reason = reason or what


class MissingExtraError(ExactsizeError, ImportError):
    """An optional dependency is not installed."""


for _public in (ExactsizeError, ModelError, DataError, TooLargeError, PrecisionError, Failure, ExactsizeWarning):
    _public.__module__ = "exactsize"  # tracebacks and pickles then show the name that users import


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Open the message of any of our errors with the parameter or file at fault."""
    try:
        yield
    except ExactsizeError as error:
        raise type(error)(f"{subject}: {error}") from None


def warn(message: str) -> None:
    """An `ExactsizeWarning`, at the line of the user's own code that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "exactsize":
        frame, level = frame.f_back, level + 1
    if not is_quiet():
        warnings.warn(message, ExactsizeWarning, stacklevel=level)


def is_quiet() -> bool:
    return _is_quiet.get()


@contextmanager
def quietly() -> Iterator[None]:
    """For building again what the user has already been warned of. Other threads still warn."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def optional(library: str, purpose: str) -> Any:
    """Import a library that only an extra installs."""
    try:
        return importlib.import_module(library)
    except ImportError:
        raise MissingExtraError(f"{purpose} needs {library}; install it with: pip install {library}") from None


def quoted(value: object, most: int = 60) -> str:
    """Show a user's value briefly, with control characters escaped."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # too many digits, or nested too deeply, to print
        return f"a very large {type(value).__name__}"
    return text if len(text) <= most else text[: most - 3] + "..."


def unknown(kind: str, name: object, choices: Iterable[str], hint: str = "") -> str:
    """Word the complaint about an unknown name, with the nearest known one unless there is a better hint."""
    from difflib import get_close_matches

    known = list(choices)
    nearest = get_close_matches(name[:100].lower(), known, n=1) if isinstance(name, str) else []
    hint = hint or (f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}")
    return f"unknown {kind} {quoted(name)}; {hint}"
