"""Checking that a random variable suits its role."""

from collections.abc import Callable
from typing import Any

from exactsize._arithmetic import checked, parameters
from exactsize._errors import ModelError
from exactsize._models.variables.continuous import Uniform
from exactsize._models.variables.discrete import Constant, Discrete, Geometric
from exactsize._models.variables.variable import Chance, Count, RandomVariable, read_variable, whole


def read_period(value: Any, name: str) -> RandomVariable:
    return _with_values(read_variable(value, name), name, parameters.non_negative)


def read_chance(value: Any, name: str) -> RandomVariable:
    variable = read_variable(value, name)
    if isinstance(variable, Uniform):
        return variable._map(lambda end: parameters.probability(end, name))
    if not isinstance(variable, Chance | Constant | Discrete):
        raise _unsuited(variable, name, "a probability: a number, or beta, uniform or discrete")
    return _with_values(variable, name, parameters.probability)


def read_count(value: Any, name: str) -> RandomVariable:
    variable = read_variable(value, name)
    if isinstance(variable, Geometric):
        whole(variable._values[1], f"the step of {name}")
    if not isinstance(variable, Count | Discrete):
        raise _unsuited(
            variable, name, "a count: a number, or poisson, negative_binomial, binomial, geometric or discrete"
        )
    return _with_values(variable, name, whole)


def _with_values(variable: RandomVariable, name: str, read: Callable[[Any, str], Any]) -> RandomVariable:
    """Check the values of a variable that lists them."""
    if isinstance(variable, Constant):
        value = read(variable._mean, name)
        return variable if value == variable._mean else Constant(value)
    if isinstance(variable, Discrete):
        return Discrete({tuple(read(x, name) for x in value): chance for value, chance in variable._atoms})
    return variable


def _unsuited(variable: RandomVariable, name: str, wanted: str) -> ModelError:
    return ModelError(f"{name} must be {wanted}; got {variable._text(checked.readable)}")
