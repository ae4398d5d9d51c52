"""Running a user's simulator. Each run has a generator of its own, so that it can be repeated alone."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

from exactsize._checking.generators import Source, WantsPythons, asks_for_pythons, with_either
from exactsize._errors import DataError
from exactsize._planning.parallel import in_order
from exactsize._planning.progress import Progress, reporting

_BATCH = 500


@dataclass(frozen=True)
class Runs:
    simulator: Callable[[Any], Any]
    count: int
    seed: tuple[int, ...]
    executor: Any
    progress: Progress

    def tally(self, read: Callable[[Any], Hashable]) -> tuple[Counter[Any], str]:
        """How often each result came, as ``read`` has it; and how to repeat a run."""
        return with_either(lambda is_pythons: self._tally(read, Source(self.seed, is_pythons)))

    def _tally(self, read: Callable[[Any], Hashable], source: Source) -> tuple[Counter[Any], str]:
        batches = [range(start, min(start + _BATCH, self.count)) for start in range(0, self.count, _BATCH)]
        counts: Counter[Any] = Counter()
        with reporting(self.progress, "Running the simulator") as report:
            for part in in_order(partial(_batch, self.simulator, read, source), batches, self.executor, report):
                counts.update(part)
        return counts, f"Run i was given {source.code('i')}."


def _batch(
    simulator: Callable[[Any], Any], read: Callable[[Any], Hashable], source: Source, runs: range
) -> Counter[Any]:
    counts: Counter[Any] = Counter()
    for run in runs:
        try:
            result = simulator(source.generator(run))
        except Exception as error:
            error.add_note(
                f"The simulator raised this in run {run}. To repeat it, give it the seed {source.code(run)}."
            )
            if source.wants_pythons(simulator, run, error):
                raise WantsPythons(None if asks_for_pythons(error) else error) from None
            raise
        try:
            counts[read(result)] += 1
        except DataError as error:
            raise DataError(f"run {run} of the simulator, with {source.code(run)}: {error}") from None
    return counts
