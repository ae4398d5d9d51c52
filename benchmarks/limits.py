"""Branching processes, and `compare`."""

from collections.abc import Callable
from typing import Any

import mpmath
from flint import arb, arb_series, ctx

import exactsize as es
from benchmarks.measure import Alone, Race

UP_TO = 1000


def ages(count: int, r0: str) -> Any:
    """An age matrix as surveys give one: strongest near the diagonal, with bands for parents and children."""
    contacts = [
        [
            round(0.2 + 6 / (1 + abs(i - j)) ** 2 + 1.5 * (abs(i - j) == count // 3) + i * j % 7 / 9, 4)
            for j in range(count)
        ]
        for i in range(count)
    ]
    sizes = [5000 - 37 * i for i in range(count)]
    return es.sir(
        susceptibles=sizes, infectives=[1] * len(sizes), rate=contacts, r0=r0, period=es.Gamma(shape=2.5, mean=4)
    )


def our_progeny(offspring: str) -> list[Any]:
    return list(es.Branching(offspring=offspring).progeny(UP_TO, digits=30).values())


def fixed_point(pgf: Callable[[Any], Any]) -> list[Any]:
    """``psi = g(z psi)`` on FLINT's series. Each round gains a term, and carries no more terms than are right.

    ``mpmath.taylor`` is far slower than this, and too slow to run here.
    """
    before = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = 128, UP_TO + 1
    try:
        terms: list[Any] = []
        for length in range(1, UP_TO + 2):
            terms = pgf(arb_series([0, *terms], prec=length)).coeffs()
        return [mpmath.mpf(float(term)) for term in terms]
    finally:
        ctx.prec, ctx.cap = before


def agree(ours: list[Any], baseline: list[Any]) -> None:
    assert all(abs(a / b - 1) < 1e-14 for a, b in zip(ours, baseline, strict=True))


def near_one(ours: Any, baseline: Any) -> str:
    assert all(1e-14 < 1 - x < 1e-11 for x in ours) and all(0 < x < 0.9 for x in baseline)
    return "at most 10 times as long"


ROWS = [
    Race(
        "progeny up to 1,000, Poisson, 30 digits",
        "fixed-point iteration on FLINT's series",
        50,
        lambda: our_progeny("poisson(mean=0.9)"),
        lambda: fixed_point(lambda z: ((z - 1) * (arb(9) / 10)).exp()),
        agree,
    ),
    Race(
        "progeny up to 1,000, binomial, 30 digits",
        "fixed-point iteration on FLINT's series",
        50,
        lambda: our_progeny("binomial(trials=9, p=0.1)"),
        lambda: fixed_point(lambda z: ((z + 9) / 10) ** 9),
        agree,
    ),
    Race(
        "progeny up to 1,000, a law with no closed form, 30 digits",
        "fixed-point iteration on FLINT's series",
        50,
        lambda: our_progeny("discrete({0: 1/2, 1: 0.3, 3: 0.2})"),
        lambda: fixed_point(lambda z: (5 + z * (3 + 2 * z * z)) / 10),
        agree,
    ),
    Race(
        "extinction, 50 digits, 16 types, R = 1 + 1e-12",
        "the same at R = 2",
        0.1,
        lambda: es.branching(ages(16, "1 + 1e-12")).extinction(50),
        lambda: es.branching(ages(16, "2")).extinction(50),
        near_one,
    ),
    Alone(
        "extinction, 30 digits, 100 types",
        "es.branching(ages(100, '2')).extinction(30)",
        "from benchmarks.limits import ages",
    ),
    *(
        Alone(
            f"joint progeny up to 60, two types, 30 digits, {name} periods",
            f"es.branching(es.sir(susceptibles=(60, 80), infectives=(1, 1), rate=[[4, 1], [3, 2]], r0=2, "
            f"period='{period}'))"
            ".progeny(60, digits=30)",
        )
        for name, period in (("gamma", "gamma(shape=2.5, mean=1)"), ("lognormal", "lognormal(mean=1, sd=1)"))
    ),
    Alone("`compare`, Markov SIR, n = 10,000", "es.compare(es.sir(susceptibles=10_000, r0=2))"),
    Alone(
        "`compare`, gamma period, n = 10,000", "es.compare(es.sir(susceptibles=10_000, r0=2, period=es.Gamma(2.5, 1)))"
    ),
]
