"""`simulate` and `simulate_generations`. NumPy loads when they are called."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import symbols_of
from exactsize._errors import ModelError, quoted
from exactsize._limits.branching.process import Branching
from exactsize._models.model import Model, check_model
from exactsize._models.sampling import Sampling
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._models.variables.variable import RandomVariable
from exactsize._planning.budget import Cost, Request, need_numbers, rough
from exactsize._planning.parallel import in_order
from exactsize._planning.progress import Progress, reporting

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import NDArray

_BATCH = 2**15  # runs to a seed; fixed, so that results do not depend on the workers
_USUAL_UP_TO = 10_000


def simulate(
    model: Model | Branching,
    runs: int = 10_000,
    seed: Any = None,
    *,
    t: Any = None,
    up_to: int | None = None,
    executor: Executor | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> NDArray[Any]:
    """Final sizes, drawn from the model's mechanism: a row per run, with a column per group if there are several.

    A simple epidemic can stop at time ``t``. A branching process stops once its progeny passes ``up_to`` (10,000), so a
    larger total means only "more than that". A seed gives the same runs with any ``executor``.

    >>> import exactsize as es
    >>> simulate(es.reed_frost(susceptibles=4, p=1), runs=3, seed=1)
    array([4, 4, 4])
    """
    if t is not None and not isinstance(model, SimpleEpidemic):
        raise ModelError("t goes with a simple epidemic only; for other models see simulate_generations")
    if up_to is not None and not isinstance(model, Branching):
        raise ModelError("up_to goes with a branching process only")
    time = None if t is None else parameters.non_negative(t, "t")
    need_numbers(frozenset() if time is None else symbols_of(time))
    end = _USUAL_UP_TO if up_to is None else parameters.count(up_to, "up_to")
    stop = end if isinstance(model, Branching) else math.inf if time is None else checked.to_float(time)
    cases = _run(model, stop, None, runs, seed, executor, Request.read(limit=limit), progress)
    return cases[:, 0] if cases.shape[1] == 1 else cases


def simulate_generations(
    model: Model | Branching,
    generations: int = 20,
    runs: int = 10_000,
    seed: Any = None,
    *,
    executor: Executor | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> NDArray[Any]:
    """The cases in generations 0 to ``generations``, indexed by run, by generation and, if there are several, by group.

    >>> import exactsize as es
    >>> simulate_generations(es.reed_frost(susceptibles=4, p=1), generations=2, runs=1, seed=1)
    array([[1, 4, 0]])
    """
    import numpy as np

    if isinstance(model, SimpleEpidemic):
        raise ModelError("a simple epidemic has no generations; simulate(model, t=...) gives its cases at a time")
    last = parameters.count(generations, "generations")
    cases = _run(model, math.inf, last, runs, seed, executor, Request.read(limit=limit), progress)
    cases = np.insert(
        cases, 0, model._ancestors if isinstance(model, Branching) else model.population.infectives, axis=1
    )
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
) -> NDArray[Any]:
    import numpy as np

    from exactsize._simulation import runs as running

    if isinstance(model, Branching):
        follow = partial(running.of_galton_watson, model._galton_watson, stop)
    elif isinstance(check_model(model), SimpleEpidemic):
        follow = partial(running.of_simple, model, stop)
    else:
        follow = partial(running.of_model, model)
    need_numbers(model.symbols)
    count, root, width = parameters.count(runs, "runs", least=1), read_seed(seed), len(model.groups)
    cells = rough(count) * width * rough((generations or 0) + 1)
    request.allow(Cost(rough(count) * _seconds(model, stop, generations), 24 * cells), "the simulation", "fewer runs")
    starts = range(0, count, _BATCH)
    pieces = [(np.random.SeedSequence(root, spawn_key=(i,)), min(_BATCH, count - at)) for i, at in enumerate(starts)]
    with reporting(progress, "Simulation") as report:
        return np.concatenate(in_order(partial(running.batch, follow, width, generations), pieces, executor, report))


def _seconds(model: Any, stop: float, generations: int | None) -> float:
    """Of one run, roughly. Some mechanisms act person by person, and the others generation by generation."""
    width = len(model.groups)
    if isinstance(model, Branching):
        return 1e-7 * width * (width + 10) * (math.log2(stop + 2) if generations is None else rough(generations))
    people = rough(sum(model.population.susceptibles) + sum(model.population.infectives))
    variables = [
        *getattr(model, "_periods", ()),
        *(x for row in getattr(model, "_chances", ()) if isinstance(row, tuple) for x in row),
    ]
    one_by_one = any(type(x)._draw is not RandomVariable._draw for x in variables)
    each = 1e-7 if isinstance(model, Sampling | SimpleEpidemic) else 2e-8 * one_by_one
    return 1e-7 * width * math.log2(people + 2) + each * people * (width + 1)
