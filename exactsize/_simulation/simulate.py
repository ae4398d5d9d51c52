"""`simulate` and `simulate_generations`. NumPy loads when they are called."""

import math
from functools import partial
from typing import Any

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import symbols_of
from exactsize._errors import ModelError, quoted
from exactsize._limits.branching.process import Branching
from exactsize._models.model import Model
from exactsize._planning.budget import Cost, Request, need_numbers, rough
from exactsize._planning.parallel import in_order
from exactsize._planning.progress import Progress, reporting
from exactsize._types import Array, Executor, Real, Seed, Whole

_BATCH = 2**15  # runs to a seed; fixed, so that results do not depend on the workers
_BYTES_A_COUNT = 24  # its batch, the joined result, and a copy


def simulate(
    model: Model | Branching,
    runs: Whole = 10_000,
    seed: Seed = None,
    *,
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
        t: The time at which to stop a simple epidemic.
        up_to: A branching process stops once its progeny passes this, by default 10,000. A larger total means only
            "more than that".
        executor: Makes the runs on several workers. A seed gives the same runs with any.
        limit: Allows so many times the usual 5 minutes and 2 GB.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> simulate(es.reed_frost(susceptibles=4, p=1), runs=3, seed=1)
    array([4, 4, 4])
    """
    from exactsize._simulation.simulators import kinds_that_stop_at, simulator_of

    simulator = simulator_of(model)
    for keyword, value in {"t": t, "up_to": up_to}.items():
        if value is not None and keyword != simulator.stops_at:
            kinds = " or ".join(kinds_that_stop_at(keyword)).replace("-", " ")
            raise ModelError(f"{keyword} goes with a {kinds} model only; for others see simulate_generations")
    stop = simulator.usual_stop if up_to is None else parameters.count(up_to, "up_to")
    if t is not None:
        time = parameters.non_negative(t, "t")
        need_numbers(symbols_of(time))
        stop = checked.to_float(time)
    cases = _run(model, stop, None, runs, seed, executor, Request.read(limit=limit), progress)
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

    from exactsize._simulation.simulators import simulator_of

    simulator = simulator_of(model)
    if not simulator.has_generations:
        advice = "; simulate(model, t=...) gives its cases at a time" * (simulator.stops_at == "t")
        raise ModelError(f"a {model.name.replace('-', ' ')} has no generations{advice}")
    last = parameters.count(generations, "generations")
    cases = _run(model, math.inf, last, runs, seed, executor, Request.read(limit=limit), progress)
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


def _run(
    model: Any,
    stop: float,
    generations: int | None,
    runs: Any,
    seed: Any,
    executor: Any,
    request: Request,
    progress: Progress,
) -> Array:
    import numpy as np

    from exactsize._simulation.runs import batch
    from exactsize._simulation.simulators import simulator_of

    simulator = simulator_of(model)
    need_numbers(model.symbols)
    count, root, width = parameters.count(runs, "runs", least=1), read_seed(seed), len(model.groups)
    cells = rough(count) * width * rough((generations or 0) + 1)
    cost = Cost(rough(count) * simulator.seconds(model, stop, generations), _BYTES_A_COUNT * cells)
    request.allow(cost, "the simulation", "fewer runs")
    work = partial(batch, partial(simulator.follow, model, stop), width, generations)
    starts = range(0, count, _BATCH)
    pieces = [(np.random.SeedSequence(root, spawn_key=(i,)), min(_BATCH, count - at)) for i, at in enumerate(starts)]
    with reporting(progress, "Simulation") as report:
        return np.concatenate(in_order(work, pieces, executor, report))
