"""A model for each household and each value of the parameters: from one of our constructors, or the user's function."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, ClassVar, TypeAlias

from exactsize._arithmetic import parameters
from exactsize._arithmetic.expression import Symbol
from exactsize._arithmetic.syntax import Call, Pairs
from exactsize._errors import ModelError, quoted, unknown
from exactsize._files.catalogue import CONSTRUCTORS
from exactsize._files.model_file import model_name
from exactsize._fitting import relative
from exactsize._fitting.data.outbreaks import Household, in_words
from exactsize._fitting.optimise.ranges import CHANCE, POSITIVE, Range
from exactsize._limits.branching.process import branching
from exactsize._models.inputs.keywords import single, unpacked
from exactsize._models.inputs.values import symbols_in
from exactsize._models.model import Model, inapplicable
from exactsize._models.population import default_names
from exactsize._models.reed_frost import reed_frost
from exactsize._models.sir import sir
from exactsize._models.variables.variable import RandomVariable

Values: TypeAlias = Mapping[str, Any]
Models: TypeAlias = Callable[[Household], Model]

_RANGES = {"p": CHANCE, "outside": CHANCE, "rate": POSITIVE, "r0": POSITIVE, "contacts": POSITIVE, "rates": POSITIVE}
_PEOPLE = ("susceptibles", "infectives", "groups")
_ALIKE_FOR_ALL = ("p", "rate", "r0", "outside", "period", relative.EXPONENT)  # if each is a single value


@dataclass(frozen=True)
class Family:
    is_ours: ClassVar[bool] = False
    function: Callable[..., Any]
    groups: tuple[str, ...]
    fixed: Values
    typical: Household

    def usual_ranges(self, name: str) -> dict[str, Range | None]:
        """The parameters that a name stands for, with their ranges where those are known."""
        raise NotImplementedError

    def models(self, values: Values) -> Models:
        """``values`` are floats, from the search. The fixed ones are kept exact if there are none."""
        raise NotImplementedError

    def formulas(self, names: Iterable[str]) -> Models:
        """With a symbol for each of these parameters."""
        if not self.has_hazards:
            raise ModelError(f"the model must be reed_frost or sir; got {self.words()}")
        return self.models({name: Symbol(name) for name in names})

    @property
    def has_hazards(self) -> bool:
        return self.function in (sir, reed_frost)

    def words(self) -> str:
        raise NotImplementedError

    def has_symbol(self, name: str) -> bool:
        return False

    @property
    def has_symbols(self) -> bool:
        return False

    def merged(self, estimated: Iterable[str]) -> "Family | None":
        """The family for one group, if no parameter can tell the groups apart."""
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def _people(self, household: Household) -> dict[str, Any]:
        return {"susceptibles": single(household.susceptibles), "infectives": single(household.infectives)}


class _Users(Family):
    def usual_ranges(self, name: str) -> dict[str, Range | None]:
        return {name: _RANGES.get(name)}

    def models(self, values: Values) -> Models:
        given = {**self.fixed, **values}
        self._check_names(given)

        def model_of(household: Household) -> Model:
            people = self._people(household)
            model = self.function(**people, **given) if self._takes_names else self.function(*people.values(), **given)
            if not isinstance(model, Model):
                raise ModelError(f"{self.words()} must return a model; got {quoted(model)}")
            if not model.is_bounded:
                raise inapplicable(model, f"{self.words()} returned a model in which people can be infected again")
            built = model.population
            if built.susceptibles != household.susceptibles or sum(built.infectives) != sum(household.infectives):
                got = Household(built.susceptibles, built.infectives, None)
                raise ModelError(f"{self.words()} was given {in_words(household)}, but its model has {in_words(got)}")
            names, wanted = ([name.lower() for name in groups] for groups in (model.groups, self.groups))
            if built.is_named and names != wanted and sorted(names) == sorted(wanted):
                raise ModelError(
                    f"{self.words()} has the groups {quoted(model.groups)}, but it is given counts in the table's "
                    f"order, {quoted(self.groups)}; pass groups=NAMES in its order"
                )
            return model

        return model_of

    def words(self) -> str:
        name = getattr(self.function, "__name__", "")
        return f"the function {name}" if name.isidentifier() else "your function"

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    @cached_property
    def _takes_names(self) -> bool:
        known = self._signature.parameters
        return all(key in known and known[key].kind != known[key].POSITIONAL_ONLY for key in _PEOPLE[:2])

    def _check_names(self, given: Values) -> None:
        people = self._people(self.typical)
        try:
            self._signature.bind(**people, **given) if self._takes_names else self._signature.bind(0, 0, **given)
        except TypeError as error:
            wanted = ", ".join(["susceptibles", "infectives", *given])
            raise ModelError(f"{self.words()} must take ({wanted}): {error}") from None


class _Ours(Family):
    is_ours = True

    def has_symbol(self, name: str) -> bool:
        return name in self._symbols

    @property
    def has_symbols(self) -> bool:
        return bool(self._symbols)

    def merged(self, estimated: Iterable[str]) -> Family | None:
        if len(self.groups) == 1 or not self.has_hazards:
            return None
        whole = _Ours(self.function, default_names(1), self.fixed, self.typical.merged())
        try:
            alike = {*_ALIKE_FOR_ALL, *whole._symbols}
            for key in self.fixed.keys() & {"p", "rate", "r0", "outside"}:
                parameters.real(self.fixed[key], key)  # a random one is drawn for each group apart
        except ModelError:  # some value is given by group
            return None
        is_listed = isinstance(unpacked(self.fixed.get("period"), "period"), tuple)
        return whole if {*self.fixed, *estimated} <= alike and not is_listed else None

    def usual_ranges(self, name: str) -> dict[str, Range | None]:
        symbols = self._symbols
        if name in symbols:
            return {name: symbols[name]}
        if name in _RANGES and name in self._keywords:
            if name == "contacts" and "replace" in self._keywords:
                raise ModelError('contacts is a count; give it a law, as in contacts="poisson(mean=m)", and estimate m')
            return {name: _RANGES[name]}
        ranges = relative.ranges(name, self.groups)
        if not ranges:
            known = [*symbols, *(key for key in self._keywords if key in _RANGES), *relative.names(self.groups)]
            raise ModelError(unknown("parameter", name, known))
        return dict(ranges)

    @cached_property
    def _symbols(self) -> dict[str, Range]:
        """With their ranges. One that stands alone for a probability is one, and the others are positive."""
        missing = [key for key in self._keywords if key in ("p", "rate", "contacts", "rates") and key not in self.fixed]
        stand_ins = dict.fromkeys(missing if "r0" not in self.fixed else (), 1)
        keywords = self._built(self.typical, {**self.fixed, **stand_ins}).keywords()
        chances = {str(x) for key in ("p", "outside", "types") for x in relative.entries(keywords.get(key, ()))}
        names = sorted(symbol.operator for symbol in symbols_in(tuple(keywords.values())))
        return {name: CHANCE if name in chances else POSITIVE for name in names}

    def _built(self, household: Household, given: Values) -> Model:
        keywords = {key: value for key, value in given.items() if key in self._keywords} | self._people(household)
        return self.function(**keywords, **({"groups": self.groups} if self._is_grouped else {}))

    @cached_property
    def _keywords(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)

    @cached_property
    def _is_grouped(self) -> bool:
        return len(self.groups) > 1 and "groups" in self._keywords

    def models(self, values: Values) -> Models:
        given = {**self.fixed, **values}
        keywords = {**self.fixed, **{key: value for key, value in values.items() if key not in self._symbols}}
        named = values.keys() | (self.fixed.keys() - self._keywords)
        numbers = {name: parameters.real(given[name], name) for name in self._symbols.keys() & named}
        factors = {key: value for key, value in given.items() if key not in (*self._keywords, *self._symbols)}
        is_rounded = any(isinstance(value, float) for value in values.values())
        adjust = relative.adjustment(factors, self.groups, [*self._keywords, *self._symbols], rounding=is_rounded)

        @cache
        def built(household: Household) -> Model:
            model = self._built(household, keywords)
            if len(model.groups) != len(self.groups) or model.population.susceptibles != household.susceptibles:
                raise ModelError(
                    f"the model has {len(model.groups)} groups or types where the data have {in_words(household)}"
                )
            return model.substituted(numbers) if numbers else model

        if not built(self.typical).is_per_pair:
            return lambda household: adjust(built(household), household.size)
        sized = cache(lambda size: adjust(built(self.typical), size))
        return lambda household: sized(household.size * (relative.EXPONENT in given)).among(*household[:2])

    def words(self) -> str:
        name = inspect.signature(self.function).return_annotation.title
        fixed = ", ".join(f"{key} = {plainly(value)}" for key, value in self.fixed.items())
        return f"{name}{f', with {fixed}' * bool(fixed)}"


def plainly(value: Any) -> str:
    return value if isinstance(value, str) and value.isprintable() and len(value) < 200 else quoted(value)


def read_function(model: Any) -> Callable[..., Any]:
    if isinstance(model, str) and model_name(model) is None:
        raise ModelError(unknown("model", model, CONSTRUCTORS))
    function = CONSTRUCTORS[str(model_name(model))] if isinstance(model, str) else model
    if function is branching:
        raise ModelError("to fit the sizes of clusters, give es.Branching and an offspring law")
    for name, constructor in CONSTRUCTORS.items():
        if function is constructor and name != "branching" and not _is_for_households(constructor):
            raise ModelError(
                f"a {name} model cannot be fitted: a table gives the final sizes of separate households, by their "
                "susceptibles and infectives; choose a model such as sir or reed-frost"
            )
    if not callable(function):
        raise ModelError(
            f"expected a constructor, such as es.reed_frost without brackets, or your own function; got {quoted(model)}"
        )
    return function


def _is_for_households(constructor: Callable[..., Any]) -> bool:
    signature = inspect.signature(constructor)
    return {*_PEOPLE[:2]} <= signature.parameters.keys() and getattr(signature.return_annotation, "is_bounded", True)


def claims(function: Callable[..., Any], keywords: Values, name: str) -> bool:
    """Whether ``name`` is a symbol in the keywords of our constructor, or a parameter of the user's function."""
    if function in CONSTRUCTORS.values():
        return _mentions(tuple(keywords.values()), name)
    found = list(inspect.signature(function).parameters.values())
    counts = _PEOPLE[:2] if {*_PEOPLE[:2]} <= {x.name for x in found} else [x.name for x in found[:2]]
    return any(x.kind == x.VAR_KEYWORD or (x.name == name and name not in counts) for x in found)


def _mentions(value: Any, name: str) -> bool:
    """This runs before the data say how many groups there are, and so before any model can be built."""
    try:
        value = unpacked(value, name)
        if isinstance(value, Call):
            value = (*value.arguments, *(entry for _, entry in value.keywords))
        elif isinstance(value, Pairs | Mapping):
            value = value.items if isinstance(value, Pairs) else tuple(value.values())
        if isinstance(value, tuple):
            return any(_mentions(entry, name) for entry in value)
        found = symbols_in(value if isinstance(value, RandomVariable) else parameters.real(value, name))
    except ModelError:  # which the constructor will report
        return False
    return any(symbol.operator == name for symbol in found)


def family_of(function: Callable[..., Any], groups: tuple[str, ...], fixed: Values, typical: Household) -> Family:
    return (_Ours if function in CONSTRUCTORS.values() else _Users)(function, groups, fixed, typical)
