"""Running pieces of work here, or on the user's executor. Results come back in order either way."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from exactsize._errors import ModelError, quoted

if TYPE_CHECKING:
    from concurrent.futures import Executor

THREAD_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_THREADS = 8  # a level seldom has work for more

_Result = TypeVar("_Result")


def thread_count() -> int:
    """For a compiled kernel: NUMBA_NUM_THREADS or OMP_NUM_THREADS if one is set, and else the cores that we may use."""
    for name in THREAD_VARIABLES[:2]:
        if (value := os.environ.get(name, "")).isdecimal() and int(value):
            return min(int(value), _MOST_THREADS)
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, _MOST_THREADS)


def as_executor(executor: Any) -> Executor:
    executor = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor  # a Dask client
    if not hasattr(executor, "submit") or isinstance(executor, type):
        raise ModelError(f"executor must be a concurrent.futures.Executor; got {quoted(executor)}")
    return executor


def in_order(
    work: Callable[[Any], _Result], pieces: Sequence[Any], executor: Any, report: Callable[[float], None]
) -> list[_Result]:
    """If pieces fail, the error is that of the first in order, however many workers there are."""
    futures = [] if executor is None else [as_executor(executor).submit(work, piece) for piece in pieces]
    waiting: Iterable[_Result] = map(work, pieces) if executor is None else (future.result() for future in futures)
    results = []
    try:
        for result in waiting:
            results.append(result)
            report(len(results) / len(pieces))
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    return results
