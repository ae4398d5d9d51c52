"""The models that a faulty simulator may be running in place of the right one. Each is None where it makes no sense."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from exactsize._arithmetic import checked
from exactsize._arithmetic.expression import Number, exp
from exactsize._errors import ModelError
from exactsize._models.chain_binomial import Enko, Greenwood
from exactsize._models.model import Model
from exactsize._models.reed_frost import ReedFrost
from exactsize._models.sampling import Sampling
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._models.sir import SIR
from exactsize._models.variables.continuous import Exponential, Gamma, Uniform
from exactsize._models.variables.discrete import Constant, Discrete, Geometric, NegativeBinomial, Poisson
from exactsize._models.variables.roles import read_chance


def short(value: float | Fraction) -> Fraction:
    return value if isinstance(value, Fraction) else Fraction(f"{value:.7g}")


def scaled(model: Model, factor: float | Fraction) -> Model | None:
    """With every rate, probability or mean number of contacts multiplied."""
    scale = short(factor)
    try:
        match model:
            case SIR():
                return _sir(model, tuple(tuple(rate * scale for rate in row) for row in model._rates), model._periods)
            case ReedFrost():
                chances = _each(model._chances, lambda chance: _scaled_chance(chance, scale))
                return ReedFrost(model._population, chances, chances, None)
            case Sampling():
                return replace(model, _contacts=_each(model._contacts, lambda count: _scaled_count(count, scale)))
            case Greenwood():
                return replace(model, _p=_capped(model._p * scale))
            case Enko():
                return replace(model, _contacts=model._contacts * scale)
            case SimpleEpidemic():
                return replace(model, _rates=tuple(rate * scale for rate in model._rates))
    except ModelError:
        pass
    return None


def transposed(model: Model) -> Model | None:
    name = {SIR: "_rates", ReedFrost: "_chances", Sampling: "_contacts"}.get(type(model), "")
    rows = getattr(model, name, ())
    if model._population.types or any(isinstance(row, Discrete) for row in rows):
        return None
    columns = tuple(zip(*rows, strict=True))
    changes: dict[str, Any] = {name: columns} | (
        {} if isinstance(model, Sampling) else {"_given": columns, "_r0": None}
    )
    return None if columns == rows else replace(model, **changes)


def with_shape(model: SIR, shape: float | Fraction | None) -> SIR:
    """With gamma periods of the same means; constant ones if there is no shape."""
    means = [period._mean for period in model._periods]
    return _sir(model, model._rates, tuple(Constant(m) if shape is None else Gamma(short(shape), m) for m in means))


def has_steps(model: Model) -> bool:
    periods = getattr(model, "_periods", ())
    return (
        bool(periods)
        and all(isinstance(x, Exponential) or x._mean == 0 for x in periods)
        and any(x._mean for x in periods)
    )


def stepped(model: SIR, is_linear: bool, length: float | Fraction) -> SIR:
    """In each step an infective recovers with probability ``1 - exp(-dt/mean)``, or if linear ``dt/mean``."""
    step = short(length)

    def period(mean: Number) -> Any:
        return (
            Constant(0) if mean == 0 else Geometric(_capped(step / mean) if is_linear else 1 - exp(-step / mean), step)
        )

    return _sir(model, model._rates, tuple(period(x._mean) for x in model._periods))


def _sir(model: SIR, rates: Any, periods: Any) -> SIR:
    return SIR(model._population, rates, periods, rates, None)


def _capped(chance: Number) -> Number:
    return Fraction(1) if checked.sign(chance - 1) in (0, 1) else chance


def _each(rows: Any, change: Any) -> Any:
    return tuple(change(row) if isinstance(row, Discrete) else tuple(map(change, row)) for row in rows)


def _scaled_chance(chance: Any, scale: Fraction) -> Any:
    if isinstance(chance, Discrete):
        values = [tuple(_capped(x * scale) for x in value) for value, _ in chance._atoms]
        if len(set(values)) == len(values):
            return Discrete(dict(zip(values, (weight for _, weight in chance._atoms), strict=True)))
    if isinstance(chance, Constant | Uniform):
        return read_chance(chance._map(lambda x: _capped(x * scale)), "p")
    raise ModelError("it has no scale")


def _scaled_count(count: Any, scale: Fraction) -> Any:
    if isinstance(count, Poisson | NegativeBinomial):
        return type(count)(count._mean * scale, *count._values[1:])
    if count == Constant(0):
        return count
    raise ModelError("it has no scale")
