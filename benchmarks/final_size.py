"""Final sizes at R0 = 2 with one infective. Our time includes building the model and reading every probability."""

import ctypes
from collections.abc import Callable
from functools import partial
from itertools import product
from math import comb
from typing import Any

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpfr, mpq, mpz

import exactsize as es
from benchmarks.measure import Alone, Race, in_c

MIXING = [[3, 1], [1, 3]]  # with equal groups of n, the rates MIXING / (2 n) give R0 = 2


def textbook(n: int, q: Callable[[int], Any]) -> list[Any]:
    """Ball's triangular system: the sum over u <= v of C(n - u, v - u) P(u) / q(n - v)**(u + 1) is C(n, v).

    Divided by C(n, v), each row is a polynomial in q, which Horner's rule evaluates with no power or division.
    """
    scaled: list[Any] = []
    for v in range(n + 1):
        x, ways, earlier = q(n - v), mpz(1), 0
        for u in range(v):
            earlier, ways = (earlier + scaled[u] * ways) * x, ways * (v - u) // (u + 1)
        scaled.append(x ** (v + 1) - earlier)
    return [w * comb(n, v) for v, w in enumerate(scaled)]


def jump_chain(n: int, number: Callable[[int], Any]) -> list[Any]:
    """The recursion of Black and Ross (2015), which subtracts nothing, and so needs only 40 digits."""
    removal = [number(n) / (3 * n - 2 * cases) for cases in range(n + 1)]
    infection, law = [1 - chance for chance in removal], [number(1)] + [number(0)] * (n + 1)
    for removed in range(n + 1):
        for cases in range(removed, n + 1):
            law[cases + 1] += law[cases] * infection[cases]
            law[cases] *= removal[cases]
    return law[:-1]


def jump_chain_in_mpmath(n: int) -> list[Any]:
    with mpmath.workdps(40):
        return jump_chain(n, mpmath.mpf)


def textbook_in_mpfr(n: int, q: Callable[[Any], Any]) -> list[Any]:
    with gmpy2.context(precision=2 * n + 100):
        return textbook(n, lambda k: q(mpfr(2 * k) / n))


def jump_chain_in_mpfr(n: int) -> list[Any]:
    with gmpy2.context(precision=136):
        return jump_chain(n, mpfr)


def textbook_for_two_groups(n: int) -> list[Any]:
    scaled: dict[tuple[int, int], Any] = {}
    ways = [[comb(a, i) for i in range(a + 1)] for a in range(n + 1)]
    with gmpy2.context(precision=300):
        for a, b in product(range(n + 1), repeat=2):
            x, y = (1 / (1 + mpfr(row[0] * (n - a) + row[1] * (n - b)) / (2 * n)) for row in MIXING)
            scaled[a, b] = earlier = 0
            for i in range(a + 1):
                line = 0
                for j in range(b + 1):
                    line = line * y + ways[b][j] * scaled[i, j]
                earlier = earlier * x + ways[a][i] * line
            scaled[a, b] = x ** (a + 1) * y**b - earlier
        return [w * ways[n][a] * ways[n][b] for (a, b), w in scaled.items()]


def c_loop(n: int) -> Any:
    law, infection, removal = (np.zeros(n + 2) for _ in range(3))
    in_c("jump_chain")(n, ctypes.c_double(2 / n), law.ctypes, infection.ctypes, removal.ctypes)
    return law[:-1]


def ours(constructor: Callable[..., es.Model], options: dict[str, Any], **keywords: Any) -> Callable[[], Any]:
    def work() -> tuple[es.Distribution, list[Any]]:
        law = es.final_size(constructor(r0=2, **keywords), **options)
        return law, list(law.values())

    return work


def equal(answer: Any, baseline: list[Any]) -> None:
    assert list(map(mpq, answer[1])) == baseline


def close(answer: Any, baseline: list[Any]) -> None:
    with mpmath.workdps(50):
        assert max(abs(mpmath.mpf(str(b)) / a - 1) for a, b in zip(answer[1], baseline, strict=True)) < 1e-28


def bounded(answer: Any, baseline: Any) -> str:
    law, values = answer
    assert np.abs(values - baseline).max() < 1e-12 and law.error_bound < 1e-8
    return f"error bound {law.error_bound:.1e}"


EXACT, DIGITS, FLOAT = {"arithmetic": "exact"}, {"digits": 30}, {"arithmetic": "float"}
GAMMA = "gamma(shape=2.5, mean=1)"
EIGHT = "[[Fraction(1 + (3 * i + 5 * j) % 7, 10 + i + j) for j in range(8)] for i in range(8)]"


def solving(work: str, model: str, options: dict[str, Any], loops: int = 1) -> Alone:
    return Alone(work, f"list(es.final_size(es.{model}, **{options}).values())", loops=loops)


ROWS = [
    Race(
        "exact, Reed-Frost, n = 100",
        "triangular system in `mpq`",
        0,
        ours(es.reed_frost, EXACT, susceptibles=100),
        lambda: textbook(100, lambda k: mpq(49, 50) ** k),
        equal,
    ),
    Race(
        "exact, Markov SIR, n = 200",
        "triangular system in `mpq`",
        0,
        ours(es.sir, EXACT, susceptibles=200),
        lambda: textbook(200, lambda k: mpq(100, 100 + k)),
        equal,
    ),
    Race(
        "30 digits, constant period, n = 1,000",
        "triangular system in `mpfr`",
        0,
        ours(es.sir, DIGITS, susceptibles=1000, period=1),
        lambda: textbook_in_mpfr(1000, lambda s: gmpy2.exp(-s)),
        close,
    ),
    *(
        Race(
            "30 digits, Markov SIR, n = 1,000",
            f"jump chain in {name}, at 40 digits",
            0,
            ours(es.sir, DIGITS, susceptibles=1000),
            partial(baseline, 1000),
            close,
        )
        for name, baseline in (("`mpfr`", jump_chain_in_mpfr), ("mpmath", jump_chain_in_mpmath))
    ),
    Race(
        "30 digits, two groups (40, 40)",
        "triangular system in `mpfr`",
        0,
        ours(es.sir, DIGITS, susceptibles=(40, 40), infectives=(1, 0), rate=MIXING),
        lambda: textbook_for_two_groups(40),
        close,
    ),
    *(
        Race(
            f"float, Markov SIR, n = {n:,}",
            "C loop",
            target,
            ours(es.sir, FLOAT, susceptibles=n),
            partial(c_loop, n),
            bounded,
        )
        for n, target in ((10_000, 0), (100_000, 10))
    ),
    solving("float, Reed-Frost, n = 10,000", "reed_frost(susceptibles=10_000, r0=2)", FLOAT),
    solving("float, gamma period, n = 10,000", f"sir(susceptibles=10_000, r0=2, period='{GAMMA}')", FLOAT),
    solving("float, Markov SIR, n = 100,000", "sir(susceptibles=100_000, r0=2)", FLOAT),
    solving("float, Reed-Frost, n = 100,000", "reed_frost(susceptibles=100_000, r0=2)", FLOAT),
    solving("float, gamma period, n = 100,000", f"sir(susceptibles=100_000, r0=2, period='{GAMMA}')", FLOAT),
    solving("30 digits, Markov SIR, n = 5,000", "sir(susceptibles=5000, r0=2)", DIGITS),
    solving("30 digits, constant period, n = 5,000", "sir(susceptibles=5000, r0=2, period=1)", DIGITS),
    solving("30 digits, gamma period, n = 5,000", f"sir(susceptibles=5000, r0=2, period='{GAMMA}')", DIGITS),
    solving(
        "30 digits, lognormal period, n = 500", "sir(susceptibles=500, r0=2, period='lognormal(mean=5, sd=2)')", DIGITS
    ),
    solving("30 digits, (100, 100)", f"sir(susceptibles=(100, 100), infectives=(1, 0), rate={MIXING}, r0=2)", DIGITS),
    solving(
        "30 digits, (15, 15, 15)",
        "sir(susceptibles=(15, 15, 15), infectives=(1, 0, 0), rate=[[3, 1, 1], [1, 3, 1], [1, 1, 3]], r0=2)",
        DIGITS,
    ),
    solving(
        "exact, eight groups of one", f"sir(susceptibles=(1,) * 8, infectives=(1,) + (0,) * 7, rate={EIGHT})", EXACT
    ),
    solving("a household of five in a loop, exact", "sir(susceptibles=4, rate=0.3)", EXACT, loops=2000),
    solving("a household of five in a loop, float", "sir(susceptibles=4, rate=0.3)", FLOAT, loops=2000),
    Alone(
        "a small command, from start to exit",
        "app('final-size reed-frost --susceptibles 4 --p 1/5'.split(), standalone_mode=False)",
        setup="from exactsize._cli.app import app",
        whole=True,
    ),
]
