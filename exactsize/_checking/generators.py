"""Which generator a simulator is written for: NumPy's, which it is given first, or Python's own."""

import numbers
import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

_ONLY_PYTHONS = set(dir(random.Random)) - set(dir(np.random.Generator))

_Result = TypeVar("_Result")


class WantsPythons(Exception):
    """Every run then starts afresh. To change only those that asked would select runs by their path, and bias them.

    Its argument is the simulator's error, if that may be a fault of its own after all.
    """


def with_either(attempt: Callable[[bool], _Result]) -> _Result:
    """``attempt(is_pythons)``, with NumPy's generator and then, if need be, with Python's."""
    try:
        return attempt(False)
    except WantsPythons as wish:
        (doubt,) = wish.args
    try:
        return attempt(True)
    except Exception as error:
        is_for_numpy = isinstance(error, AttributeError | TypeError)  # a method, or a keyword, that Python lacks
        raise doubt if doubt is not None and is_for_numpy else error from None


@dataclass(frozen=True)
class Source:
    """Of a generator for each run."""

    seed: tuple[int, ...]
    is_pythons: bool = False

    def generator(self, run: int) -> Any:
        return random.Random(self._entropy(run)) if self.is_pythons else np.random.default_rng([*self.seed, run])

    def code(self, run: int | str) -> str:
        """That makes the generator of a run, given by its number or by the name of a variable."""
        if not self.is_pythons:
            return f"numpy.random.default_rng([{self._entropy(run)}])"
        if isinstance(run, int):
            return f"random.Random({self._entropy(run)!r})"
        return f"random.Random(f{self._entropy('{' + run + '}')!r})"

    def wants_pythons(self, simulator: Callable[[Any], Any], run: int, error: Exception) -> bool:
        """Whether the ``error`` in this run came of NumPy's generator. The run may be made again to find out."""
        if self.is_pythons or asks_for_pythons(error):
            return not self.is_pythons
        watched = _Watched(self.generator(run).bit_generator)
        with suppress(Exception):
            simulator(watched)
        return watched.has_converted

    def _entropy(self, run: int | str) -> str:
        return ", ".join(map(str, [*self.seed, run]))


def asks_for_pythons(error: Exception) -> bool:
    return (
        isinstance(error, AttributeError) and error.name in _ONLY_PYTHONS and isinstance(error.obj, np.random.Generator)
    )


def is_converted(items: Any) -> bool:
    """Python's ``choice`` returns one of the items. NumPy's turns them into an array first, so a pair becomes a row."""
    return isinstance(items, Sequence) and not all(isinstance(item, numbers.Number) for item in items)


class _Watched(np.random.Generator):
    has_converted = False

    def choice(self, a: Any, *arguments: Any, **keywords: Any) -> Any:
        self.has_converted |= not (arguments or keywords) and is_converted(a)
        return super().choice(a, *arguments, **keywords)
