"""Keywords as users give them: checking their names, and reading their shapes."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from exactsize._arithmetic.parameters import library_of
from exactsize._arithmetic.syntax import parse
from exactsize._errors import ModelError, concerning, quoted, unknown

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def checked_keywords(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Turn a misspelt or missing keyword into a `ModelError`, whether it came from Python, text or a file."""
    signature = inspect.signature(function)
    known = [name for name in signature.parameters if name != "self"]
    owner = function.__qualname__.partition(".")[0]

    @wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        try:
            return function(*arguments, **keywords)
        except TypeError:
            for keyword in keywords:
                if keyword not in known:
                    raise ModelError(unknown(f"{owner} keyword", keyword, known)) from None
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise ModelError(f"{owner}: {error}; its keywords are {', '.join(known)}") from None
            raise

    return checked


def spelt_plainly(name: str) -> str:
    """The form in which names are matched: ``Reed_Frost`` is ``reed-frost``."""
    return "".join(character for character in name.lower() if character not in "-_ ")


def unpacked(value: Any, name: str) -> Any:
    """Parse text, and turn any kind of sequence into a tuple. Anything else is a scalar, and stays as it is."""
    if isinstance(value, str):
        with concerning(name):
            return parse(value)
    library = library_of(value)
    if library == "pandas":
        return tuple(value.to_numpy())
    if library == "numpy" and getattr(value, "ndim", 0) > 0:
        return tuple(value.A if type(value).__name__ == "matrix" else value)
    if library in ("sympy", "mpmath") and hasattr(value, "tolist"):
        return tuple(value.tolist() if value.cols > 1 else value)
    is_sequence = isinstance(value, Sequence) and not isinstance(value, bytes | Mapping)
    if is_sequence and isinstance(value, range) and value[10**6 :]:
        raise ModelError(f"{name} has more than a million entries")
    return tuple(value) if is_sequence else value


def vector(value: Any, size: int, name: str, read: Callable[[Any, str], _Result], per: str) -> tuple[_Result, ...]:
    """One entry for each group or type. A scalar stands for all of them."""
    value = unpacked(value, name)
    if not isinstance(value, tuple):
        return (read(value, name),) * size
    if len(value) != size:
        wanted = "a single value" if size == 1 else f"one value, or {size}: one per {per}"
        raise ModelError(f"{name} must be {wanted}; got {shape_of(value)}")
    return tuple(read(entry, f"{name}[{i}]" if size > 1 else name) for i, entry in enumerate(value))


def shape_of(value: tuple[Any, ...]) -> str:
    rows = [unpacked(row, "a row") for row in value]
    lengths = [len(row) if isinstance(row, tuple) else 1 for row in rows]
    if not any(isinstance(row, tuple) for row in rows):
        return f"a list of {len(value)}"
    if len(set(lengths)) == 1:
        return f"{len(value)} x {lengths[0]}"
    return "rows of lengths " + ", ".join(map(str, lengths[:20]))


def single(values: tuple[Any, ...]) -> Any:
    """One group takes and returns scalars."""
    return values[0] if len(values) == 1 else values


def read_flag(value: Any, name: str) -> bool:
    spelling = str(value).strip().lower() if isinstance(value, bool | str) or library_of(value) == "numpy" else ""
    if spelling not in ("true", "false"):
        raise ModelError(f"{name} must be true or false; got {quoted(value)}")
    return spelling == "true"
