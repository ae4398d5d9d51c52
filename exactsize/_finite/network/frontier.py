"""The frontier method, for independent edges that work both ways: bond percolation. Nothing is subtracted.

It is the frontier-based search of network reliability (Sekine, Imai and Tani 1995), with a guess of who is infected.
"""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from exactsize._arithmetic.fields import BALLS, Value
from exactsize._arithmetic.precision import precision
from exactsize._finite.network import sweep
from exactsize._finite.network.method import Algebra, Effort, Method
from exactsize._finite.network.spread import Spread
from exactsize._finite.network.sweep import Layer, Outcome
from exactsize._planning.budget import Cost, Request
from exactsize._planning.progress import Report, stage
from exactsize._types import Array

_SECONDS_PER_STATE, _SECONDS_PER_STEP = 4e-7, 1e-4  # of listing the moves
_MOVES_PER_STATE = 1.6
_LOADING_SECONDS = 0.2  # of SciPy's sparse matrices
_FLOAT_RANGE_BITS = 1300  # so that 1 - miss is right to the last bit of any float


class Frontier(Method):
    clears_fractions = True

    def __init__(self, spread: Spread, order: list[int], for_law: bool, probe_seconds: float, request: Request) -> None:
        """The states are listed for ``probe_seconds`` now, and the rest of them are estimated."""
        self._spread, self._request = spread, request
        self._steps = steps = sweep.steps_of(spread, order)
        self._unseen, self._seen = sweep.layers(spread, steps), list[Layer]()
        self.width = max(step.width for step in steps)
        self._sizes = self._probed(probe_seconds)
        states, most, added = sum(self._sizes), max(self._sizes), np.cumsum([x.person is not None for x in steps])
        moves = _MOVES_PER_STATE * states
        listing = Cost(_SECONDS_PER_STATE * states + _SECONDS_PER_STEP * len(steps), 300 * most)
        if for_law:
            terms, held = _MOVES_PER_STATE * float(added @ self._sizes), 2 * float(max(added * self._sizes))
        else:
            terms, held, listing = 2 * moves, states, listing + Cost(0, 8 * moves)
        calls = moves * (1.5 if for_law else 4)
        self.effort = Effort(listing, calls, 1.5 * terms, held, len(self._doses), 2 * len(steps).bit_length())
        self.float_cost = listing + Cost(_LOADING_SECONDS + 5e-8 * moves + 2.5e-9 * terms, 18 * held)

    def _probed(self, seconds: float) -> list[float]:
        """How many states each step leaves. Past the probe, they grow with the width as they have so far."""
        for layer in self._unseen:
            self._seen.append(layer)
            seconds -= _SECONDS_PER_STATE * layer.size + _SECONDS_PER_STEP
            if seconds < 0:
                break
        sizes = [float(layer.size) for layer in self._seen]
        widths = [step.width - len(step.leaving) for step in self._steps]
        largest = sizes.index(max(sizes))
        growth = max(sizes[largest] ** (1 / max(widths[largest], 2)), 2.5)
        return sizes + [sizes[largest] * growth ** (width - widths[largest]) for width in widths[len(sizes) :]]

    @property
    def _doses(self) -> set[int]:
        return {step.dose for step in self._steps}

    def prepare(self, report: Report) -> Collection[int]:
        return self._doses

    def _layers(self, report: Report) -> Iterator[Layer]:
        """Those past the probe are not kept, and are listed afresh if there is a second pass."""
        rest, self._unseen = self._unseen, sweep.layers(self._spread, self._steps)
        seen, self._seen = self._seen, []
        done, whole = 0.0, sum(self._sizes)
        for part in (seen, rest):
            for layer in part:
                self._request.allow(Cost(0, 300 * layer.size, True), f"a frontier of {self.width} people")
                report((done := done + layer.size) / max(whole, done))
                yield layer

    def _weights(self, algebra: Algebra) -> tuple[dict[int, dict[Outcome, Value]], Value]:
        """For each dose, multiples of the chances of an edge's outcomes; and the factor that undoes the multiples."""
        weights: dict[int, dict[Outcome, Value]] = {}
        scales = {dose: algebra.denominator(algebra.escapes[dose]) for dose in self._doses}
        for dose, scale in scales.items():
            miss = algebra.escapes[dose] * scale
            weights[dose] = {"missed": miss, "hit": scale - miss, "either": scale}
        return weights, algebra.one / (self._draws * math.prod(scales[step.dose] for step in self._steps))

    @property
    def _draws(self) -> int:
        return math.comb(self._spread.size, self._spread.drawn)

    def law(self, algebra: Algebra, report: Report) -> list[Value]:
        weights, factor = self._weights(algebra)
        values = [algebra.polynomial([algebra.one])]
        for layer in self._layers(report):
            shifted = [value.left_shift(1) for value in values] if layer.step.person is not None else values
            values = _forward(layer, weights[layer.step.dose], values, shifted)
        return list((values[0] * factor).coeffs())

    def risks(self, algebra: Algebra, report: Report) -> list[Value]:
        weights, factor = self._weights(algebra)
        return self._risks(weights, np.array([algebra.one]), np.array([factor]), self._layers(stage(report, 0, 0.5)))

    def _risks(
        self, weights: dict[int, dict[Outcome, Any]], first: Array, last: Array, layers: Iterator[Layer]
    ) -> list[Value]:
        """A person's risk sums, over the moves that make a case, the weight of all before and of all after."""
        zero, passed, values = first[0] * 0, [], first
        total: Callable[[Array], Value] = sum if first.dtype == object else math.fsum
        for layer in layers:
            passed.append((layer, values))
            new = np.full(layer.size, zero)
            for move in layer.moves:
                np.add.at(new, move.after, values[move.before] * weights[layer.step.dose][move.outcome])
            values = new
        risks, future = [zero] * self._spread.size, last
        while passed:
            layer, past = passed.pop()
            earlier = np.full(len(past), zero)
            for move in layer.moves:
                onward = future[move.after] * weights[layer.step.dose][move.outcome]
                earlier[move.before] += onward
                if move.is_case and layer.step.person is not None:
                    risks[layer.step.person] += total(past[move.before] * onward)
            future = earlier
        return risks

    # In floats. Each also gives the most roundings that any term of the result has been through.

    def _float_weights(self) -> dict[int, dict[Outcome, float]]:
        doses = list(self._doses)
        with precision(_FLOAT_RANGE_BITS):
            misses = self._spread.doses.escapes(BALLS, [(dose,) for dose in doses])
            return {
                dose: {"missed": float(miss), "hit": max(float(1 - miss), 0.0), "either": 1.0}
                for dose, miss in zip(doses, misses, strict=True)
            }

    def law_in_floats(self, report: Report) -> tuple[list[float], int]:
        from scipy.sparse import csr_array

        weights, values, roundings = self._float_weights(), np.ones((1, 1)), 2
        for layer in self._layers(report):
            count, columns = values.shape
            if layer.step.person is not None:  # a case reads the same rows, moved along by one
                both = np.zeros((2 * count, columns + 1))
                both[:count, :-1] = both[count:, 1:] = values
                values = both
            chances = [np.full(len(move.after), weights[layer.step.dose][move.outcome]) for move in layer.moves]
            rows = np.concatenate([move.after for move in layer.moves])
            sources = np.concatenate([move.before + count * move.is_case for move in layer.moves])
            values = csr_array((np.concatenate(chances), (rows, sources)), (layer.size, len(values))) @ values
            roundings += _roundings(layer)
        return (values[0] / float(self._draws)).tolist(), roundings

    def risks_in_floats(self, report: Report) -> tuple[list[float], int]:
        counts = [6]  # the draws, and a risk's own product and sums

        def counted() -> Iterator[Layer]:
            for layer in self._layers(report):
                counts.append(_roundings(layer))
                yield layer

        risks = self._risks(self._float_weights(), np.ones(1), np.ones(1) / float(self._draws), counted())
        return list(map(float, risks)), sum(counts)


def _roundings(layer: Layer) -> int:
    """Two for the chance, one for the product, and one for each other move into the state or out of it."""
    most_in = int(np.bincount(np.concatenate([move.after for move in layer.moves])).max())
    return 2 + max(most_in, len(layer.moves))


def _forward(layer: Layer, weights: dict[Outcome, Value], values: list[Value], shifted: list[Value]) -> list[Value]:
    new: list[Value] = [None] * layer.size
    for move in layer.moves:
        weight = weights[move.outcome]
        terms = map((shifted if move.is_case else values).__getitem__, move.before.tolist())
        for after, term in zip(move.after.tolist(), terms if weight == 1 else (x * weight for x in terms), strict=True):
            new[after] = term if new[after] is None else new[after] + term
    return new
