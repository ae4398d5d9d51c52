"""The ``progress=`` keyword: nothing, a bar on standard error, or the user's own callback."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from exactsize._errors import ModelError, quoted

Report: TypeAlias = Callable[[float], None]  # is told the share of the work that is done
Progress: TypeAlias = bool | Callable[[float], object] | None

_LOADING_SECONDS = 2.5  # loading from the cache takes less
_COMPILING = "exactsize: compiling a kernel, which takes about half a minute and is done once ..."
_has_bar = ContextVar("has_bar", default=False)
_QUIET_SECONDS = 0.5  # quick work shows no bar, and does not load Rich


def silent(share: float) -> None:
    """The report that nobody hears."""


def stage(report: Report, start: float, end: float) -> Report:
    """The report for one part of a larger job."""
    return lambda share: report(start + share * (end - start))


@contextmanager
def loading() -> Iterator[None]:
    """Around the loading of a kernel. The first time, it is compiled, and whoever is watching is told why they wait."""
    is_watched = _has_bar.get() or (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    notice = threading.Timer(_LOADING_SECONDS, lambda: print(_COMPILING, file=sys.stderr, flush=True))
    if is_watched:
        notice.start()
    try:
        yield
    finally:
        notice.cancel()


@contextmanager
def reporting(progress: Progress, title: str) -> Iterator[Report]:
    if progress is None or progress is False:
        yield silent
        return
    if progress is not True and not callable(progress):
        raise ModelError(f"progress must be True, False or a function of the share done; got {quoted(progress)}")
    with ExitStack() as stack:
        show = _bar(stack, title) if progress is True else progress
        stack.callback(_has_bar.reset, _has_bar.set(progress is True))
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
