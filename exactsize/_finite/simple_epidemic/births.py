"""The simple epidemic as a pure birth process, and its formulas, written once for any arithmetic."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from flint import arb

from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.fields import BALLS, Value
from exactsize._arithmetic.lattice import Counts, simplex
from exactsize._finite.calendar.exponential_sums import Terms, terms_of_state, value_at
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._planning.budget import rough
from exactsize._planning.progress import Report


@dataclass(frozen=True)
class Births:
    """A state is the new cases of each cause that can have any."""

    n: int
    infectives: Counts
    rates: tuple[Number, ...]
    is_active: tuple[bool, ...]  # for each of the model's causes

    @classmethod
    def of(cls, model: SimpleEpidemic, is_frozen: bool = False) -> "Births":
        (n,), causes = (
            model.population.susceptibles,
            list(zip(model.population.infectives, model.cause_rates, strict=True)),
        )
        is_active = tuple(bool(n and count) and rate != 0 and not is_frozen for count, rate in causes)
        kept = [cause for cause, active in zip(causes, is_active, strict=True) if active]
        return cls(n if kept else 0, tuple(count for count, _ in kept), tuple(rate for _, rate in kept), is_active)

    def placed(self, state: Counts) -> Counts:
        counts = iter(state)
        return tuple(next(counts) if active else 0 for active in self.is_active)

    @cached_property
    def states(self) -> list[Counts]:
        return list(simplex((self.n,) * len(self.rates), self.n))

    def final_states(self) -> list[Counts]:
        heads = simplex((self.n,) * (len(self.rates) - 1), self.n)
        return [(*head, self.n - sum(head)) for head in heads] if self.rates else [()]

    @property
    def size(self) -> float:
        return rough(math.comb(self.n + len(self.rates), self.n))

    @property
    def width(self) -> float:
        """How many final states there are."""
        return rough(math.comb(self.n + max(len(self.rates) - 1, 0), self.n))

    @property
    def pairs(self) -> float:
        """How many states lie on the way to how many."""
        return rough(math.comb(self.n + 2 * len(self.rates), self.n))

    def weights(self, state: Counts, rates: Sequence[Value]) -> list[Value]:
        return [rate * (initial + new) for rate, initial, new in zip(rates, self.infectives, state, strict=True)]

    def total_rate(self, state: Counts, rates: Sequence[Value]) -> Value:
        return sum(self.weights(state, rates)) * (self.n - sum(state)) / self.n if self.n else Fraction(0)

    def arrivals(self, state: Counts) -> Iterator[tuple[int, Counts]]:
        """Each cause whose case can lead to this state, and the state before it."""
        return ((i, (*state[:i], count - 1, *state[i + 1 :])) for i, count in enumerate(state) if count)

    def rate_bound(self) -> arb:
        """No state's total rate is larger: ``(start + fastest * k) (1 - k/n)`` is a parabola in the cases k."""
        if not self.n:
            return arb(0)
        rates = [BALLS.accurate(rate) for rate in self.rates]
        start, fastest = sum(self.weights((0,) * len(rates), rates), arb(0)), max(rate.upper() for rate in rates)
        return (start if start > fastest * self.n else (start + fastest * self.n) ** 2 / (4 * fastest * self.n)).upper()


def split(process: Births, rates: Sequence[Value], one: Value, report: Report) -> list[Value]:
    """The law over the final states: a weighted urn."""
    if len(rates) < 2:
        return [one]
    level = {(0,) * len(rates): one}
    for cases in range(process.n):
        following: dict[Counts, Value] = {}
        for state, chance in level.items():
            weights = process.weights(state, rates)
            share = chance / sum(weights)
            for i, weight in enumerate(weights):
                after = (*state[:i], state[i] + 1, *state[i + 1 :])
                following[after] = following.get(after, 0) + share * weight
        level = following
        report((cases / process.n) ** len(rates))
    return [level[state] for state in process.final_states()]


def exponential_sums(
    process: Births,
    rates: Sequence[Value],
    t: Value,
    identities: Sequence[Hashable],
    decays: Sequence[Value],
    one: Value,
    report: Report,
) -> list[Value]:
    """Each state's probability is a sum of polynomials in t times ``decays = exp(-total rate * t)``.

    States with equal total rates have equal ``identities``.
    """
    labels = {identity: row for row, identity in enumerate(identities)}
    totals = {
        row: one * process.total_rate(process.states[row], rates) if process.n else one * 0 for row in labels.values()
    }
    law, earlier = [one] * len(identities), dict[Counts, Terms]()
    rows = sorted(range(len(law)), key=lambda row: sum(process.states[row]))
    for cases, group in groupby(rows, key=lambda row: sum(process.states[row])):
        current = {}
        for row in group:
            state, own = process.states[row], labels[identities[row]]
            arrivals = (
                (earlier[before], process.weights(before, rates)[i] * (process.n - cases + 1) / process.n)
                for i, before in process.arrivals(state)
            )
            current[state] = terms_of_state(arrivals, own, totals, one * int(not cases))
            law[row] = value_at(current[state], t, decays)
        earlier = current
        report((cases / (process.n + 1)) ** (2 * len(rates)))
    return law
