"""Final sizes at R0 = 2 with one infective. Our time includes building the model and reading every probability."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb
from pathlib import Path
from typing import Any

import mpmath

import exactsize as es
from benchmarks.measure import Alone, Race

MIXING = [[3, 1], [1, 3]]  # with equal groups of n, the rates MIXING / (2 n) give R0 = 2


def textbook(n: int, q: Callable[[int], Any]) -> list[Any]:
    """Ball's triangular system: the sum over u <= v of C(n - u, v - u) P(u) / q(n - v)**(u + 1) is C(n, v)."""
    law: list[Any] = []
    for v in range(n + 1):
        x = q(n - v)
        earlier = sum(comb(n - u, v - u) * law[u] / x ** (u + 1) for u in range(v))
        law.append((comb(n, v) - earlier) * x ** (v + 1))
    return law


def textbook_in_mpmath(n: int, q: Callable[[Any], Any]) -> list[Any]:
    with mpmath.workprec(2 * n + 100):
        return textbook(n, lambda k: q(mpmath.mpf(2 * k) / n))


def textbook_for_two_groups(n: int) -> list[Any]:
    law: dict[tuple[int, int], Any] = {}
    with mpmath.workprec(300):
        for a, b in product(range(n + 1), repeat=2):
            x, y = (1 / (1 + mpmath.mpf(row[0] * (n - a) + row[1] * (n - b)) / (2 * n)) for row in MIXING)
            earlier = sum(
                comb(n - i, a - i) * comb(n - j, b - j) * law[i, j] / (x ** (i + 1) * y**j)
                for i, j in product(range(a + 1), range(b + 1))
                if (i, j) != (a, b)
            )
            law[a, b] = (comb(n, a) * comb(n, b) - earlier) * x ** (a + 1) * y**b
    return list(law.values())


@cache
def compiled() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "jump_chain.so")
        subprocess.run(
            ["gcc", "-O3", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("jump_chain.c")], check=True
        )
        return ctypes.CDLL(str(library)).final_size


def c_loop(n: int = 10_000) -> Any:
    law, infection, removal = ((ctypes.c_double * (n + 2))() for _ in range(3))
    compiled()(n, ctypes.c_double(2 / n), law, infection, removal)
    return law


def ours(constructor: Callable[..., es.Model], options: dict[str, Any], **keywords: Any) -> Callable[[], Any]:
    def work() -> tuple[es.Distribution, list[Any]]:
        law = es.final_size(constructor(r0=2, **keywords), **options)
        return law, [law[k] for k in law]

    return work


def equal(answer: Any, baseline: list[Any]) -> None:
    assert answer[1] == baseline


def close(answer: Any, baseline: list[Any]) -> None:
    with mpmath.workdps(50):
        assert max(abs(b / a - 1) for a, b in zip(answer[1], baseline, strict=True)) < 1e-28


def bounded(answer: Any, baseline: Any) -> str:
    law, values = answer
    if getattr(law.model, "period", None) == es.Exponential(1):
        assert max(abs(a - b) for a, b in zip(values, baseline, strict=False)) < 1e-12
    assert law.error_bound < 1e-8
    return f"error bound {law.error_bound:.1e}"


EXACT, DIGITS, FLOAT = {"arithmetic": "exact"}, {"digits": 30}, {"arithmetic": "float"}
GAMMA = "gamma(shape=2.5, mean=1)"
EIGHT = "[[Fraction(1 + (3 * i + 5 * j) % 7, 10 + i + j) for j in range(8)] for i in range(8)]"


def solving(work: str, model: str, options: dict[str, Any], loops: int = 1) -> Alone:
    return Alone(work, f"list(es.final_size(es.{model}, **{options}).values())", loops=loops)


ROWS = [
    Race(
        "exact, Reed-Frost, n = 100",
        "textbook in Fraction",
        50,
        ours(es.reed_frost, EXACT, susceptibles=100),
        lambda: textbook(100, lambda k: Fraction(49, 50) ** k),
        equal,
    ),
    Race(
        "exact, Markov SIR, n = 200",
        "textbook in Fraction",
        15,
        ours(es.sir, EXACT, susceptibles=200),
        lambda: textbook(200, lambda k: Fraction(100, 100 + k)),
        equal,
    ),
    Race(
        "30 digits, constant period, n = 1,000",
        "textbook in mpmath",
        20,
        ours(es.sir, DIGITS, susceptibles=1000, period=1),
        lambda: textbook_in_mpmath(1000, lambda s: mpmath.exp(-s)),
        close,
    ),
    Race(
        "30 digits, Markov SIR, n = 1,000",
        "textbook in mpmath",
        50,
        ours(es.sir, DIGITS, susceptibles=1000),
        lambda: textbook_in_mpmath(1000, lambda s: 1 / (1 + s)),
        close,
    ),
    Race(
        "30 digits, two groups (40, 40)",
        "textbook in mpmath",
        40,
        ours(es.sir, DIGITS, susceptibles=(40, 40), infectives=(1, 0), rate=MIXING),
        lambda: textbook_for_two_groups(40),
        close,
    ),
    Race("float, Markov SIR, n = 10,000", "C loop", 2, ours(es.sir, FLOAT, susceptibles=10_000), c_loop, bounded),
    Race(
        "float, Reed-Frost, n = 10,000", "C loop", 1, ours(es.reed_frost, FLOAT, susceptibles=10_000), c_loop, bounded
    ),
    Race(
        "float, gamma period, n = 10,000",
        "C loop",
        0.25,
        ours(es.sir, FLOAT, susceptibles=10_000, period=GAMMA),
        c_loop,
        bounded,
    ),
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
