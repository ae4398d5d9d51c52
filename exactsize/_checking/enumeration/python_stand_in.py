"""A stand-in for ``random.Random``, whose draws are those of the stand-in for NumPy's generator."""

import operator
import random
from collections.abc import Sequence
from functools import partialmethod
from itertools import pairwise
from typing import Any

from gmpy2 import mpq

from exactsize._checking.enumeration.stand_in import StandIn, exactly

_THROUGH_INTEGERS = ["choice", "randbytes", "randint", "randrange", "shuffle"]  # as Python itself writes them


class PythonStandIn(random.Random):
    def __init__(self, draws: StandIn) -> None:
        self._draws = draws

    def _cannot(self, name: str, *arguments: Any, **keywords: Any) -> None:
        raise self._draws.cannot(name, _ENUMERABLE)

    def _randbelow(self, n: int) -> int:
        return self._draws.integer(0, n)

    def getrandbits(self, k: int, /) -> int:
        return self._randbelow(1 << k)

    def random(self) -> Any:
        return self._draws.random()

    def uniform(self, a: Any, b: Any) -> Any:
        return self._draws.uniform(a, b)

    def binomialvariate(self, n: Any = 1, p: Any = 0.5) -> Any:
        return self._draws.binomial(n, p)

    def choices(self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1) -> list[Any]:
        if weights is None and cum_weights is None:
            return [self.choice(population) for _ in range(k)]
        if weights is not None and cum_weights is not None:
            raise TypeError("Cannot specify both weights and cumulative weights")
        if weights is None:
            weights = [high - low for low, high in pairwise([mpq(0), *map(exactly, cum_weights)])]
        weights = list(map(exactly, weights))
        if len(weights) != len(population) or min(weights) < 0 or not any(weights):
            raise ValueError("there must be a weight for each of the population, none negative and not all zero")
        return [population[self._draws.weighted(weights)] for _ in range(k)]

    def sample(self, population: Any, k: int, *, counts: Any = None) -> list[Any]:
        """Python's own draws again after a repeat, which would make the walk endless."""
        if not isinstance(population, Sequence):
            raise TypeError("Population must be a sequence. For dicts or sets, use sorted(d).")
        left = [1] * len(population) if counts is None else list(map(operator.index, counts))
        if len(left) != len(population) or min(left, default=0) < 0 or not 0 <= k <= sum(left):
            raise ValueError("Sample larger than population or is negative, or counts do not match the population")
        chosen = []
        for _ in range(k):
            index = self._draws.weighted(list(map(mpq, left)))
            left[index] -= 1
            chosen.append(population[index])
        return chosen


_ENUMERABLE = sorted({*_THROUGH_INTEGERS, *(name for name in vars(PythonStandIn) if name[0] != "_")})
for _name in dir(random.Random):
    if _name[0].islower() and _name not in _ENUMERABLE:
        setattr(PythonStandIn, _name, partialmethod(PythonStandIn._cannot, _name))
