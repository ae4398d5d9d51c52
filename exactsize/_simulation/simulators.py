"""The simulator of each kind of model."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import Any

from exactsize._arithmetic.lattice import Counts
from exactsize._limits.branching.process import Branching
from exactsize._models.collective import Collective
from exactsize._models.enko import Enko
from exactsize._models.greenwood import Greenwood
from exactsize._models.model import Model, check_model, for_kind
from exactsize._models.reed_frost import ReedFrost
from exactsize._models.sampling import Sampling
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._models.sir import SIR
from exactsize._models.variables.variable import RandomVariable
from exactsize._planning.budget import rough
from exactsize._simulation import mechanisms, runs
from exactsize._simulation.draws import Generator

_SECONDS_A_STEP, _SECONDS_A_DRAW = 1e-7, 2e-8  # for one run of a batch, and one group


@dataclass(frozen=True)
class Simulator:
    """A ``stop`` is the value of the keyword that ends a run early, and otherwise infinite."""

    follow: Callable[[Any, float, Generator, int], runs.Generations]  # from a model and a stop, so many runs
    seconds: Callable[[Any, float, int | None], float]  # of one run, from a model, a stop and a last generation
    stops_at: str | None = None  # that keyword of `simulate`
    usual_stop: float = math.inf
    has_generations: bool = True
    founders: Callable[[Any], Counts] = attrgetter("population.infectives")


def _people_seconds(each: Callable[[Any], float], model: Model, stop: float, last: int | None) -> float:
    """An outbreak has about log2(people) generations, and some mechanisms also spend time on each person."""
    width, people = len(model.groups), rough(sum(model.population.susceptibles) + sum(model.population.infectives))
    return _SECONDS_A_STEP * width * math.log2(people + 2) + each(model) * people * (width + 1)


def _branching_seconds(process: Branching, stop: float, last: int | None) -> float:
    width = len(process.groups)
    return _SECONDS_A_STEP * width * (width + 10) * (math.log2(stop + 2) if last is None else rough(last))


def _drawing(variables: Iterable[RandomVariable]) -> float:
    """A law that cannot draw a whole generation's sum at once is drawn for each person."""
    return _SECONDS_A_DRAW * any(type(x)._draw is not RandomVariable._draw for x in variables)


def _period_draws(model: SIR) -> float:
    return _drawing(model.periods)


def _chance_draws(model: ReedFrost) -> float:
    return _drawing(chain(*(row for row in model.chance_rows if isinstance(row, tuple))))


def _a_step(model: Model) -> float:
    return _SECONDS_A_STEP / 2  # in about half of the runs, few people are infected


def _chain(mechanism: Callable[[Any], mechanisms.Infect], each: Callable[[Any], float] = lambda _: 0) -> Simulator:
    return Simulator(partial(runs.by_generations, mechanism), partial(_people_seconds, each))


SIMULATORS: dict[type, Simulator] = {
    SIR: _chain(mechanisms.by_pressure, _period_draws),
    ReedFrost: _chain(mechanisms.by_chance, _chance_draws),
    Sampling: _chain(mechanisms.by_contacts, _a_step),
    Greenwood: _chain(mechanisms.greenwood),
    Enko: _chain(mechanisms.enko),
    Collective: _chain(mechanisms.none),
    SimpleEpidemic: Simulator(runs.of_simple, partial(_people_seconds, _a_step), "t", has_generations=False),
    Branching: Simulator(runs.of_branching, _branching_seconds, "up_to", 10_000, founders=attrgetter("_ancestors")),
}


def simulator_of(model: Any) -> Simulator:
    return for_kind(SIMULATORS, model if isinstance(model, tuple(SIMULATORS)) else check_model(model))


def kinds_that_stop_at(keyword: str) -> list[str]:
    """Their names, as in a model file."""
    return [vars(kind)["name"] for kind, simulator in SIMULATORS.items() if simulator.stops_at == keyword]
