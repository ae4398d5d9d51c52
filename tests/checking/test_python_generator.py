"""Simulators that are written for ``random.Random``."""

import math
import random
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction as F
from itertools import permutations
from multiprocessing import get_context

import pytest

import exactsize as es

HALVES = {0: F(1, 2), 1: F(1, 2)}


def shuffled(rng):
    items = [0, 1, rng.randint(2, 2)]
    rng.shuffle(items)
    return items


@pytest.mark.parametrize(
    ("simulator", "expected"),
    [
        (lambda rng: rng.randrange(1, 8, 3), dict.fromkeys([1, 4, 7], F(1, 3))),
        (lambda rng: rng.randint(0, 1) * (rng.random() < 0.2), {0: F(9, 10), 1: F(1, 10)}),
        (lambda rng: rng.randint(0, 0) + (rng.uniform(0.1, 0.4) < 0.2), {0: F(2, 3), 1: F(1, 3)}),
        (lambda rng: rng.getrandbits(2), dict.fromkeys(range(4), F(1, 4))),
        (lambda rng: rng.randbytes(1)[0] % 2, HALVES),
        (lambda rng: {(0, 1): 0, (1, 0): 1}[rng.choice([(0, 1), (1, 0)])], HALVES),
        (lambda rng: "ab".index(rng.choice("ab")), HALVES),
        (lambda rng: sum(rng.choices([0, 1], k=2)), {0: F(1, 4), 1: F(1, 2), 2: F(1, 4)}),
        (lambda rng: rng.choices([5, 6, 7], [0.1, 0, 0.2])[0], {5: F(1, 3), 7: F(2, 3)}),
        (lambda rng: rng.choices([5, 7], cum_weights=[1, 4])[0], {5: F(1, 4), 7: F(3, 4)}),
        (lambda rng: rng.sample(range(3), 2), dict.fromkeys(permutations(range(3), 2), F(1, 6))),
        (lambda rng: sum(rng.sample(range(30), 2)) == 1, {0: F(434, 435), 1: F(1, 435)}),
        (lambda rng: sum(rng.sample([0, 1], 2, counts=[3, 2])), {0: F(3, 10), 1: F(6, 10), 2: F(1, 10)}),
        (shuffled, dict.fromkeys(permutations(range(3)), F(1, 6))),
        (lambda rng: int(rng.random() * 2.5), {0: F(2, 5), 1: F(2, 5), 2: F(1, 5)}),
        (lambda rng: int(rng.uniform(-1.5, 0.5)) + 1, {0: F(1, 4), 1: F(3, 4)}),
        (lambda rng: math.floor(3 - 2 * rng.random()), {1: F(1, 2), 2: F(1, 2)}),
    ],
)
def test_each_draw(simulator, expected):
    law = es.enumerate_simulator(simulator)
    assert dict(law) == expected and law.arithmetic == "exact"
    assert es.verify(simulator, law, runs=1000).passed  # so the stand-in draws as Python does


def contacts(rng):
    """It asks for Python's generator only in a run that has a first case."""
    if rng.random() >= 0.5:
        return 0
    return 1 + rng.randint(0, 1)


def test_all_runs_change_generator_together_and_can_be_repeated():
    law = es.enumerate_simulator(contacts)
    verdict = es.verify(contacts, law, runs=2000, seed=3)
    assert dict(law) == {0: F(1, 2), 1: F(1, 4), 2: F(1, 4)} and "random.Random(f'3, {i}')" in str(verdict)
    assert verdict == es.verify([contacts(random.Random(f"3, {i}")) for i in range(2000)], law)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert es.verify(contacts, law, runs=2000, seed=3, executor=pool) == verdict


@pytest.mark.parametrize("check", [es.enumerate_simulator, lambda x: es.verify(x, es.sir(susceptibles=1, rate=1))])
def test_a_simulators_own_error_is_raised_whichever_generator_it_wants(check):
    with pytest.raises(ZeroDivisionError):
        check(lambda rng: 1 // rng.randint(0, 1))
    with pytest.raises(ZeroDivisionError):
        check(lambda rng: len(rng.choice(["a", "b"])) // int(rng.binomial(1, 0.5)))
    with pytest.raises(AttributeError, match="randrang"):
        check(lambda rng: rng.randrang(2))


@pytest.mark.parametrize(
    ("simulator", "error", "message"),
    [
        (lambda rng: rng.expovariate(1) > 1, es.ModelError, "rng.expovariate cannot be enumerated.*randrange, sample"),
        (lambda rng: rng.seed(1), es.ModelError, "rng.seed cannot"),
        (lambda rng: rng.getrandbits(64), es.TooLargeError, "at most 2,000 values"),
        (lambda rng: rng.sample([1], 2), ValueError, "larger than population"),
        (lambda rng: rng.choices([1], [1, 2]), ValueError, "a weight for each"),
    ],
)
def test_what_cannot_be_enumerated(simulator, error, message):
    with pytest.raises(error, match=message):
        es.enumerate_simulator(simulator)
