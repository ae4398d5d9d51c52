"""The work of a sweep, arranged so that one failure costs one result."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from typing import Any

from exactsize._errors import ExactsizeError, Failure
from exactsize._planning.parallel import THREAD_VARIABLES
from exactsize._planning.progress import Report

_BATCHES = 100  # enough to balance the load, and few enough that small models do not wait on messages
_ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")


class Job:
    def __init__(self, work: Callable[[Any], Any], models: list[Any], report: Report) -> None:
        self.work, self.models, self.report = work, models, report
        self.results: dict[int, Any] = {}

    @property
    def left(self) -> list[int]:
        return [i for i in range(len(self.models)) if i not in self.results]

    def keep(self, positions: list[int], results: list[Any]) -> None:
        self.results.update(zip(positions, results, strict=True))
        self.report(len(self.results) / len(self.models))

    def run_on(self, executor: Executor, most: int | None = None) -> BaseException | None:
        """Returns the error if the executor breaks, which leaves some models undone."""
        for size in (len(self.left) // _BATCHES + 1, 1):  # a batch that cannot be sent, or come back, goes again singly
            left = self.left[:most]
            futures: dict[Future[list[Any]], list[int]] = {}
            broken: BaseException | None = None
            try:
                for batch in (left[start : start + size] for start in range(0, len(left), size)):
                    futures[executor.submit(_attempt, self.work, [self.models[i] for i in batch], True)] = batch
            except BrokenExecutor as error:
                broken = error
            broken = self._gather(futures) or broken
            if broken or most:
                return broken
        return None

    def _gather(self, futures: dict[Future[list[Any]], list[int]]) -> BaseException | None:
        broken = None
        try:
            for future in as_completed(futures):
                batch, error = futures[future], future.exception()
                if error is None:
                    self.keep(batch, future.result())
                elif isinstance(error, BrokenExecutor):
                    broken = error
                elif len(batch) == 1:
                    self.keep(batch, [Failure(self.models[batch[0]], error)])
        finally:
            for future in futures:
                future.cancel()
        return broken

    def run_locally(self, workers: int | None, may_stay: bool) -> None:
        """A worker that dies takes its pool with it. The first undone model then runs alone, to see if it is why."""
        if not self.left:
            return
        import loky

        workers = min(workers or loky.cpu_count(), len(self.left))
        if workers == 1 and may_stay:
            for i, model in enumerate(self.models):
                self.keep([i], _attempt(self.work, [model], False))
        is_suspect = False
        while left := self.left:
            pool = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD)
            try:
                for suspect in left[: workers + len(left) // _BATCHES] if is_suspect else ():
                    if death := self.run_on(pool, most=1):
                        self.keep([suspect], [Failure(self.models[suspect], death)])
                        is_suspect = False
                        break
                else:
                    is_suspect = self.run_on(pool) is not None
            finally:
                pool.shutdown(kill_workers=True)


def _attempt(work: Callable[[Any], Any], models: list[Any], is_remote: bool) -> list[Any]:
    results = []
    for model in models:
        try:
            results.append(work(model))
        except Exception as error:
            results.append(Failure(model, _portable(error) if is_remote else error))
    return results


def _portable(error: Exception) -> Exception:
    """An error that survives the way back, with its traceback as text if it is not one of ours."""
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, ExactsizeError):
        error.add_note(trace)
    return error
