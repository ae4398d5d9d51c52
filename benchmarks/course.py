"""Formulas, and the course of an outbreak."""

from functools import cache
from itertools import product
from math import comb
from typing import Any

import mpmath
import sympy

import exactsize as es
from benchmarks.final_size import MIXING, close
from benchmarks.measure import Alone, Race


def textbook_in_sympy(n: int) -> list[Any]:
    """The triangular system for Reed-Frost in powers of q = 1 - p, where it is shortest, with each row expanded."""
    sympy.core.cache.clear_cache()
    q, law = sympy.Symbol("q"), list[Any]()
    for v in range(n + 1):
        x = q ** (n - v)
        earlier = sum(comb(n - u, v - u) * law[u] / x ** (u + 1) for u in range(v))
        law.append(sympy.expand((comb(n, v) - earlier) * x ** (v + 1)))
    return law


def our_formulas(n: int) -> list[Any]:
    sympy.core.cache.clear_cache()
    return list(es.final_size(es.reed_frost(susceptibles=n, p="p")).values())


def same_formulas(ours: list[Any], baseline: list[Any]) -> None:
    p, q, value = sympy.Symbol("p"), sympy.Symbol("q"), sympy.Rational(2, 7)
    assert [x.xreplace({p: value}) for x in ours] == [x.xreplace({q: 1 - value}) for x in baseline]


def nested_sum(n: int, tabulated: bool) -> list[Any]:
    """The one-generation law for one infective of each of two groups. As printed, each term evaluates its own Q(k)."""

    def escape(i: int, j: int) -> Any:
        return mpmath.fprod(1 / (1 + mpmath.mpf(a * i + b * j) / (2 * n)) for a, b in MIXING)

    escapes = cache(escape) if tabulated else escape
    with mpmath.workprec(300):
        pairs = list(product(range(n + 1), repeat=2))
        return [
            sum(
                comb(n, i) * comb(i, s) * comb(n, j) * comb(j, t) * (-1) ** (i - s + j - t) * escapes(i, j)
                for i, j in product(range(s, n + 1), range(t, n + 1))
            )
            for s, t in pairs
        ]


def our_step(n: int) -> Any:
    law = es.step(es.sir(susceptibles=(n, n), infectives=(1, 1), rate=MIXING, r0=2), digits=30).survivors
    return law, list(law.values())


def reading(work: str, call: str) -> Alone:
    return Alone(work, f"list(es.{call}.values())", setup="import numpy, sympy")


SIMPLE = "es.simple_epidemic(susceptibles=100, infectives=(1, 2), rates=(1, '1/2'))"

ROWS = [
    Race(
        "symbolic, Reed-Frost, n = 30",
        "textbook with sympy.expand",
        20,
        lambda: our_formulas(30),
        lambda: textbook_in_sympy(30),
        same_formulas,
    ),
    Race(
        "step, 30 digits, (30, 30)",
        "nested sum in mpmath",
        100,
        lambda: our_step(30),
        lambda: nested_sum(30, False),
        close,
    ),
    Race(
        "step, 30 digits, (30, 30)",
        "the same, with Q tabulated",
        0,
        lambda: our_step(30),
        lambda: nested_sum(30, True),
        close,
    ),
    reading("symbolic, Reed-Frost, n = 100", "final_size(es.reed_frost(susceptibles=100, p='p'))"),
    reading(
        "symbolic, Markov SIR, n = 20",
        "final_size(es.sir(susceptibles=20, rate='beta', period='exponential(1/gamma)'))",
    ),
    reading(
        "symbolic, (3, 3), four rates",
        "final_size(es.sir(susceptibles=(3, 3), infectives=(1, 0), rate='[[a, b], [c, d]]'))",
    ),
    reading("step, 30 digits, Markov SIR, n = 2,000", "step(es.sir(susceptibles=2000, r0=2), digits=30).cases"),
    reading("step, 30 digits, Reed-Frost, n = 2,000", "step(es.reed_frost(susceptibles=2000, r0=2), digits=30).cases"),
    Alone(
        "duration and every generation, float, n = 100",
        "es.duration(model, arithmetic='float'), [es.generation(model, t, arithmetic='float') for t in range(102)]",
        setup="import numpy; model = es.sir(susceptibles=100, r0=2)",
    ),
    reading("at_time, 30 digits, N = 100, two causes, t = 1", f"at_time({SIMPLE}, 1, digits=30)"),
    reading("at_time, 30 digits, N = 100, two causes, t = 6", f"at_time({SIMPLE}, 6, digits=30)"),
]
