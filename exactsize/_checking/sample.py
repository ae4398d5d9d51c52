"""A sample, from whatever holds it or from a simulator, as the count of each outcome."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from exactsize._arithmetic.lattice import Counts, minus
from exactsize._checking import sample_file
from exactsize._checking.running import Runs
from exactsize._errors import DataError, concerning, quoted
from exactsize._files.tables import cells, table, table_file
from exactsize._law.meaning import Meaning
from exactsize._models.population import default_names

ONE_COUNT = Meaning("", "cases", default_names(1))
_MOST_RUNS = 10**10

_Outcome = TypeVar("_Outcome")


@dataclass(frozen=True)
class Sample:
    counts: Mapping[Counts, int]
    origin: str = ""  # how it was read or drawn
    is_drawn: bool = True  # False for the counts that a law would lead one to expect

    @property
    def runs(self) -> int:
        return sum(self.counts.values())

    def relabelled(self, change: Callable[[Counts], Iterable[int]]) -> "Sample":
        return replace(self, counts={tuple(change(outcome)): count for outcome, count in self.counts.items()})

    def less(self, infectives: Counts) -> "Sample":
        origin = f"{self.origin} The initial infectives were subtracted.".strip()
        return replace(self.relabelled(lambda outcome: minus(outcome, infectives)), origin=origin)


def read(source: Any, meaning: Meaning, form: table.Form) -> Sample:
    """The ``source`` may be a simulator's `Runs`."""
    origin, reader = "", partial(outcome, width=meaning.width)
    if isinstance(source, Runs):
        counts, origin = source.tally(reader)
    elif table_file.is_file(source) or table_file.is_frame(source):
        quantity = "peak" if meaning.function == "peak" else meaning.quantity
        with concerning(table_file.label(source, "the sample")):
            counts, origin = sample_file.read(source, form, quantity, meaning.names, sample_file.whole)
    elif is_tally(source):
        counts = from_tally(source, reader)
    else:
        rows = rows_of(source)
        counts = _from_array(rows, meaning.width) or from_rows(rows, reader)
    check_size(counts.total())
    return Sample(dict(sorted((+counts).items())), origin)


def check_size(runs: int) -> None:
    if not 0 < runs <= _MOST_RUNS:
        raise DataError("a sample may have at most 10**10 runs" if runs else "the sample is empty")


def outcome(value: Any, width: int | None) -> Counts:
    if type(value) is int and width in (1, None):
        return (value,)
    value = value.tolist() if hasattr(value, "tolist") else value
    entries = value if isinstance(value, tuple | list) else [value]
    if len(entries) != (width or len(entries) or 1):
        wanted = "one number" if width in (1, None) else f"{width} numbers, one per group or type"
        advice = ". For one count, test against a law's total() or marginal(...)" * (len(entries) == 1)
        raise DataError(f"an outcome is {wanted}; got {quoted(value)}{advice}")
    return tuple(int(entry) if isinstance(entry, bool) else cells.whole(entry) for entry in entries)


def is_tally(source: Any) -> bool:
    """Whether it maps each outcome to its count, as a dict does, or a Series from ``value_counts``."""
    return isinstance(source, Mapping) or (hasattr(source, "index") and getattr(source, "name", None) == "count")


def from_tally(source: Any, reader: Callable[[Any], _Outcome]) -> Counter[_Outcome]:
    counts: Counter[_Outcome] = Counter()
    for key, times in source.items():
        with concerning(f"the outcome {quoted(key)}"):
            if cells.whole(times) < 0:
                raise DataError("its count cannot be negative")
            counts[reader(key)] += cells.whole(times)
    return counts


def rows_of(source: Any) -> Any:
    if not isinstance(source, Iterable) or isinstance(source, bytes | set) or getattr(source, "ndim", 1) == 0:
        raise DataError(f"expected a sample of outcomes, the path of a table, or a simulator; got {quoted(source)}")
    return source if hasattr(source, "__len__") else list(source)


def from_rows(rows: Any, reader: Callable[[Any], _Outcome]) -> Counter[_Outcome]:
    counts: Counter[_Outcome] = Counter()
    try:
        for position, row in enumerate(rows):  # noqa: B007
            counts[reader(row)] += 1
    except DataError as error:
        raise DataError(f"row {position} of the sample: {error}") from None
    return counts


def _from_array(rows: Any, width: int) -> Counter[Counts] | None:
    """The quick way, if they are plain whole numbers."""
    try:
        array = np.asarray(rows)
    except (ValueError, OverflowError):
        array = np.empty(0, object)
    array = array[:, None] if array.ndim == 1 else array
    if array.size and array.dtype.kind in "iuf" and array.shape[1:] == (width,):
        with np.errstate(invalid="ignore"):
            wholes = array.astype(np.int64)
        if (wholes == array).all() and np.prod(np.ptp(wholes.astype(float), axis=0) + 1) < 2**53:
            low = wholes.min(axis=0)
            keys = np.ravel_multi_index(tuple((wholes - low).T), wholes.max(axis=0) - low + 1)
            _, firsts, times = np.unique(keys, return_index=True, return_counts=True)
            return Counter(dict(zip(map(tuple, wholes[firsts].tolist()), times.tolist(), strict=True)))
    return None
