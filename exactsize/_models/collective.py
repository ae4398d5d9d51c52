"""The collective model with the user's own escape probabilities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import Symbol
from exactsize._arithmetic.lattice import Counts, box, box_size
from exactsize._arithmetic.parameters import library_of
from exactsize._errors import ModelError, quoted
from exactsize._models.inputs.keywords import read_flag, single, unpacked
from exactsize._models.model import CollectiveModel, constructs
from exactsize._models.population import MAX_GROUPS, Population, read_population
from exactsize._models.transmission.escape_table import EscapeTable
from exactsize._models.transmission.offspring import Offspring
from exactsize._planning.budget import Request
from exactsize._types import ArrayLike, Names, Real, Reals, Wholes

_EAGER_ENTRIES = 1_100  # a larger q is read by the first computation, so that describing a model stays free


@dataclass(frozen=True, repr=False, eq=False)
class Collective(CollectiveModel):
    name = "collective"
    title = "Collective epidemic"
    at_any_size = "attack_rate and gaussian_limit, given branching(model, pgf=...),"
    _tables: tuple[EscapeTable, ...]

    @property
    def rounded(self) -> bool:
        return any(table.rounded for table in self._tables)

    @property
    def escape(self) -> Any:
        """q as a table: ``escape[k]``, or ``escape[j][k]`` with types, or ``escape[j][k1][k2]...`` with groups."""
        return self._nested(parameters.shown)

    def _nested(self, change: Callable[[Any], Any]) -> Any:
        tables = []
        for table in self._tables:
            Request().allow(table.preparation_cost(), "tabulating escape")
            nested = tuple(map(change, table.entries.values))
            for side in reversed(table.sizes[1:]):
                nested = tuple(nested[start : start + side + 1] for start in range(0, len(nested), side + 1))
            tables.append(nested)
        return single(tuple(tables))

    def keywords(self) -> dict[str, Any]:
        keywords = self.population.keywords() | {"escape": self._nested(lambda q: q)}
        return keywords | ({"rounded": True} if self.rounded else {})

    @property
    def _is_small(self) -> bool:
        return self.population.kinds * box_size(self.population.susceptibles) <= _EAGER_ENTRIES

    @cached_property
    def symbols(self) -> frozenset[Symbol]:
        return super().symbols if self._is_small else frozenset()  # no formula could be built at that size

    @property
    def is_per_pair(self) -> bool:
        return False

    def infective(self, j: int) -> EscapeTable:
        return self._tables[j]

    def offspring(self, j: int) -> Offspring:
        raise ModelError(
            "a table of escape probabilities does not say what its limit is; "
            'supply it, as in branching(model, pgf="exp(2*(z - 1))") or branching(model, offspring="poisson(mean=2)")'
        )

    def sentences(self) -> list[str]:
        if not self._is_small or len(self.population.susceptibles) > 1 or self.rounded:
            return ["An infective misses a given set of k susceptibles with the probability q(k) that was supplied."]
        lines = []
        for j, table in enumerate(self._tables):
            values = table.entries.values
            listed = ", ".join(map(checked.readable, values[:5])) + ", ..." * (len(values) > 5)
            lines.append(
                f"{self.population.pair(j, 0)[0]} misses 0, 1, ... given susceptibles with probability {listed}."
            )
        return lines

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Collective) or self.population != other.population:
            return False
        return self is other or self.keywords() == other.keywords()

    def __hash__(self) -> int:
        return hash(self.population)

    def __repr__(self) -> str:
        return super().__repr__() if self._is_small else f"collective(susceptibles={self.susceptibles}, escape=...)"


@constructs(Collective)
def collective(
    *,
    susceptibles: Wholes,
    infectives: Wholes | None = None,
    escape: Callable[..., Real] | Sequence[Any] | ArrayLike | str,
    rounded: bool = False,
    groups: Names | None = None,
    types: Reals | None = None,
    outside: Reals = 0,
) -> Collective:
    """An infective misses a given set of k susceptibles with probability ``escape(k)``.

    ``escape`` is a function or the table ``[q(0), ..., q(n)]``. With groups or types it is ``escape(j, k)``, for an
    infective of group or type j (from 0), or a table for each j; with groups, k is a tuple. A function that returns
    floats, or a table marked ``rounded``, allows float arithmetic only. A name, or ``sympy.Function("q")``, stands
    for a wholly general q.

    Args:
        susceptibles: How many can be infected, without the initial infectives: a count, or one per group.
        infectives: How many are infectious at the start, per group or type; 1 by default if there is one group.
        escape: q, as a function, a table or a name.
        rounded: Whether a table's floats are roundings, and not exact decimals.
        groups: The names of the groups or types. Labels on a pandas argument serve too.
        types: The chance that a new case is of each type. The susceptibles are then one group.
        outside: The chance that a susceptible is infected from outside, for all groups or for each.

    >>> from fractions import Fraction
    >>> collective(susceptibles=3, escape=lambda k: Fraction(1, 1 + k))
    collective(susceptibles=3, infectives=1, escape=['1', '1/2', '1/3', '1/4'])
    """
    people = read_population(susceptibles, infectives, groups, types, outside)
    rounded = read_flag(rounded, "rounded")
    model = Collective(people, tuple(_table(escape, j, people, rounded) for j in range(people.kinds)))
    for table in model._tables:
        if model._is_small:
            _ = table.possible_hits
        else:
            table.remember()
    return model


def _table(escape: Any, j: int, people: Population, rounded: bool) -> EscapeTable:
    sizes = people.susceptibles
    label = "escape({})" if people.kinds == 1 else f"escape({j}, {{}})"
    if library_of(escape) == "sympy" and isinstance(escape, type):  # an undefined function
        return EscapeTable(lambda k: escape(*[j] * (people.kinds > 1), *k), sizes, label, rounded)
    if callable(escape) and library_of(escape) != "sympy":
        function = escape if people.kinds == 1 else partial(escape, j)
        return EscapeTable(lambda k: function(single(k)), sizes, label, rounded or None)
    given = unpacked(escape, "escape")
    if isinstance(given, Symbol):  # the name of one
        name = given.operator + ("(" if people.kinds == 1 else f"({j}, ")
        return EscapeTable(lambda k: Symbol(f"{name}{', '.join(map(str, k))})"), sizes, label, rounded)
    if not isinstance(given, tuple):
        raise ModelError(f"escape must be a function or a table of probabilities; got {quoted(escape)}")
    if people.kinds > 1 and _depth(given) > len(sizes):  # else one table stands for every j
        if len(given) != people.kinds:
            raise ModelError(f"escape must have {people.kinds} tables, one per {people.noun}; got {len(given)}")
        given = given[j]
    entries = _flattened(given, sizes)
    return EscapeTable(dict(zip(box(sizes), entries, strict=True)).__getitem__, sizes, label, rounded)


def _depth(table: Any) -> int:
    depth = 0
    while depth <= MAX_GROUPS and isinstance(table := unpacked(table, "escape"), tuple) and table:
        depth, table = depth + 1, table[0]
    return depth


def _flattened(table: Any, sizes: Counts) -> list[Any]:
    if not sizes:
        return [table]
    rows = unpacked(table, "escape")
    if not isinstance(rows, tuple) or len(rows) != sizes[0] + 1:
        got = len(rows) if isinstance(rows, tuple) else "a single value"
        raise ModelError(f"escape must list q for k = 0 to {sizes[0]}, which is {sizes[0] + 1} entries; got {got}")
    return [entry for row in rows for entry in _flattened(row, sizes[1:])]
