"""An offspring law that the user gives by its pgf. Importing this module loads SymPy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import ONE, ZERO, Expression, Number, Symbol, symbols_of
from exactsize._arithmetic.fields import BALLS, OPERATORS, Field, Value
from exactsize._arithmetic.formulas.symbols import SYMBOLS
from exactsize._arithmetic.precision import precision
from exactsize._arithmetic.series import SeriesField
from exactsize._errors import ModelError, concerning, quoted
from exactsize._models.inputs.keywords import single, vector
from exactsize._models.population import Population
from exactsize._models.transmission.offspring import BARRED, Covariances, Offspring
from exactsize._planning.budget import function_seconds

_CHECKED_TERMS = 40  # a slip in a formula shows in its first few probabilities


@dataclass(frozen=True, eq=False)
class OffspringPgf(Offspring):
    pgf_number: Number
    variables: dict[str, int]  # the position of each z, by its name

    @cached_property
    def means(self) -> dict[int, Number]:  # type: ignore[override]
        slopes = {i: self._derivative("mean", name) for name, i in self.variables.items()}
        return {i: mean for i, mean in slopes.items() if checked.sign(mean)}

    @cached_property
    def _in_sympy(self) -> Any:
        return SYMBOLS.number(self.pgf_number)

    def _derivative(self, moment: str, *names: str) -> Number:
        slope = self._in_sympy.diff(*map(sympy.Symbol, names))
        value = slope.subs(dict.fromkeys(map(sympy.Symbol, self.variables), 1))
        if not value.is_finite:
            raise ModelError(f"the pgf must have a finite {moment}, found by putting 1 in its derivative")
        return parameters.to_number(value)

    def pgf(self, field: Field, z: Sequence[Value]) -> Value:
        def value(part: Number) -> Value:
            if not isinstance(part, Expression) or not part.symbols:
                return field.number(part)
            if isinstance(part, Symbol):
                return z[self.variables[part.operator]]
            if part.operator == "**":
                base, exponent = part.operands
                if symbols_of(exponent):
                    return field.function("exp", value(exponent) * field.function("log", value(base)))
                return field.power(value(base), exponent)
            values = list(map(value, part.operands))
            return OPERATORS[part.operator](*values) if len(values) == 2 else field.function(part.operator, *values)

        return value(self.pgf_number)

    def covariances(self, field: Field) -> Covariances:
        names = {i: name for name, i in self.variables.items()}
        return {
            (i, j): field.number(self._derivative("variance", names[i], names[j]) + a * (int(i == j) - b))
            for i, a in self.means.items()
            for j, b in self.means.items()
        }

    def most(self, weights: Sequence[float]) -> float:
        x = sympy.Dummy(positive=True)
        powers = {name: weights[i] for name, i in self.variables.items()}
        value = self._in_sympy.subs({sympy.Symbol(z): 0 if k == BARRED else x ** int(k) for z, k in powers.items()})
        if not value.is_polynomial(x):
            return math.inf
        return BARRED if checked.sign(parameters.to_number(value.subs(x, 1))) == 0 else int(sympy.degree(value, x))

    def seconds(self, bits: int, terms: int = 1) -> float:
        return self.series_products(0) * (1e-5 + function_seconds(bits))

    def series_products(self, degree: int) -> float:
        return 2 + int(sympy.count_ops(self._in_sympy))


def read_pgfs(pgf: Any, people: Population) -> list[tuple[Number, OffspringPgf]]:
    """For each kind of parent, a formula in z, or with groups in z1, z2, ...; or a function that makes them."""
    width = len(people.susceptibles)
    names = ["z"] if width == 1 else [f"z{i + 1}" for i in range(width)]
    if callable(pgf) and parameters.library_of(pgf) != "sympy":
        z = single(tuple(map(sympy.Symbol, names)))
        try:
            pgf = pgf(z) if people.kinds == 1 else [pgf(j, z) for j in range(people.kinds)]
        except Exception as error:
            raise ModelError(
                f"pgf raised {quoted(error)}; it is called with SymPy symbols, so use sympy.exp, or pass it as text"
            ) from error
    formulas = vector(pgf, people.kinds, "pgf", lambda entry, name: _read(entry, name, names), "type")
    if not people.types:
        return [(formula.pgf_number, formula) for formula in formulas]
    drawn = {"z": sum((share * Symbol(f"z{i + 1}") for i, share in enumerate(people.types)), ZERO)}
    variables = {f"z{i + 1}": i for i in range(people.kinds)}
    return [(x.pgf_number, OffspringPgf(checked.substitute(x.pgf_number, drawn), variables)) for x in formulas]


def _read(value: Any, name: str, names: list[str]) -> OffspringPgf:
    number = checked.substitute(parameters.real(value, name), {z: Symbol(z) for z in names})  # without assumptions
    if strangers := sorted({symbol.operator for symbol in symbols_of(number)} - set(names)):
        raise ModelError(f"{name} may hold no symbol but {', '.join(names)}; got {', '.join(strangers)}")
    with concerning(name):
        at_one = checked.substitute(number, dict.fromkeys(names, ONE))
        checked.substitute(number, dict.fromkeys(names, ZERO))
        if checked.sign(at_one - 1) != 0:
            raise ModelError(f"a pgf is 1 at 1; this is {checked.readable(at_one)}")
        formula = OffspringPgf(number, {z: i for i, z in enumerate(names)})
        _check_signs(formula, len(names))
    return formula


def _check_signs(formula: OffspringPgf, width: int) -> None:
    """This catches a slip. That the formula is a pgf remains the user's word."""
    if any(checked.sign(mean) == -1 for mean in formula.means.values()):
        raise ModelError("this is no pgf: its mean is negative")
    with precision(256):
        field = SeriesField(BALLS, 1, _CHECKED_TERMS)
        series = formula.pgf(field, [field.variable(0)] * width)
        for k in range(_CHECKED_TERMS + 1):
            mass = field.coefficient(series, (k,))
            if mass < 0 or not mass.is_finite():
                raise ModelError(f"this is no pgf: the probability of {k} children would be negative or undefined")
