"""The ``progress=`` keyword: nothing, a bar on standard error, or the user's own callback."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

from exactsize._errors import ModelError, quoted

Report: TypeAlias = Callable[[float], None]  # is told the share of the work that is done
Progress: TypeAlias = bool | Callable[[float], object] | None

_QUIET_SECONDS = 0.5  # quick work shows no bar, and does not load Rich


def silent(share: float) -> None:
    """The report that nobody hears."""


def stage(report: Report, start: float, end: float) -> Report:
    """The report for one part of a larger job."""
    return lambda share: report(start + share * (end - start))


@contextmanager
def reporting(progress: Progress, title: str) -> Iterator[Report]:
    if progress is None or progress is False:
        yield silent
        return
    if progress is not True and not callable(progress):
        raise ModelError(f"progress must be True, False or a function of the share done; got {quoted(progress)}")
    with ExitStack() as stack:
        show = _bar(stack, title) if progress is True else progress
        done = 0.0

        def report(share: float) -> None:
            nonlocal done
            done = max(done, min(share, 1.0))  # a second pass at higher precision must not run the bar backwards
            show(done)

        yield report
        report(1.0)


def _bar(stack: ExitStack, title: str) -> Report:
    started = time.monotonic()
    update: Report | None = None

    def show(share: float) -> None:
        nonlocal update
        if update is None and time.monotonic() - started > _QUIET_SECONDS:
            from rich import console, progress

            bar = stack.enter_context(progress.Progress(console=console.Console(stderr=True), transient=True))
            task = bar.add_task(title, total=1.0)
            update = lambda share: bar.update(task, completed=share)  # noqa: E731
        if update is not None:
            update(share)

    return show
