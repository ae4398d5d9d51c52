"""A chain with cycles, solved by taking out one state after another, those with the fewest infectious first.

A pivot is a sum of rates and never a difference, as in the method of Grassmann, Taksar and Heyman (1985).
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from exactsize._arithmetic.fields import Value
from exactsize._finite.calendar.chain import Chain
from exactsize._finite.calendar.space import Space, count
from exactsize._planning.progress import Report

Vector: TypeAlias = dict[int, Any]  # over the running states; what is missing is 0
_START = 0


class Eliminated:
    """With a ``discount``, each infection is survived with that chance only."""

    def __init__(
        self, chain: Chain, rates: Sequence[Value], one: Value, report: Report, discount: Value | None = None
    ) -> None:
        space, self.zero = Space(chain), one * 0
        self.infectious = count(space.states, chain.infectious).tolist()
        self.order = sorted(space.is_running.nonzero()[0].tolist(), key=self.infectious.__getitem__)
        self.rows: dict[int, Vector] = {state: {} for state in self.order}  # rates to the states that are left
        self.endings: Vector = dict.fromkeys(self.order, self.zero)
        self.infections: list[tuple[int, int, Value]] = []
        killings = dict(self.endings)
        for move, link, flows in zip(chain.moves, space.links, space.flows(rates), strict=True):
            for source, target, flow in zip(link.sources.tolist(), link.targets.tolist(), flows, strict=True):
                if move.infects:
                    self.infections.append((source, target, flow))
                if move.infects and discount is not None:
                    killings[source], flow = flow * (1 - discount), flow * discount
                if target in self.rows:
                    self.rows[source][target] = flow
                else:
                    self.endings[source] += flow
        self.leaks = {state: self.endings[state] + killings[state] for state in self.order}
        self.pivots: Vector = {}
        self.shares: dict[int, Vector] = {}  # each predecessor's rate into a state, over that state's pivot
        self._eliminate(report)

    def _eliminate(self, report: Report) -> None:
        predecessors: dict[int, set[int]] = {state: set() for state in self.order}
        for source, row in self.rows.items():
            for target in row:
                predecessors[target].add(source)
        for done, state in enumerate(self.order):
            row = self.rows[state]
            pivot = self.pivots[state] = sum(row.values(), self.leaks[state])
            sources = sorted(source for source in predecessors.pop(state) if source not in self.pivots)
            self.shares[state] = {source: self.rows[source].pop(state) / pivot for source in sources}
            for source, share in self.shares[state].items():
                other = self.rows[source]
                self.leaks[source] += share * self.leaks[state]
                for target, rate in row.items():
                    other[target] = other.get(target, 0) + share * rate
                other.pop(source, None)  # a return to the same state changes nothing
            for target in row:
                predecessors[target].update(sources)
            report(done / len(self.order))

    def earned(self, rewards: Vector) -> Vector:
        """From each state, the mean of what is earned until the end, if each state pays at this rate."""
        values = dict.fromkeys(self.order, self.zero) | rewards
        for state in self.order:
            for source, share in self.shares[state].items():
                values[source] += share * values[state]
        for state in reversed(self.order):
            onward = sum((rate * values[target] for target, rate in self.rows[state].items()), values[state])
            values[state] = onward / self.pivots[state]
        return values


def peak(chain: Chain, rates: Sequence[Value], one: Value, report: Report) -> list[Value]:
    """What leaks from a state as it is taken out has been there, and to no state with more infectious."""
    reduced, mass, law = Eliminated(chain, rates, one, report), {_START: one}, [one * 0] * (chain.people + 1)
    for state in reduced.order:
        if state in mass:
            share = mass[state] / reduced.pivots[state]
            law[reduced.infectious[state]] += share * reduced.leaks[state]
            for target, rate in reduced.rows[state].items():
                mass[target] = mass.get(target, 0) + share * rate
    return law[chain.infectives :]


def moments(chain: Chain, rates: Sequence[Value], one: Value, report: Report) -> list[Value]:
    """The means of the time until the end, and of its square."""
    reduced = Eliminated(chain, rates, one, report)
    means = reduced.earned(dict.fromkeys(reduced.order, one))
    return [means[_START], 2 * reduced.earned(means)[_START]]


def infection_moments(chain: Chain, order: int, rates: Sequence[Value], one: Value, report: Report) -> list[Value]:
    """Of the number of infections, from the 0th to this ``order``. An infection adds ``(Z + 1)**r - Z**r``."""
    reduced = Eliminated(chain, rates, one, report)
    known: list[Vector] = [dict.fromkeys(reduced.order, one)]
    for r in range(1, order + 1):
        rewards: Vector = {
            source: flow * sum(lower[target] * math.comb(r, j) for j, lower in enumerate(known))
            for source, target, flow in reduced.infections
        }
        known.append(reduced.earned(rewards))
    return [moment[_START] for moment in known]


def infection_pgf(chain: Chain, z: Value, rates: Sequence[Value], one: Value, report: Report) -> Value:
    reduced = Eliminated(chain, rates, one, report, discount=z)
    return reduced.earned(reduced.endings)[_START]
