"""From the cases among people who are all alike to those in each part of them, which are hypergeometric.

People leave a class one at a time. Of N people with k cases, the one who leaves is a case with probability k/N.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from exactsize._law.distribution import Distribution, law_of
from exactsize._law.meaning import Meaning, counts_of
from exactsize._law.promise import Floats, rounded_up
from exactsize._planning.budget import Cost, Request, product_seconds, rough

_ROUNDINGS_PER_PERSON = 3
_DUST = 1e-40  # smaller floats are dropped before they become subnormal


class Part(NamedTuple):
    people: int
    counted_in: int | None  # the axis of the result, if its cases are counted


@dataclass(frozen=True)
class Sharing:
    """Each class is an axis of the law that is shared out. Its last part stays, and the others leave in turn."""

    classes: Sequence[Sequence[Part]]
    width: int  # of the result

    @classmethod
    def of(cls, classes: Sequence[Sequence[Part]], width: int) -> "Sharing":
        return cls(
            [sorted(parts, key=lambda part: (part.counted_in is not None, part.people)) for parts in classes], width
        )

    @property
    def _leaving(self) -> int:
        return sum(part.people for parts in self.classes for part in parts[:-1])

    def cost(self, request: Request) -> Cost:
        whole = math.prod(sum(part.people for part in parts) + 1 for parts in self.classes)
        apart = math.prod(
            part.people + 1 for parts in self.classes for part in parts[:-1] if part.counted_in is not None
        )
        cells, people = rough(whole * apart), rough(sum(part.people for parts in self.classes for part in parts))
        if request.arithmetic == "float":
            return Cost((3e-9 * self._leaving + 2e-8) * cells + 2e-5 * self._leaving, 64 * cells)
        bits = 4.0 * request.digits if request.arithmetic == "certified" else people**2
        each = 1e-4 if request.arithmetic == "symbolic" else 2e-7 + product_seconds(bits, 64)
        return Cost((self._leaving + 1) * cells * each, cells * (200 + bits / 2))

    def applied(self, law: Distribution, meaning: Meaning) -> Distribution:
        import numpy as np

        promise, is_float = law._promise, law.arithmetic == "float"
        shape = [sum(part.people for part in parts) + 1 for parts in self.classes]
        with promise.working():
            values, unit = (list(law._table.values()), 1) if is_float else promise.lift(list(law._table.values()))
            masses = np.zeros(shape, float if is_float else object)
            masses[tuple(np.array(list(map(counts_of, law._table))).T)] = values
            masses, counted_in, ways = self._shared(masses, is_float)
            sides = [1] * self.width
            for length, axis in zip(masses.shape, counted_in, strict=True):
                if axis is not None:
                    sides[axis] += length - 1
            strides = [0 if axis is None else math.prod(sides[axis + 1 :]) for axis in counted_in]
            places = sum(
                index * stride for index, stride in zip(np.indices(masses.shape, sparse=True), strides, strict=True)
            )
            places = np.broadcast_to(places, masses.shape).ravel()
            sums = np.zeros(math.prod(sides), masses.dtype)
            np.add.at(sums, places, masses.ravel())
            if isinstance(promise, Floats):
                roundings = _ROUNDINGS_PER_PERSON * self._leaving + int(np.bincount(places).max())
                solution: Any = sums.tolist(), Floats(rounded_up(promise.error_bound + 1.01 * roundings * 2.0**-53))
            else:
                unit = unit * promise.field.rational(Fraction(1, ways))
                solution = [promise.settle(mass * unit) for mass in sums], promise
        return law_of(np.ndindex(*sides), solution, meaning, law.model)

    def _shared(self, masses: Any, is_float: bool) -> tuple[Any, list[int | None], int]:
        """With one more axis for each counted part that leaves. Values that are not floats still need ``1/ways``."""
        import numpy as np

        counted_in, ways = [parts[-1].counted_in for parts in self.classes], 1
        for axis, parts in enumerate(self.classes):
            masses = np.moveaxis(masses, axis, 0)
            for part in parts[:-1]:
                masses, is_counted = masses[..., None], part.counted_in is not None
                counted_in.append(part.counted_in)
                for _ in range(part.people):
                    people = len(masses) - 1
                    cases = np.arange(people + 1).astype(masses.dtype).reshape(-1, *[1] * (masses.ndim - 1))
                    after = np.zeros((people, *masses.shape[1:-1], masses.shape[-1] + is_counted), masses.dtype)
                    after[..., : masses.shape[-1]] = masses[:-1] * (people - cases[:-1])
                    after[..., is_counted:] += masses[1:] * cases[1:]
                    masses, ways = (
                        (np.where(after > _DUST, after / people, 0), 1) if is_float else (after, ways * people)
                    )
            masses = np.moveaxis(masses, 0, axis)
        return masses, counted_in, ways
