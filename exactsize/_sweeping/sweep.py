"""`sweep`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from exactsize._arithmetic import parameters
from exactsize._errors import ModelError, quoted
from exactsize._planning.parallel import as_executor
from exactsize._planning.progress import Progress, reporting
from exactsize._types import Executor

_MOST_WORKERS = 1024


def sweep(
    models: Iterable[Any],
    function: Callable[..., Any],
    executor: Executor | None = None,
    *,
    workers: int | None = None,
    progress: Progress = None,
    **keywords: object,
) -> list[Any]:
    """``function(model, **keywords)`` for each model, in order. One that fails leaves a `Failure` in its place.

    Args:
        models: Models, or whatever else the function takes.
        function: Is called with each; it may be a lambda.
        executor: Runs the work. It may be a Dask client.
        workers: How many local processes, by default one per core. With 1 the work stays in this process.
        progress: True for a bar, or a function of the share that is done.
        keywords: Go to the function.

    >>> import exactsize as es
    >>> [law[0] for law in sweep([es.sir(susceptibles=n, rate=1) for n in (1, 2)], es.final_size, workers=1)]
    [Fraction(1, 2), Fraction(1, 3)]
    """
    from exactsize._sweeping.job import Job

    if not callable(function):
        raise ModelError(f"the second argument must be a function, such as es.final_size; got {quoted(function)}")
    if not isinstance(models, Iterable) or isinstance(models, str | bytes):
        raise ModelError(f"models must be a list of models; got {quoted(models)}")
    if executor is not None and workers is not None:
        raise ModelError("give executor or workers, not both")
    count = None if workers is None else parameters.count(workers, "workers", least=1)
    if count is not None and count > _MOST_WORKERS:
        raise ModelError(f"workers may be at most {_MOST_WORKERS:,}; for more, pass an executor")
    with reporting(progress, "Sweep") as report:
        job = Job(partial(function, **keywords), list(models), report)
        if executor is not None:
            job.run_on(as_executor(executor))
        job.run_locally(count, may_stay=executor is None)
    return [job.results[i] for i in range(len(job.models))]
