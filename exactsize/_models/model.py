"""What every model can do, and what the collective ones share."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import Expression, Number, Symbol, number_text, symbols_of
from exactsize._errors import ModelError, quoted
from exactsize._models.keywords import single
from exactsize._models.population import Population
from exactsize._models.transmission.infective import Infective, independently
from exactsize._models.transmission.mechanisms import FixedChance
from exactsize._models.transmission.offspring import Offspring
from exactsize._models.variables.variable import RandomVariable

FORMAT = 1
_MAX_SENTENCES = 40


@dataclass(frozen=True, repr=False)
class Model:
    """An outbreak model, as its constructor returns it. ``print`` gives it in words, and `to_dict` as a model file."""

    _name: ClassVar[str]
    _title: ClassVar[str]
    _population: Population

    @property
    def susceptibles(self) -> Any:
        return single(self._population.susceptibles)

    @property
    def infectives(self) -> Any:
        return single(self._population.infectives)

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the groups or types."""
        return self._population.names

    def to_dict(self) -> dict[str, Any]:
        """The content of a model file: `load_model` reads it back as an equal model."""
        return {"format": FORMAT, "model": self._name} | {key: plain(value) for key, value in self._keywords().items()}

    def _keywords(self) -> dict[str, Any]:
        """What the constructor needs to build this model again."""
        raise NotImplementedError

    def _rebuilt(self, keywords: dict[str, Any]) -> "Model":
        raise NotImplementedError

    def _people_sentences(self) -> list[str]:
        return self._population.sentences()

    def _sentences(self) -> list[str]:
        """How infection spreads, in words."""
        raise NotImplementedError

    @cached_property
    def _symbols(self) -> frozenset[Symbol]:
        return symbols_in(tuple(self._keywords().values()))

    def _substituted(self, values: dict[str, Number]) -> "Model":
        keywords = {key: _changed(value, values) for key, value in self._keywords().items()}
        return self._rebuilt(keywords)

    def __str__(self) -> str:
        return in_words(f"{self._title}: {self._population.headcount()}.", self._people_sentences() + self._sentences())

    def __repr__(self) -> str:
        keywords = ", ".join(f"{key}={plain(value)!r}" for key, value in self._keywords().items())
        return f"{self._name.replace('-', '_')}({keywords})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # or Hypothesis would print the private fields

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}  # caches stay behind


@dataclass(frozen=True, repr=False)
class CollectiveModel(Model):
    """A model in which infectives act independently, and treat the members of a group alike."""

    @property
    def types(self) -> tuple[Any, ...] | None:
        return self._population.types and tuple(map(parameters.shown, self._population.types))

    @property
    def outside(self) -> Any:
        return single(tuple(map(parameters.shown, self._population.outside)))

    @cached_property
    def _laws(self) -> tuple[Infective, ...]:
        """The law of an infective of each group or type."""
        return tuple(map(self._law, range(self._population.kinds)))

    def _law(self, j: int) -> Infective:
        raise NotImplementedError

    def _offspring(self, j: int) -> Offspring:
        """Whom an infective would infect if the susceptibles never ran out."""
        raise NotImplementedError

    @cached_property
    def _outside_law(self) -> Infective | None:
        """Infection from outside acts as one more infective."""
        people = self._population
        if all(chance == 0 for chance in people.outside):
            return None
        return independently([FixedChance(1 - p, n) for p, n in zip(people.outside, people.susceptibles, strict=True)])

    def _pair(self, j: int, target: int) -> tuple[str, str]:
        """Who infects and who is infected, in words."""
        people = self._population
        source = people.label(j) if people.kinds > 1 else "An infective"
        return source, people.label(target) if len(people.susceptibles) > 1 else "each susceptible"


def check_model(value: Any) -> Model:
    if not isinstance(value, Model):
        if getattr(value, "_name", None) == "branching":
            raise ModelError("a branching process has no finite population; its progeny() gives its total size")
        raise ModelError(
            f"expected a model, from a constructor such as sir() or from load_model(); got {quoted(value)}"
        )
    return value


def collective_model(value: Any, purpose: str) -> CollectiveModel:
    if not isinstance(check_model(value), CollectiveModel):
        raise ModelError(
            f"{purpose} needs a collective model, whose infectives act independently; this is a {value._name} model"
        )
    return value


def in_words(first: str, rest: list[str]) -> str:
    if len(rest) > _MAX_SENTENCES:
        rest = [*rest[:_MAX_SENTENCES], f"... and {len(rest) - _MAX_SENTENCES:,} more lines."]
    return "\n  ".join([first, *rest])


def plain(value: Any) -> Any:
    """As JSON and TOML can hold it."""
    if isinstance(value, tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, Fraction | Expression):
        return number_text(value)
    return str(value) if isinstance(value, RandomVariable) else value


def symbols_in(value: Any) -> frozenset[Symbol]:
    return frozenset().union(*map(symbols_of, _numbers(value)))


def _numbers(value: Any) -> Iterator[Number]:
    if isinstance(value, tuple):
        for entry in value:
            yield from _numbers(entry)
    elif isinstance(value, RandomVariable):
        yield from value._numbers()
    elif isinstance(value, Expression):
        yield value


def _changed(value: Any, values: dict[str, Number]) -> Any:
    if isinstance(value, tuple):
        return tuple(_changed(entry, values) for entry in value)
    if isinstance(value, RandomVariable):
        return value._map(lambda number: checked.substitute(number, values))
    return checked.substitute(value, values) if isinstance(value, Expression) else value
