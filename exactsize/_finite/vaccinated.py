"""The final size with a vaccine: a mixture, over how many are vaccinated and immune, of models with plain groups."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import TypeAlias

from exactsize._arithmetic import checked
from exactsize._arithmetic.expression import ONE, ZERO, Number, symbols_of
from exactsize._arithmetic.fields import RATIONALS, Field, Value
from exactsize._arithmetic.lattice import Counts, box_size
from exactsize._finite import collective
from exactsize._finite.mixing import mixed
from exactsize._finite.on_demand import now_or_on_demand
from exactsize._finite.one_at_a_time.kernels import LOADING
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning
from exactsize._models.model import CollectiveModel
from exactsize._models.vaccinated import Vaccinated
from exactsize._planning.budget import Cost, Plan, Request, beyond, choose, rough
from exactsize._planning.progress import Report, silent, stage

_Sizes: TypeAlias = tuple[int, int]  # of a group: the unvaccinated, and the vaccinated who are not immune

_LOG_NEGLIGIBLE = math.log(1e-18)
_MOST_COMPONENTS = 10**6
_MOST_REMEMBERED_OUTCOMES = 2_000  # a scan of coverages mixes the same small laws again and again


@dataclass(frozen=True)
class _Group:
    """Beside its ``sure`` people, each of ``drawn`` is unvaccinated, vaccinated and susceptible, or immune."""

    sure: _Sizes
    drawn: int
    chances: tuple[Number, Number, Number]

    @classmethod
    def of(cls, model: Vaccinated, group: int) -> "_Group":
        vaccine, n = model.vaccine, model.population.susceptibles[group]
        drawn, coverage = (
            (vaccine.vaccinated[group], ONE) if vaccine.vaccinated else (n, (vaccine.coverage or ())[group])
        )
        immune = coverage * vaccine.immunity
        chances = (1 - coverage, coverage * (1 - vaccine.immunity)) if model.tells_apart else (1 - immune, ZERO)
        return cls((n - drawn, 0), drawn, (*chances, immune))

    @cached_property
    def _possible(self) -> list[int]:
        return [state for state, chance in enumerate(self.chances) if chance != 0]

    @cached_property
    def _floats(self) -> list[float]:
        """A symbol is taken to be a half. They only guide the work."""
        return [0.5 if symbols_of(chance) else max(checked.to_float(chance), 1e-300) for chance in self.chances]

    def _ranges(self, is_trimmed: bool) -> list[range]:
        """For each state that can happen but the last, which takes the rest."""
        ranges = []
        for state in self._possible[:-1]:
            mean = self.drawn * self._floats[state]
            reach = 10 * math.sqrt(mean * (1 - self._floats[state])) + 30 if is_trimmed else self.drawn
            ranges.append(range(max(int(mean - reach), 0), min(int(mean + reach) + 1, self.drawn) + 1))
        return ranges

    def most_draws(self, is_trimmed: bool) -> float:
        return rough(math.prod(map(len, self._ranges(is_trimmed))))

    def draws(self, is_trimmed: bool) -> Iterator[Counts]:
        for counts in product(*self._ranges(is_trimmed)):
            known = dict(zip(self._possible, (*counts, self.drawn - sum(counts)), strict=True))
            draw = tuple(known.get(state, 0) for state in range(3))
            if min(draw) >= 0 and (not is_trimmed or self.log_weight(draw) > _LOG_NEGLIGIBLE):
                yield draw

    def log_weight(self, draw: Counts) -> float:
        terms = (k * math.log(chance) - math.lgamma(k + 1) for k, chance in zip(draw, self._floats, strict=True))
        return math.lgamma(self.drawn + 1) + sum(terms)

    def weight(self, field: Field, chances: Sequence[Value], draw: Counts) -> Value:
        ways = math.comb(self.drawn, draw[0]) * math.comb(self.drawn - draw[0], draw[1])
        return field.product([field.power(x, k) for x, k in zip(chances, draw, strict=True) if k]) * ways

    def sizes(self, draw: Counts) -> _Sizes:
        return self.sure[0] + draw[0], self.sure[1] + draw[1]


def plan_final_size(model: Vaccinated, meaning: Meaning, request: Request) -> Plan[Distribution]:
    if model.split:
        meaning = replace(meaning, infectives=model.in_the_mean.population.infectives)
    joint = partial(plan_sums, model, [(axis,) for axis in range(meaning.width)], meaning, request)
    return joint() if meaning.width == 1 else now_or_on_demand(joint, plan_sums, model, meaning, request)


def plan_sums(model: Vaccinated, sums: Sequence[Counts], meaning: Meaning, request: Request) -> Plan[Distribution]:
    names = ("symbolic", "exact", "certified", "float")
    planners = {name: partial(_plan, model, tuple(sums), meaning, replace(request, arithmetic=name)) for name in names}
    return choose(request, planners, model.symbols)


def _plan(model: Vaccinated, sums: tuple[Counts, ...], meaning: Meaning, request: Request) -> Plan[Distribution]:
    groups = [_Group.of(model, group) for group in range(model.population.kinds)]
    is_float, numbers = request.arithmetic == "float", [chance for group in groups for chance in group.chances]
    if (most := math.prod(group.most_draws(is_float) for group in groups)) > _MOST_COMPONENTS:
        return beyond(Cost(1e-3 * most))
    for number in numbers if request.arithmetic == "exact" else ():
        RATIONALS.number(number)  # an irrational weight must be found before the work starts

    def log_weight(draws: Sequence[Counts]) -> float:
        return sum(group.log_weight(draw) for group, draw in zip(groups, draws, strict=True))

    def component(draws: Sequence[Counts]) -> CollectiveModel:
        sizes = [group.sizes(draw) for group, draw in zip(groups, draws, strict=True)]
        if model.tells_apart:
            return model.divided(sum(sizes, ()))
        return model.base.among(tuple(n for n, _ in sizes), model.population.infectives)

    every = [
        x
        for x in product(*(group.draws(is_float) for group in groups))
        if not is_float or log_weight(x) > _LOG_NEGLIGIBLE
    ]
    is_paired = model.tells_apart and not model.split
    parts = tuple(tuple(2 * j + i for j in axes for i in (0, 1)) for axes in sums) if is_paired else sums
    inner = replace(request, limit=math.inf, progress=None)
    typical = component(max(every, key=log_weight))
    options = [replace(inner, is_loaded=is_loaded) for is_loaded in {False, is_float}]
    each = {option: collective.plan_sums(typical, parts, meaning, option).cost for option in options}
    corner = _corner(model, sums)
    adding = Cost(len(every) * (1e-3 + rough(box_size(corner)) * 1e-6 * (not is_float)))
    costs = {
        option: Cost(cost.seconds * len(every), cost.bytes) + adding + (LOADING if option.is_loaded else Cost(0))
        for option, cost in each.items()
    }
    inner = min(costs, key=lambda option: costs[option].seconds)
    solve = _remembered if box_size(corner) <= _MOST_REMEMBERED_OUTCOMES and is_float else _solved

    def weights(field: Field, values: Sequence[Value]) -> list[Value]:
        return [
            field.product(
                [
                    group.weight(field, values[3 * j : 3 * j + 3], draw)
                    for j, (group, draw) in enumerate(zip(groups, draws, strict=True))
                ]
            )
            for draws in every
        ]

    def run(report: Report) -> Distribution:
        laws = []
        for done, draws in enumerate(every):
            part = silent if solve is _remembered else stage(report, done / len(every), (done + 1) / len(every))
            laws.append(solve(component(draws), parts, meaning, replace(inner, limit=max(request.limit, 1)), part))
            report((done + 1) / len(every))
        table, promise = mixed(laws, numbers, weights, request)
        return Distribution(collective.completed(table, corner, promise), promise, meaning, model)

    return Plan(costs[inner], run)


def _corner(model: Vaccinated, sums: Sequence[Counts]) -> Counts:
    """The most cases that each sum could count."""
    sizes, counts = model.population.susceptibles, model.vaccine.vaccinated
    if not model.split:
        return tuple(sum(sizes[j] for j in axes) for axes in sums)
    most = [x for j, n in enumerate(sizes) for x in ((n - counts[j], counts[j]) if counts else (n, n))]
    return tuple(sum(min(n, sum(most[i] for i in axes if i // 2 == j)) for j, n in enumerate(sizes)) for axes in sums)


def _solved(
    model: CollectiveModel, sums: tuple[Counts, ...], meaning: Meaning, request: Request, report: Report
) -> Distribution:
    return collective.plan_sums(model, sums, meaning, request).run(report)


_remembered = lru_cache(maxsize=256)(_solved)
