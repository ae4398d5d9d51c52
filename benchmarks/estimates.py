"""Each estimate beside the time that the work took: ``python -m benchmarks.estimates [WORD ...]``.

The estimates decide what ``auto`` returns and what is refused. This exits with 1 if any is out by more than a factor
of five. A row's estimate is the most that its call asks to be allowed.
"""

import sys
import time
from collections.abc import Iterator
from fractions import Fraction
from unittest.mock import patch

import networkx as nx

import exactsize as es
from exactsize._finite.one_at_a_time.kernels import LOADING
from exactsize._planning import budget

FACTOR = 5
_TOO_QUICK_TO_MATTER = 0.02  # seconds; no choice turns on less

GAMMA, LOGNORMAL = "period='gamma(2.5, 1)'", "period='lognormal(1, 0.5)'"
EXACT, DIGITS, FLOAT, SYMBOLIC = "arithmetic='exact'", "digits=30", "arithmetic='float'", "arithmetic='symbolic'"


def one(n: int, more: str = "", model: str = "sir", r0: float = 2) -> str:
    return f"es.{model}(susceptibles={n}, r0={r0}, {more})"


def groups(n: int, width: int, more: str = "", r0: float = 2) -> str:
    rates = [[1 + 2 * (i == j) for j in range(width)] for i in range(width)]
    return f"es.sir(susceptibles={(n,) * width}, infectives={(1,) + (0,) * (width - 1)}, rate={rates}, r0={r0}, {more})"


def types(n: int) -> str:
    return f"es.sir(susceptibles={n}, infectives=(1, 0), types=(0.3, 0.7), rate=(3, 1), r0=2)"


def drawn(n: int, replace: bool) -> str:
    return f"es.sampling(susceptibles={n}, contacts='negative_binomial(2, 1)', replace={replace})"


def homes(count: int) -> str:
    return f"es.community(households={{4: {count}}}, local_rate='1/2', global_rate='4/5')"


def lattice(side: int, more: str) -> str:
    return f"es.network(nx.grid_2d_graph({side}, {side}), infectives=[(0, 0)], {more})"


def vaccinated(model: str, mode: str) -> str:
    return f"es.vaccinate({model}, coverage=0.6, efficacy=0.7, mode='{mode}')"


def grid() -> Iterator[str]:
    final_sizes = {
        EXACT: [
            *(one(120), one(250), one(150, model="reed_frost"), one(120, "period='gamma(3, 1)'")),
            *(groups(24, 2), groups(8, 3), types(30), drawn(100, True), drawn(150, False)),
            *("es.greenwood(susceptibles=120, p='1/50')", "es.enko(susceptibles=30, contacts=2)"),
            "es.simple_epidemic(susceptibles=150, rates=(1, 2))",
            *(homes(10), lattice(7, "p=0.5")),
        ],
        DIGITS: [
            *(
                one(2000),
                one(2000, "period=1"),
                one(1000, GAMMA),
                one(400, LOGNORMAL),
                one(300, "period='weibull(2, 1)'"),
            ),
            *(one(400, "period='beta(2, 3)'"), one(500, "period='uniform(0, 2)'"), one(600, GAMMA, r0=0.3)),
            *(
                groups(50, 2),
                groups(30, 2, LOGNORMAL),
                groups(12, 3),
                groups(2, 7),
                types(90),
                drawn(600, True),
                drawn(500, False),
            ),
            "es.collective(susceptibles=600, escape=lambda k: Fraction(300, 300 + k))",
            *("es.greenwood(susceptibles=250, p='1/50')", "es.enko(susceptibles=60, contacts=2)"),
            "es.simple_epidemic(susceptibles=80, rates=(1, 2, 3))",
            *(homes(20), lattice(4, "rate=1"), vaccinated(one(30), "leaky")),
        ],
        FLOAT: [
            *(
                one(40_000),
                one(300_000),
                one(40_000, r0=0.8),
                one(200_000, model="reed_frost"),
                one(30_000, GAMMA),
                one(10_000, LOGNORMAL),
            ),
            *(drawn(20_000, True), "es.reed_frost(susceptibles=3000, p='beta(2, 2000)')"),
            *(groups(300, 2), groups(1000, 2), groups(3000, 2, r0=0.8), groups(2000, 2, r0=1), groups(3000, 2, r0=5)),
            *(groups(500, 2, "period=1"), groups(500, 2, GAMMA), groups(200, 2, "period='lognormal(1, 1)'")),
            *(groups(30, 3), groups(20, 3, GAMMA), groups(300, 3, r0=0.4), groups(9, 4), groups(5, 5), types(2000)),
            *("es.enko(susceptibles=200, contacts=2)", "es.simple_epidemic(susceptibles=10_000, rates=(1, 2))"),
            *(homes(40), lattice(8, "p=0.3"), vaccinated(homes(3), "leaky"), vaccinated(one(500), "all-or-nothing")),
        ],
        SYMBOLIC: [
            *(
                "es.reed_frost(susceptibles=50, p='p')",
                "es.sir(susceptibles=30, rate='b')",
                "es.collective(susceptibles=9, escape='q')",
            ),
            "es.sir(susceptibles=(3, 2), infectives=(1, 0), rate=[['a', 'b'], ['c', 'd']])",
            "es.simple_epidemic(susceptibles=14, rates=('a', 'b'))",
        ],
    }
    for how, models in final_sizes.items():
        yield from (f"list(es.final_size({model}, {how}).values())" for model in models)
    yield from (f"es.duration({one(n)}, {how})" for n, how in ((30, EXACT), (50, DIGITS), (300, FLOAT)))
    yield from (f"es.generation({groups(6, 2)}, 3, {how})" for how in (EXACT, DIGITS))
    yield from (f"es.step({one(n)}, infectives=1, {how})" for n, how in ((600, EXACT), (2000, DIGITS)))
    yield f"es.escapees({one(20_000)}, 5000, {FLOAT})"
    yield from (
        f"es.at_time(es.simple_epidemic(susceptibles={n}, rates=(1, 2)), 2, {how})"
        for n, how in ((50, DIGITS), (200, FLOAT))
    )
    yield "es.at_time(es.simple_epidemic(susceptibles=25, rates=1), 't')"
    yield from (f"es.gontcharoff(200, 1, lambda i: Fraction(1, i + 2), {how})" for how in (EXACT, DIGITS))
    yield from (
        f"es.branching({one(100, more)}).progeny({n}, {DIGITS})" for more, n in (("", 20_000), (LOGNORMAL, 300))
    )
    yield f"es.Branching(offspring='discrete({{0: 1/2, 3: 1/2}})').progeny(1500, {EXACT})"
    yield from (f"es.branching({groups(50, 2, more)}).progeny(50, {DIGITS})" for more in ("", LOGNORMAL))
    yield f"es.branching({one(100)}).generation(10, 400, {DIGITS})"
    yield f"es.branching({one(100, GAMMA)}).duration(3000, {DIGITS})"
    yield f"es.branching({groups(50, 60)}).extinction()"
    yield f"es.poisson_limit({one(1000, r0=6)}, mixed=True, {DIGITS})"
    yield f"es.negative_binomial_limit(es.simple_epidemic(susceptibles=9, rates=(1, 2)), 1, 120, {DIGITS})"
    yield from (
        f"es.simulate({model}, {runs})"
        for model, runs in ((one(19), 10**6), (one(1000, LOGNORMAL), 20_000), (drawn(200, True), 20_000))
    )
    yield from (f"es.peak({one(150)}, {DIGITS})", f"es.severity({one(500, 'period=1')}, {DIGITS}).mean()")
    yield from (f"es.end_time({one(n)}, {how}).mean()" for n, how in ((80, EXACT), (3000, FLOAT)))
    yield f"es.at_time({one(400)}, 5, {FLOAT})"
    yield f"es.end_time({one(60, 'immunity=es.Exponential(10)', 'sirs')}, {DIGITS}).mean()"
    yield "es.fit('examples/tecumseh.csv', es.sir, ['rate', 'outside'])"
    yield "es.fit({'S0': [3710], 'FS': [712]}, es.sir, ['r0'])"
    yield "es.fit('examples/crowding.csv', es.reed_frost, ['p'], covariates={'susceptibility': 'crowding'})"
    yield "es.fit('examples/mers.csv', es.Branching, ['R', 'k'], offspring='negative_binomial(R, k)')"


def measure(call: str) -> tuple[float, float]:
    """The estimate and the time, once everything is loaded."""
    allowed, allow = [], budget.Request.allow

    def noted(request: budget.Request, cost: budget.Cost, *words: str) -> None:
        allowed.append(cost.seconds)
        allow(request, cost, *words)

    with patch.object(budget.Request, "allow", noted):
        start = time.perf_counter()
        eval(call, {"es": es, "nx": nx, "Fraction": Fraction})
        seconds = time.perf_counter() - start
    estimate = max(allowed)
    return estimate - LOADING.seconds * (FLOAT in call and _is_compiled(call) and estimate > LOADING.seconds), seconds


def _is_compiled(call: str) -> bool:
    return "final_size(es.sir" in call and ("infectives=" in call or "300000" in call)


def main(words: list[str]) -> int:
    for call in (
        f"es.final_size({groups(200, 2)})",
        f"es.final_size({one(10**5)})",
        "es.fit('examples/tecumseh.csv', es.sir, ['rate', 'outside'])",
        "es.final_size(es.sir(susceptibles=2, rate='b'))[0]",
    ):
        measure(call)
    print("| call | estimate | time | ratio |\n| --- | --- | --- | --- |")
    ratios = []
    for call in (call for call in grid() if all(word in call for word in words)):
        estimate, seconds = measure(call)
        ratios.append(max(estimate, _TOO_QUICK_TO_MATTER) / max(seconds, _TOO_QUICK_TO_MATTER))
        verdict = "" if 1 / FACTOR <= ratios[-1] <= FACTOR else " (missed)"
        print(f"| `{call}` | {estimate:.2g} s | {seconds:.2g} s | {ratios[-1]:.2g}{verdict} |", flush=True)
    print(f"\n{len(ratios)} estimates, from {min(ratios):.2g} to {max(ratios):.2g} times the time.")
    return int(not 1 / FACTOR <= min(ratios) <= max(ratios) <= FACTOR)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
