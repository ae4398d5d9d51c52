"""The models that a faulty simulator may be running in place of the right one. Each is None where it makes no sense."""

from fractions import Fraction
from typing import Any

from exactsize._arithmetic.expression import Number, exp
from exactsize._models.model import Model
from exactsize._models.sir import SIR
from exactsize._models.variables.continuous import Exponential, Gamma
from exactsize._models.variables.discrete import Constant, Geometric
from exactsize._models.variables.roles import capped


def short(value: float | Fraction) -> Fraction:
    return value if isinstance(value, Fraction) else Fraction(f"{value:.7g}")


def scaled(model: Model, factor: float | Fraction) -> Model | None:
    return model.scaled(short(factor))


def with_shape(model: SIR, shape: float | Fraction | None) -> SIR:
    """With gamma periods of the same means; constant ones if there is no shape."""
    means = [period._mean for period in model.periods]
    return model.varied(model.rate_rows, tuple(Constant(m) if shape is None else Gamma(short(shape), m) for m in means))


def has_steps(model: SIR) -> bool:
    lasting = [period for period in model.periods if period._mean != 0]
    return bool(lasting) and all(isinstance(period, Exponential) for period in lasting)


def stepped(model: SIR, is_linear: bool, length: float | Fraction) -> SIR:
    """In each step an infective recovers with probability ``1 - exp(-dt/mean)``, or if linear ``dt/mean``."""
    step = short(length)

    def period(mean: Number) -> Any:
        return (
            Constant(0) if mean == 0 else Geometric(capped(step / mean) if is_linear else 1 - exp(-step / mean), step)
        )

    return model.varied(model.rate_rows, tuple(period(x._mean) for x in model.periods))
