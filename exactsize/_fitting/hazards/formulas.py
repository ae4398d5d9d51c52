"""A model's hazards and infectious periods as formulas in the parameters, so that no model is built in a search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, ctx

from exactsize._arithmetic import perron
from exactsize._arithmetic.expression import ONE, ZERO, Expression, Number, Symbol
from exactsize._arithmetic.fields import BALLS, Balls
from exactsize._arithmetic.precision import precision
from exactsize._errors import ModelError
from exactsize._models.inputs.values import symbols_in
from exactsize._models.model import Model
from exactsize._models.reed_frost import ReedFrost
from exactsize._models.sir import SIR
from exactsize._models.variables.continuous import Exponential, Gamma
from exactsize._models.variables.discrete import Constant, Discrete
from exactsize._models.variables.variable import Period, RandomVariable
from exactsize._types import Array

_BITS, _STEP = 256, 2.0**-100  # so long a difference quotient has all the digits of a float


class _At(Balls):
    """Balls in which each symbol has a value."""

    def __init__(self, values: Mapping[str, arb]) -> None:
        self._values = values

    def symbol(self, symbol: Symbol) -> arb:
        return self._values[symbol.operator] if symbol.operator in self._values else super().symbol(symbol)

    def perron_root(self, matrix: Expression) -> arb:
        return perron.ball_root(self.square(matrix), ctx.prec)


@dataclass(frozen=True)
class GammaPeriod:
    """Of mean 1, since the mean is taken into the hazards."""

    shape: int  # its place among the inputs

    def log_escapes(self, pressures: Array, inputs: Array) -> Array:
        shape = inputs[self.shape]
        return np.log1p(pressures / shape) * -shape

    def slopes(self, pressures: Array, logs: Array, inputs: Array) -> tuple[Array, dict[int, Array]]:
        """Of those logarithms: in the pressures, and in each input."""
        shape = inputs[self.shape]
        shares = 1 / (pressures + shape)
        return shares * -shape, {self.shape: logs / shape + pressures * shares}


@dataclass(frozen=True)
class OtherPeriod:
    """Any law with no free parameter. Its transform is taken in balls, once for each different pressure."""

    law: RandomVariable

    def log_escapes(self, pressures: Array, inputs: Array) -> Array:
        if pressures.dtype == object:
            return self._logs(pressures.tolist())
        distinct, places = np.unique(pressures, return_inverse=True)
        with precision(80):
            return self._logs(list(map(arb, distinct.tolist()))).astype(float)[places]

    def slopes(self, pressures: Array, logs: Array, inputs: Array) -> tuple[Array, dict[int, Array]]:
        distinct, places = (pressures, ...) if pressures.dtype == object else np.unique(pressures, return_inverse=True)
        bits = ctx.prec if pressures.dtype == object else 64
        with precision(2 * bits + 16):
            points, step = [arb(x).mid() for x in distinct.tolist()], arb((1, -bits))
            slopes = (self._logs([x + step for x in points]) - self._logs(points)) / step
        return slopes.astype(pressures.dtype)[places], {}

    def _logs(self, points: list[arb]) -> Array:
        if isinstance(self.law, Discrete):
            atoms = [(BALLS.number(value), BALLS.number(chance)) for (value,), chance in self.law._atoms]
            return np.array([sum((chance * (-s * x).exp() for x, chance in atoms), arb(0)).log() for s in points])
        assert isinstance(self.law, Period)
        return np.array([x.log() for x in self.law._laplace(BALLS, points)], object)

    @property
    def seconds(self) -> float:
        return self.law._laplace_seconds(128, 1, ONE) if isinstance(self.law, Period) else 1e-5


class Formulas:
    """The inputs are the different numbers that the ``models`` hold.

    ``places[model, source, target]`` is the input that is the hazard between two groups, the last source being the
    outside. ``periods`` has one for each group, or None if it is constant.
    """

    def __init__(self, models: Sequence[Model]) -> None:
        self._inputs: dict[Number, int] = {}
        self.places = np.array([[list(map(self._place, row)) for row in _hazards(model)] for model in models])
        first = models[0]
        self.periods = list(map(self._period, first.periods)) if isinstance(first, SIR) else [None] * len(first.groups)
        self._symbols = [{symbol.operator for symbol in symbols_in(number)} for number in self._inputs]

    def _place(self, number: Number) -> int:
        return self._inputs.setdefault(number, len(self._inputs))

    def _period(self, law: RandomVariable) -> GammaPeriod | OtherPeriod | None:
        if isinstance(law, Exponential | Gamma):
            return GammaPeriod(self._place(law._values[0] if isinstance(law, Gamma) else ONE))
        if not isinstance(law, Constant) and symbols_in(law):
            raise ModelError("only a constant, exponential or gamma period can have parameters to estimate")
        return None if isinstance(law, Constant) else OtherPeriod(law)

    def balls(self, values: Mapping[str, arb]) -> Array:
        field = _At(values)
        return np.array([field.number(number) for number in self._inputs], object)

    def floats(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """The inputs, and a row of their derivatives for each of the values."""
        slopes = np.zeros((len(values), len(self._inputs)))
        with precision(_BITS):
            point = {name: arb(value) for name, value in values.items()}
            inputs = self.balls(point)
            for row, name in enumerate(values):
                field = _At(point | {name: point[name] + _STEP})
                for i, number in enumerate(self._inputs):
                    if name in self._symbols[i]:
                        slopes[row, i] = float((field.number(number) - inputs[i]) / _STEP)
        return inputs.astype(float), slopes


def _hazards(model: Any) -> list[list[Number]]:
    if not isinstance(model, SIR | ReedFrost) or model.types:
        raise ModelError("the model must be reed_frost or sir, with no types")
    if isinstance(model, SIR):
        means = [x._mean if isinstance(x, Constant | Exponential | Gamma) else ONE for x in model.periods]
        rows = [[rate * mean for rate in row] for row, mean in zip(model.rate_rows, means, strict=True)]
    else:
        chances: Any = model.chance_rows
        if not all(isinstance(row, tuple) and all(isinstance(x, Constant) for x in row) for row in chances):
            raise ModelError("p must be a fixed probability; for infectives who differ at random, use sir's period")
        rows = [[_hazard(x._mean) for x in row] for row in chances]
    return [*rows, list(map(_hazard, model.population.outside))]


def _hazard(chance: Number) -> Number:
    if isinstance(chance, Fraction) and chance == 1:
        raise ModelError("a probability of 1 has no finite hazard")
    return ZERO if chance == 0 else -Expression("log", (1 - chance,))
