"""Who was infected in each run on a network: as a set of vertices, or as a flag for each vertex."""

from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from exactsize._arithmetic.lattice import Counts
from exactsize._checking import sample, sample_file
from exactsize._checking.running import Runs
from exactsize._checking.sample import Sample
from exactsize._checking.tails import Array
from exactsize._errors import DataError, concerning, quoted
from exactsize._files.tables import table_file
from exactsize._files.tables.table import Form, Table
from exactsize._models.network import Network

Run: TypeAlias = frozenset[int] | Counts  # the positions of the people, or only their number


@dataclass(frozen=True, eq=False)
class Infected:
    sizes: Sample  # of the sets, without any fixed initial infectives
    times: Array  # how often each vertex was in them


def read(source: Any, model: Network, form: Form, are_people: bool) -> Infected | Sample:
    """Unless the runs ``are_people`` for sure, they may be final sizes, and a table is taken to hold those."""
    origin, reader = "", partial(_run, model, are_people)
    counts: Counter[Run]
    if isinstance(source, Runs):
        counts, origin = source.tally(reader)
    elif table_file.is_file(source) or table_file.is_frame(source):
        if not are_people:
            return sample.read(source, sample.ONE_COUNT, form)
        with concerning(table_file.label(source, "the sample")):
            rows, origin = sample_file.read(source, form, "cases", model.contacts.names, Table.flag)
        counts = Counter({frozenset(np.flatnonzero(flags).tolist()): count for flags, count in rows.items()})
    elif sample.is_tally(source):
        counts = sample.from_tally(source, reader)
    else:
        source = sample.rows_of(source)
        if getattr(source, "shape", ())[1:] == (len(model.vertices),) and source.dtype == bool:
            return _of_flags(model, source)
        if not are_people and getattr(source, "ndim", 0) == 1 and source.dtype != object:
            return sample.read(source, sample.ONE_COUNT, form)
        counts = sample.from_rows(source, reader)
    sample.check_size(counts.total())
    return _gathered(model, +counts, origin)


def _run(model: Network, are_people: bool, value: Any) -> Run:
    graph = model.contacts
    if isinstance(value, Set):
        if strangers := [vertex for vertex in value if graph.find(vertex) is None]:
            raise DataError(
                f"{quoted(strangers[0])} is not in the graph, which has {quoted(list(graph.vertices[:20]))}"
            )
        return frozenset(map(graph.position, value))
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and len(value) == len(graph.names):
        is_marked = all(isinstance(flag, bool | np.bool_) for flag in value)
        # Two vertices numbered 0 and 1 could as well be listed by name.
        if is_marked or (len(value) > 2 and all(isinstance(flag, int | float) and flag in (0, 1) for flag in value)):
            return frozenset(position for position, flag in enumerate(value) if flag)
    if are_people or isinstance(value, Mapping) or (isinstance(value, list | tuple) and len(value) != 1):
        raise DataError(
            f"an outcome is {'' if are_people else 'a final size, '}a set of the vertices infected, or a flag for each "
            f"of the {len(graph.names):,} vertices; got {quoted(value)}. If that lists vertices, make it a set"
        )
    return sample.outcome(value, 1)


def _gathered(model: Network, counts: Counter[Run], origin: str) -> Infected | Sample:
    totals = {run: count for run, count in counts.items() if isinstance(run, tuple)}
    if len(totals) == len(counts):
        return Sample(dict(sorted(totals.items())), origin)
    if totals:
        raise DataError("some runs give the people infected, and others only their number")
    sizes, times, sources = Counter[Counts](), np.zeros(len(model.vertices), np.int64), set(model.sources or ())
    for run, count in counts.items():
        cases = list(set(run) - sources)
        sizes[len(cases),] += count
        times[cases] += count
    return Infected(Sample(dict(sorted(sizes.items())), origin), times)


def _of_flags(model: Network, flags: Array) -> Infected:
    is_case = flags & np.isin(np.arange(flags.shape[1]), model.at_risk)
    return Infected(sample.read(is_case.sum(axis=1), sample.ONE_COUNT, Form()), is_case.sum(axis=0))
