"""The structure of a branching process: which types lead to which, which can die out, and which grow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb_mat, fmpq_mat

from exactsize._arithmetic import checked, perron
from exactsize._arithmetic.convert import to_fmpq
from exactsize._arithmetic.expression import ZERO, Number
from exactsize._arithmetic.fields import RATIONALS, Field, IrrationalError, RememberingBalls, Value
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.precision import precision
from exactsize._errors import ExactsizeError
from exactsize._models.transmission.offspring import BARRED, Offspring

_MOST_DECIDING_WORK = 2**31  # bits times the cube of a class's size
_QUICK_BITS, _PATIENT_BITS = 192, (1024, 8192)  # before and after trying rationals


@dataclass(frozen=True, eq=False)
class TypeGraph:
    laws: tuple[Offspring, ...]
    r0: Number | None = None  # the reproduction number, where the model was scaled to it
    twin: "TypeGraph | None" = None  # one that has these classes, with the same eigenvalues

    @property
    def width(self) -> int:
        return len(self.laws)

    @cached_property
    def means(self) -> list[list[Number]]:
        return [[law.means.get(i, ZERO) for i in range(self.width)] for law in self.laws]

    @cached_property
    def _links(self) -> list[list[bool]]:
        return [[i in law.means for i in range(self.width)] for law in self.laws]

    @cached_property
    def reach(self) -> list[set[int]]:
        """For each type, itself and the types of its descendants."""
        return perron.reachable(self._links)

    def descendants(self, ancestors: Iterable[int]) -> set[int]:
        return {kind for j in ancestors for child in self.laws[j].means for kind in self.reach[child]}

    @cached_property
    def classes(self) -> list[Counts]:
        """The strongly connected classes in which a line can go on for ever."""
        classes = map(tuple, perron.communicating_classes(self._links))
        return [members for members in classes if len(members) > 1 or self._links[members[0]][members[0]]]

    @cached_property
    def growth(self) -> dict[Counts, int | None]:
        """For each class, the sign of its reproduction number less 1; None where that cannot be decided."""
        if self.twin is not None:
            return {members: self.twin.growth[members] for members in self.classes}
        # A model that was scaled to r0 has no class above it, and one class at it.
        known = None if self.r0 is None else _sign(self.r0 - 1)
        if known == -1 or (known is not None and len(self.classes) == 1):
            return dict.fromkeys(self.classes, known)
        found = {members: _growth([[self.means[i][j] for j in members] for i in members]) for members in self.classes}
        undecided = [members for members, sign in found.items() if sign is None]
        if known == 0 and len(undecided) == 1 and 0 not in found.values():
            found[undecided[0]] = 0
        return found

    def in_classes(self, *signs: int | None) -> set[int]:
        return {kind for members, sign in self.growth.items() if sign in signs for kind in members}

    def leading_to(self, kinds: set[int]) -> set[int]:
        return {j for j, reach in enumerate(self.reach) if reach & kinds}

    def mortal(self, allowed: set[int]) -> set[int]:
        """The types whose line can end, with no descendant of a type that is not allowed."""
        found: set[int] = set()
        while True:
            weights = [0 if i in found and i in allowed else BARRED for i in range(self.width)]
            more = {j for j, law in enumerate(self.laws) if j not in found and law.most(weights) > BARRED}
            if not more:
                return found
            found |= more

    def most(self, weights: Sequence[float]) -> list[float]:
        return [law.most(weights) for law in self.laws]

    def pgf(self, field: Field, z: Sequence[Value]) -> list[Value]:
        return [law.pgf(field, z) for law in self.laws]

    def seconds(self, bits: int, terms: int = 1) -> float:
        return sum(1e-6 + law.seconds(bits, terms) for law in self.laws)


def _sign(number: Number) -> int | None:
    try:
        return checked.sign(number)
    except ExactsizeError:
        return None


def _growth(block: list[list[Number]]) -> int | None:
    if len(block) == 1:
        return _sign(block[0][0] - 1)

    def in_balls(bits: int) -> int | None:
        field = RememberingBalls()
        with precision(bits):
            return perron.excess_sign(arb_mat([list(map(field.number, row)) for row in block]))

    if (sign := in_balls(_QUICK_BITS)) is not None:
        return sign
    try:
        rows: Any = [[to_fmpq(RATIONALS.number(mean)) for mean in row] for row in block]
    except IrrationalError:
        signs = (in_balls(bits) for bits in _PATIENT_BITS if bits * len(block) ** 3 <= _MOST_DECIDING_WORK)
        return next((sign for sign in signs if sign is not None), None)
    return perron.excess_sign(fmpq_mat(rows))
