"""`simulate` and `simulate_generations`. NumPy loads when they are called."""

import math
from functools import partial
from typing import Any, Literal, TypeAlias

from exactsize._arithmetic import parameters
from exactsize._errors import ModelError, quoted
from exactsize._limits.branching.process import Branching
from exactsize._models.model import Model
from exactsize._planning.budget import Cost, Request, need_numbers, rough
from exactsize._planning.parallel import in_order
from exactsize._planning.progress import Progress, reporting
from exactsize._types import Array, Executor, Real, Seed, Whole

Quantity: TypeAlias = Literal["final_size", "peak", "end_time", "severity", "infected"] | str

_BATCH = 2**15  # runs to a seed; fixed, so that results do not depend on the workers
_CELLS_A_BATCH, _BYTES_A_CELL = 2**22, 60  # where each run holds state for each person
_BYTES_A_COUNT = 24  # its batch, the joined result, and a copy


def simulate(
    model: Model | Branching,
    runs: Whole = 10_000,
    seed: Seed = None,
    *,
    quantity: Quantity = "final_size",
    t: Real | None = None,
    up_to: Whole | None = None,
    executor: Executor | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Array:
    """Final sizes, drawn from the model's mechanism: a row per run, with a column per group if there are several.

    Args:
        model: A model, or a branching process.
        runs: How many outbreaks to draw.
        seed: A whole number or a NumPy generator. By default a fresh one.
        quantity: In place of the final size: the "peak", "end_time" or "severity" of a `sir` or `sirs` in one group,
            whose periods may have any laws; or who is "infected" in a `network`, as a column of flags for each vertex.
        t: The time at which to stop. A simple epidemic gives its cases; `sir` and `sirs` give the cases and the number
            infectious, as `at_time` does.
        up_to: A branching process or a `sirs` stops once its cases pass this, by default 10,000. A larger total means
            only "more than that".
        executor: Makes the runs on several workers. A seed gives the same runs with any.
        limit: Allows so many times the usual 5 minutes and 2 GB.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> simulate(es.reed_frost(susceptibles=4, p=1), runs=3, seed=1)
    array([4, 4, 4])
    >>> simulate(es.sir(susceptibles=0, infectives=2, rate=1, period=3), runs=2, quantity="severity")
    array([6., 6.])
    """
    from exactsize._simulation.jobs import job_of

    cases = _run(job_of(model, quantity, t, up_to), 1, runs, seed, executor, Request.read(limit=limit), progress)
    return cases[:, 0] if cases.shape[1] == 1 else cases


def simulate_generations(
    model: Model | Branching,
    generations: Whole = 20,
    runs: Whole = 10_000,
    seed: Seed = None,
    *,
    executor: Executor | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Array:
    """The cases in each generation, indexed by run, by generation and, if there are several, by group.

    Args:
        model: A model that has generations, or a branching process.
        generations: The last one. The initial infectives are generation 0.
        runs: How many outbreaks to draw.
        seed: A whole number or a NumPy generator. By default a fresh one.
        executor: Makes the runs on several workers. A seed gives the same runs with any.
        limit: Allows so many times the usual 5 minutes and 2 GB.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> simulate_generations(es.reed_frost(susceptibles=4, p=1), generations=2, runs=1, seed=1)
    array([[1, 4, 0]])
    """
    import numpy as np

    from exactsize._simulation.jobs import by_generations
    from exactsize._simulation.simulators import simulator_of

    simulator = simulator_of(model)
    if not simulator.has_generations:
        advice = "; simulate(model, t=...) gives its cases at a time" * ("t" in simulator.takes)
        raise ModelError(f"a {model.name.replace('-', ' ')} has no generations{advice}")
    last = parameters.count(generations, "generations")
    need_numbers(model.symbols)
    job = by_generations(simulator, model, math.inf, last)
    cases = _run(job, last + 1, runs, seed, executor, Request.read(limit=limit), progress)
    cases = np.insert(cases, 0, simulator.founders(model), axis=1)
    return cases[:, :, 0] if cases.shape[2] == 1 else cases


def read_seed(seed: Any) -> int:
    """A whole number from which every other seed is derived."""
    import numpy as np

    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**63))
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise ModelError(f"seed must be a whole number, 0 or more, or a NumPy generator; got {quoted(seed)}")
    return int(seed)


def _run(job: Any, depth: int, runs: Any, seed: Any, executor: Any, request: Request, progress: Progress) -> Array:
    """Each run gives ``depth`` rows of the job's columns."""
    import numpy as np

    from exactsize._simulation.runs import batch

    count, root = parameters.count(runs, "runs", least=1), read_seed(seed)
    size = int(min(_BATCH, max(_CELLS_A_BATCH // (job.cells or 1), 1)))
    seconds = rough(count) * job.seconds + (rough(count) // size + 1) * job.overhead
    results = _BYTES_A_COUNT * rough(count) * len(job.columns) * rough(depth)
    request.allow(Cost(seconds, results + _BYTES_A_CELL * job.cells * min(size, count)), "the simulation", "fewer runs")
    starts = range(0, count, size)
    pieces = [(np.random.SeedSequence(root, spawn_key=(i,)), min(size, count - at)) for i, at in enumerate(starts)]
    with reporting(progress, "Simulation") as report:
        return np.concatenate(in_order(partial(batch, job.draw), pieces, executor, report))
