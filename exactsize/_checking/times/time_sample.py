"""A sample of times, from whatever holds it or from a simulator."""

import math
import numbers
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from exactsize._checking import sample, sample_file
from exactsize._checking.running import Runs
from exactsize._checking.sample import Sample
from exactsize._checking.tails import Array
from exactsize._errors import DataError, concerning, quoted
from exactsize._files.tables import cells, table_file
from exactsize._files.tables.table import Form, Table

_MOST_TICKS = 1e5  # on a finer grid, rounding moves too little mass to matter
_OFF_GRID = 1e-4  # of a step; adding up steps in floats drifts by less
_LEAST_ON_GRID = 4  # different values


@dataclass(frozen=True, eq=False)
class Times:
    values: Array  # the different ones, rising
    counts: Array
    origin: str = ""

    @property
    def mean(self) -> float:
        return float(self.values @ (self.counts / self.counts.sum()))

    @cached_property
    def step(self) -> float | None:
        """Of which every value is a multiple, if there is such a step."""
        gaps = np.diff(self.values)
        gaps = gaps[gaps > np.abs(self.values).max() * 1e-9]  # sums of steps can differ in their last bits
        if len(gaps) + 1 < _LEAST_ON_GRID or np.abs(self.values).max() > _MOST_TICKS * gaps.min():
            return None
        ticks = self.values / gaps.min()
        return float(f"{gaps.min():.9g}") if np.abs(ticks - ticks.round()).max() < _OFF_GRID else None

    def binned(self, edges: Array) -> Sample:
        """Cell i ends at edge i, which it includes. Negative times are in cell -1."""
        cell = np.where(self.values < 0, -1, np.searchsorted(edges, self.values))
        totals = np.bincount(cell + 1, self.counts)
        return Sample({(i - 1,): int(count) for i, count in enumerate(totals) if count}, self.origin)


def read(source: Any, quantity: str, form: Form) -> Times:
    origin = ""
    counts: Counter[float]
    if isinstance(source, Runs):
        counts, origin = source.tally(_time)
    elif table_file.is_file(source) or table_file.is_frame(source):
        with concerning(table_file.label(source, "the sample")):
            found, origin = sample_file.read(source, form, quantity, [quantity], _in_table)
        counts = Counter({time: count for (time,), count in found.items()})
    elif sample.is_tally(source):
        counts = sample.from_tally(source, _time)
    else:
        rows = sample.rows_of(source)
        if getattr(getattr(rows, "dtype", None), "kind", "") == "f" and rows.ndim == 1 and np.isfinite(rows).all():
            sample.check_size(len(rows))
            return Times(*np.unique(np.asarray(rows, float), return_counts=True))
        counts = sample.from_rows(rows, _time)
    sample.check_size(counts.total())
    values = sorted(+counts)
    return Times(np.array(values), np.array([counts[value] for value in values]), origin)


def _time(value: Any, decimal: str | None = ".") -> float:
    """A comma is the decimal mark, unless the point is known to be."""
    value = value.tolist() if hasattr(value, "tolist") else value
    value = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
    if isinstance(value, Mapping | list | tuple | set):
        raise DataError(f"an outcome is one time; got {quoted(value)}")
    if cells.is_missing(value):
        raise DataError("the value is missing")
    is_text = isinstance(value, str) and cells.is_number(value) and not (decimal == "," and "." in value)
    try:
        if is_text:
            text = cells.text_of(value)
            time = float(text if decimal == "." else text.replace(",", "."))
        else:
            time = float(value) if isinstance(value, numbers.Number) and not isinstance(value, bool) else math.nan  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        time = math.nan
    if not math.isfinite(time):
        raise DataError(f"expected a finite number; got {quoted(value)}")
    return time


def _in_table(table: Table, cell: Any, line: int, column: int) -> float:
    try:
        return _time(cell, table.decimal)
    except DataError as error:
        raise DataError(f"{table.place(line, column)}: {error}") from None
