"""What random variables share, and the roles that one can play: a period, a probability or a count."""

import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

from flint import arb

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import Expression, Number, number_text
from exactsize._arithmetic.fields import Field, Value
from exactsize._arithmetic.lattice import Counts, dot
from exactsize._arithmetic.syntax import Call, Pairs
from exactsize._errors import ModelError, concerning, is_quiet, unknown, warn
from exactsize._models.inputs.keywords import checked_keywords, spelt_plainly, unpacked
from exactsize._pickling import by_calling
from exactsize._planning.budget import function_seconds
from exactsize._types import ArrayLike, Real

UNBOUNDED = sys.maxsize
_GREEK_LAWS = {"gamma": "gamma(shape=2, mean=1)", "beta": "beta(a=2, b=5)"}  # these are common symbols too
_LAWS = {
    "exponential exp expo expon exponent markov markovian": "exponential(mean=1)",
    "constant const fixed deterministic": "constant(1)",
    "erlang normal gaussian": _GREEK_LAWS["gamma"],
    "lognormal lognorm lnorm": "lognormal(mean=5, sd=2)",
    "weibull": "weibull(shape=2, scale=3)",
    "uniform unif": "uniform(low=0, high=1)",
    "geometric geom": "geometric(p=1/3)",
    "poisson pois": "poisson(mean=2)",
    "negativebinomial negbinomial negbinom negbin nbinom": "negative_binomial(mean=2, dispersion=1/2)",
    "binomial binom bernoulli": "binomial(trials=4, p=1/2)",
    "discrete": "discrete({0: 1/2, 2: 1/2})",
}
_KINDS: dict[str, type["RandomVariable"]] = {}


class RandomVariable:
    """A period, a probability or a number of contacts. ``str()`` gives the text form that models accept."""

    _name: ClassVar[str]
    _keywords: tuple[str, ...]
    _values: tuple[Any, ...]

    def __init_subclass__(cls, name: str = "") -> None:
        if name:
            cls._name = name
            cls.__init__ = checked_keywords(cls.__init__)  # type: ignore[method-assign]
            _KINDS[name] = cls

    def _store(self, **given: tuple[Callable[[Any, str], Any], Any]) -> None:
        """Check each keyword's value with its reader."""
        values = tuple(read(value, f"{self._name} {keyword}") for keyword, (read, value) in given.items())
        vars(self).update(_keywords=tuple(given), _values=values)

    @property
    def _mean(self) -> Number:
        return self._values[self._keywords.index("mean")]

    @property
    def _variance(self) -> Number:
        raise NotImplementedError

    def _draw(self, rng: Any, size: int) -> Any:
        """An array of independent values, from a NumPy generator."""
        raise NotImplementedError

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        """For each count, the sum of so many values. A law that can draw this at once needs no `_draw`."""
        return None

    @cached_property
    def _floats(self) -> tuple[float, ...]:
        return tuple(map(checked.to_float, self._values))

    def _map(self, change: Callable[[Number], Number]) -> "RandomVariable":
        """The same kind of variable, with each number changed."""
        return type(self)(*map(change, self._values))

    def _numbers(self) -> Sequence[Number]:
        return self._values

    def _text(self, write: Callable[[Number], str] = number_text) -> str:
        pairs = zip(self._keywords, self._values, strict=True)
        return f"{self._name}({', '.join(f'{keyword}={write(value)}' for keyword, value in pairs)})"

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_keywords", ()):
            raise AttributeError(f"{type(self).__name__} has no parameter {name!r}")
        return parameters.shown(self._values[self._keywords.index(name)])

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("random variables are immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("random variables are immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RandomVariable) and (self._name, self._values) == (other._name, other._values)

    def __hash__(self) -> int:
        return hash((self._name, self._values))

    def __reduce__(self) -> tuple[Any, ...]:
        return by_calling(type(self).__name__, *parameters.portable(self._values))

    def __str__(self) -> str:
        return self._text()

    __repr__ = __str__


Variable: TypeAlias = RandomVariable | Real  # a bare number is a constant, and text may name a law
Variables: TypeAlias = Variable | Sequence[Variable] | ArrayLike
VariableMatrix: TypeAlias = Variable | Sequence[Variables] | ArrayLike


class Period(RandomVariable):
    def _escapes(self, field: Field, rates: Sequence[Number], points: Sequence[Counts]) -> list[Value]:
        """``E exp(-D sum(rates * k))`` for each k."""
        betas = [field.number(rate) for rate in rates]
        return self._laplace(field, [dot(betas, point) for point in points])

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        """``E exp(-s D)`` for each s."""
        raise NotImplementedError

    def _laplace_taylor(self, field: Field, s: Value, count: int) -> list[Value] | None:
        """The Taylor coefficients of the transform about s, if `_laplace` cannot run on a power series."""
        return None

    def _laplace_seconds(self, bits: int, count: int, largest: Number) -> float:
        """The cost of ``count`` balls, at arguments up to ``largest``."""
        return count * function_seconds(bits)

    def _hit_law(self, n: int, rate: Number, count: int) -> list[arb] | None:
        """The chances of hitting 0, 1, ... of n people, if there is a better way to them than by differences."""
        return None


class Chance(RandomVariable):
    def _misses(self, field: Field, counts: Sequence[int]) -> list[Value]:
        """``E (1 - P)**k`` for each k."""
        raise NotImplementedError


class Count(Period):
    def _pgf(self, field: Field, z: Value) -> Value:
        raise NotImplementedError

    def _masses(self, field: Field, below: int) -> dict[int, Value]:
        """The probabilities of the values under ``below``. Those that are left out are 0."""
        raise NotImplementedError

    def _support(self) -> range:
        raise NotImplementedError

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        return [self._pgf(field, field.function("exp", -s)) for s in arguments]


def whole(value: Any, name: str) -> Fraction:
    return Fraction(parameters.count(value, name))


def read_variable(value: Any, name: str) -> RandomVariable:
    """From the object, its text form, or a bare number, which is a constant."""
    value = unpacked(value, name)
    if isinstance(value, RandomVariable):
        return value
    if not isinstance(value, Call):
        _check_no_law_was_meant(value, name)
        return _KINDS["constant"](parameters.real(value, name))  # type: ignore[call-arg]
    with concerning(name):
        kind = next((kind for key, kind in _KINDS.items() if spelt_plainly(key) == spelt_plainly(value.name)), None)
        if kind is None:
            raise ModelError(unknown("random variable", value.name, _KINDS))
        keywords = {keyword.lower(): argument for keyword, argument in value.keywords}
        if len(keywords) < len(value.keywords):
            raise ModelError(f"{kind._name} has a keyword twice")
        return kind(*value.arguments, **keywords)


def _check_no_law_was_meant(value: Any, name: str) -> None:
    if not isinstance(value, Expression) or is_quiet():
        return
    if any(symbol.is_quoted or symbol.original is not None for symbol in value.symbols):
        return
    word = spelt_plainly(str(value))
    if value.operator == "exp" and value.operands and isinstance(value.operands[0], Fraction) and value.operands[0] > 0:
        warn(
            f"{name}: {value} is the constant e**{value.operands[0]}; "
            f"for the law write exponential(mean=...), or for the number constant({value})"
        )
    elif word in _GREEK_LAWS:
        warn(
            f"{name}: {value} was read as a symbol for a fixed value; "
            f"for the law write {_GREEK_LAWS[word]}, or for the symbol `{value}`"
        )
    elif example := next((example for words, example in _LAWS.items() if word in words.split()), None):
        raise ModelError(f"{name}: a law needs its parameters, as in {example}; for a symbol, write `{value}`")


def pairs_of(value: Any, name: str) -> Sequence[tuple[Any, Any]]:
    value = unpacked(value, name)
    if isinstance(value, Pairs):
        return value.items
    if not hasattr(value, "items"):
        raise ModelError(f"{name} must be a mapping, such as {{0: 1/2, 2: 1/2}}")
    return list(value.items())
