"""Random variables that take separate values."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, TypeAlias

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import ZERO, Expression, Number, number_text
from exactsize._arithmetic.fields import Field, Value
from exactsize._arithmetic.lattice import binomials
from exactsize._arithmetic.parameters import non_negative, positive, probability
from exactsize._arithmetic.syntax import Pairs
from exactsize._errors import ModelError, warn
from exactsize._models.inputs.keywords import single, unpacked
from exactsize._models.variables.variable import UNBOUNDED, Count, RandomVariable, pairs_of, whole
from exactsize._pickling import by_calling
from exactsize._types import ArrayLike, Real, Whole

Parameter: TypeAlias = Real | Number  # as a user gives it, or as it has been read
Atom: TypeAlias = tuple[tuple[Number, ...], Number]  # a value, with one entry or one per group, and its probability


class Constant(Count, name="constant"):
    """One value, surely. A bare number means the same.

    Args:
        value: That value.
    """

    def __init__(self, value: Parameter) -> None:
        self._store(value=(parameters.real, value))

    @property
    def _mean(self) -> Number:
        return self._values[0]

    @property
    def _variance(self) -> Number:
        return ZERO

    def _pgf(self, field: Field, z: Value) -> Value:
        return field.power(z, self._mean)

    def _masses(self, field: Field, below: int) -> dict[int, Value]:
        return {value: field.rational(1) for value in self._support() if value < below}

    def _support(self) -> range:
        return range(int(self._values[0]), int(self._values[0]) + 1)

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        return counts * self._floats[0]


class Discrete(RandomVariable, name="discrete"):
    """Finitely many values: ``Discrete({0: "1/2", 2: "1/2"})``. Tuples as values give a whole row of a matrix.

    Args:
        probabilities: A mapping from each value to its probability. These must sum to 1.
    """

    def __init__(self, probabilities: Mapping[Any, Parameter] | str | ArrayLike | Pairs) -> None:
        self._store(probabilities=(_read_atoms, probabilities))

    @property
    def probabilities(self) -> dict[Any, Any]:
        shown = parameters.shown
        return {single(tuple(map(shown, value))): shown(chance) for value, chance in self._atoms}

    @property
    def _atoms(self) -> tuple[Atom, ...]:
        return self._values[0]

    @property
    def _width(self) -> int:
        return len(self._atoms[0][0])

    @property
    def _mean(self) -> Number:
        return sum((value * chance for (value,), chance in self._atoms), ZERO)

    def _map(self, change: Callable[[Number], Number]) -> "Discrete":
        return Discrete(Pairs(tuple((tuple(map(change, value)), change(chance)) for value, chance in self._atoms)))

    def __reduce__(self) -> tuple[Any, ...]:
        return by_calling("Discrete", dict(parameters.portable(self._atoms)))

    def _numbers(self) -> Sequence[Number]:
        return [number for value, chance in self._atoms for number in (*value, chance)]

    def _text(self, write: Callable[[Number], str] = number_text) -> str:
        brackets = "{}" if self._width == 1 else "({})"
        entries = (f"{brackets.format(', '.join(map(write, value)))}: {write(chance)}" for value, chance in self._atoms)
        return f"discrete({{{', '.join(entries)}}})"


def _read_atoms(given: Any, name: str) -> tuple[Atom, ...]:
    chances: dict[tuple[Number, ...], Number] = {}
    for key, chance in pairs_of(given, name):
        entries = unpacked(key, "discrete value")
        value = tuple(non_negative(x, "discrete value") for x in (entries if isinstance(entries, tuple) else [entries]))
        chances[value] = chances.get(value, ZERO) + probability(chance, "discrete probability")
    parameters.check_total(tuple(chances.values()), name)
    if len({len(value) for value in chances}) != 1 or () in chances:
        raise ModelError("discrete values must be all numbers, or all tuples of one length")
    atoms = [(value, chance) for value, chance in chances.items() if chance != 0]
    return tuple(
        sorted(atoms, key=lambda atom: [(1, str(x)) if isinstance(x, Expression) else (0, x) for x in atom[0]])
    )


class Geometric(Count, name="geometric"):
    """1, 2, ... steps of length ``step``, each of which is the last with probability ``p``.

    Args:
        p: The chance that a step is the last.
        step: The length of a step.
        start: The fewest steps: 1, as in NumPy and SciPy, or 0, as in R. The default is 1, and warns for offspring.
    """

    _stated_start: int | None = 1  # for old pickles, which hold none and must open silently

    def __init__(self, p: Parameter, step: Parameter = 1, start: Whole | None = None) -> None:
        self._store(p=(probability, p), step=(positive, step))
        if self._values[0] == 0:
            raise ModelError("geometric p must be more than 0")
        first = 1 if start is None else parameters.count(start, "geometric start")
        if first > 1:
            raise ModelError(f"geometric start must be 0 or 1; got {first:,}")
        if first == 0:  # only this makes another law, and so takes part in equality
            self._store(p=(probability, p), step=(positive, step), start=(whole, 0))
        vars(self).update(_stated_start=None if start is None else first)

    @property
    def start(self) -> int:
        """The fewest steps."""
        return int("start" not in self._keywords)

    def _as_count_of(self, name: str) -> "Geometric":
        """With its start stated. Packages differ on it, so a count that leaves it open gets a warning."""
        if self._stated_start is None:
            warn(
                f"{name}: {self._text(checked.readable)} counts from 1, so it is never 0, whereas R's rgeom counts "
                "from 0; add start=0 or start=1 to say which you mean"
            )
        return Geometric(self._values[0], self._values[1], self.start)

    def _text(self, write: Callable[[Number], str] = number_text) -> str:
        p, step = map(write, self._values[:2])
        start = f", start={self.start}" if vars(self).get("_stated_start") is not None else ""
        return f"geometric(p={p}, step={step}{start})"

    def _map(self, change: Callable[[Number], Number]) -> "Geometric":
        return Geometric(change(self._values[0]), change(self._values[1]), self._stated_start)

    def __reduce__(self) -> tuple[Any, ...]:
        return by_calling("Geometric", *parameters.portable(self._values[:2]), self._stated_start)

    @property
    def _mean(self) -> Number:
        p, step = self._values[:2]
        return step / p if self.start else step * (1 - p) / p

    @property
    def _variance(self) -> Number:
        p, step = self._values[:2]
        return (1 - p) * (step / p) * (step / p)

    def _pgf(self, field: Field, z: Value) -> Value:
        return self._steps_pgf(field, field.power(z, self._values[1]))

    def _laplace(self, field: Field, arguments: Sequence[Value]) -> list[Value]:
        step = field.number(self._values[1])
        return [self._steps_pgf(field, field.function("exp", -s * step)) for s in arguments]

    def _steps_pgf(self, field: Field, z: Value) -> Value:
        p = self._values[0]
        return field.number(p) * (z if self.start else 1) / (1 - field.number(1 - p) * z)

    def _masses(self, field: Field, below: int) -> dict[int, Value]:
        p, values = self._values[0], self._support()
        values = range(values.start, min(values.stop, below), values.step)
        return _by_ratios(values, field.number(p), [field.number(1 - p)] * len(values))

    def _support(self) -> range:
        p, step = self._values[0], int(self._values[1])
        least = self.start * step
        return range(least, least + 1 if p == 1 else UNBOUNDED, step)

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        p, step = self._floats[:2]
        return step * (self.start * counts + rng.poisson(rng.gamma(counts, (1 - p) / p)))


class Poisson(Count, name="poisson"):
    """The Poisson law.

    Args:
        mean: Its mean.
    """

    def __init__(self, mean: Parameter) -> None:
        self._store(mean=(non_negative, mean))

    @property
    def _variance(self) -> Number:
        return self._mean

    def _pgf(self, field: Field, z: Value) -> Value:
        return field.function("exp", field.number(self._mean) * (z - 1))

    def _masses(self, field: Field, below: int) -> dict[int, Value]:
        mean = field.number(self._mean)
        return _by_ratios(range(below), field.function("exp", -mean), (mean / r for r in range(1, below)))

    def _support(self) -> range:
        return range(1 if self._mean == 0 else UNBOUNDED)

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        return rng.poisson(counts * self._floats[0])


class NegativeBinomial(Count, name="negative_binomial"):
    """The negative binomial law, with variance ``mean + mean**2 / dispersion``.

    Args:
        mean: Its mean: R, for offspring.
        dispersion: The k of superspreading. 1 gives the geometric law on 0, 1, ..., and a large k nears the Poisson.
    """

    def __init__(self, mean: Parameter, dispersion: Parameter) -> None:
        self._store(mean=(non_negative, mean), dispersion=(positive, dispersion))

    @property
    def _variance(self) -> Number:
        mean, dispersion = self._values
        return mean + mean * mean / dispersion

    def _pgf(self, field: Field, z: Value) -> Value:
        mean, dispersion = self._values
        return field.power(1 + field.number(mean / dispersion) * (1 - z), -dispersion)

    def _masses(self, field: Field, below: int) -> dict[int, Value]:
        mean, dispersion = self._values
        share, size = field.number(mean / (mean + dispersion)), field.number(dispersion)
        ratios = (share * (size + r) / (r + 1) for r in range(below))
        return _by_ratios(range(below), self._pgf(field, field.rational(0)), ratios)

    def _support(self) -> range:
        return range(1 if self._mean == 0 else UNBOUNDED)

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        mean, dispersion = self._floats
        return rng.poisson(rng.gamma(counts * dispersion, mean / dispersion))


class Binomial(Count, name="binomial"):
    """The number of successes in ``trials`` trials.

    Args:
        trials: A whole number.
        p: The chance of success in each.
    """

    def __init__(self, trials: Whole, p: Parameter) -> None:
        self._store(trials=(whole, trials), p=(probability, p))

    @property
    def trials(self) -> int:
        return int(self._values[0])

    @property
    def _mean(self) -> Number:
        return Fraction(self.trials) * self._values[1]

    @property
    def _variance(self) -> Number:
        return self._mean * (1 - self._values[1])

    def _pgf(self, field: Field, z: Value) -> Value:
        p = self._values[1]
        return field.power(field.number(1 - p) + field.number(p) * z, self.trials)

    def _masses(self, field: Field, below: int) -> dict[int, Value]:
        hit, miss = field.number(self._values[1]), field.number(1 - self._values[1])
        row = binomials(self.trials, min(below, self.trials + 1))[:below]
        return {r: ways * field.power(hit, r) * field.power(miss, self.trials - r) for r, ways in enumerate(row)}

    def _support(self) -> range:
        p = self._values[1]
        return range(self.trials if p == 1 else 0, 1 if p == 0 else self.trials + 1)

    def _draw_sums(self, rng: Any, counts: Any) -> Any:
        return rng.binomial(counts * self.trials, self._floats[1])


def _by_ratios(values: range, first: Value, ratios: Iterable[Value]) -> dict[int, Value]:
    return dict(zip(values, accumulate(ratios, lambda mass, ratio: mass * ratio, initial=first), strict=False))
