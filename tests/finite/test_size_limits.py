"""Oversized input is refused before any work starts: were it not, these tests would never end."""

from fractions import Fraction

import mpmath
import pytest

import exactsize as es


@pytest.mark.parametrize(
    "text",
    [
        "1e-999999999",
        "1e" + "9" * 5000,
        "9**9**9",
        "2**(1/3)*7**99999",
        "exp(exp(exp(9)))",
        "exp(1)**(10**15)",
        "x**1000000",
        "(" * 5000 + "1" + ")" * 5000,
        "-" * 5000 + "1",
        "[" * 5000,
        "1" + "+x" * 5000,
        "1" * 300_000,
        mpmath.ldexp(1, -(10**9)),
        Fraction(1, 10**60_000),
    ],
    ids=range(14),
)
def test_oversized_numbers(text):
    with pytest.raises(es.TooLargeError, match="rate"):
        es.sir(susceptibles=3, rate=text)


BILLION = {"susceptibles": 10**9}


@pytest.mark.parametrize("arithmetic", ["auto", "exact", "certified", "float"])
@pytest.mark.parametrize(
    "model",
    [
        es.sir(**BILLION, r0=2),
        es.reed_frost(**BILLION, r0=2),
        es.sampling(**BILLION, contacts="geometric(p=1/2, start=1)", replace=False),
        es.collective(**BILLION, escape=lambda k: Fraction(1, 1 + k)),
        es.sir(susceptibles=(10**6, 10**6), infectives=(1, 0), rate=[[3, 1], [1, 3]], r0=2),
        es.sir(
            susceptibles=(1,) * 60, infectives=(1,) * 60, rate=0.001, period=[f"gamma(2, {j + 1})" for j in range(60)]
        ),
        es.sir(susceptibles=(2000,) * 3, infectives=(1, 1, 1), rate=[[3, 1, 1], [1, 3, 1], [1, 1, 3]], r0=2),
        es.sir(**BILLION, infectives=(1, 0), types=(0.5, 0.5), r0=2),
    ],
    ids=range(8),
)
def test_huge_models_are_free_to_describe_and_refused_to_solve(model, arithmetic):
    assert "susceptibles" in str(model) and repr(model)
    with pytest.raises(es.TooLargeError, match="would need"):
        es.final_size(model, arithmetic=arithmetic)


@pytest.mark.parametrize(
    ("model", "keywords", "advice"),
    [
        (es.sir(susceptibles=3000, r0=2), {"arithmetic": "exact"}, "digits=30"),
        (es.reed_frost(susceptibles=3000, r0=2), {"arithmetic": "exact"}, "digits=30"),
        (es.sampling(susceptibles=5, contacts=10**12), {"arithmetic": "exact"}, "digits=30"),
        (es.sir(susceptibles=5, infectives=10**12, rate=1), {"arithmetic": "exact"}, "digits=30"),
        (es.sir(susceptibles=200_000, r0=2), {"digits": 30}, 'arithmetic="float"'),
        (es.sir(susceptibles=3, r0=2), {"digits": 10**9}, "digits may be at most"),
        (es.sir(susceptibles=900, r0=2), {"digits": 10**6}, "fewer digits"),
        (es.sir(susceptibles=3, r0=2, period="lognormal(1, 1)"), {"digits": 10**5}, "fewer digits"),
    ],
)
def test_a_refusal_names_what_would_serve(model, keywords, advice):
    with pytest.raises(es.TooLargeError, match=advice):
        es.final_size(model, **keywords)


def test_the_limit_can_be_moved():
    model = es.sir(susceptibles=100, r0=2)
    with pytest.raises(es.TooLargeError, match="limit=") as refusal:
        es.final_size(model, arithmetic="exact", limit=1e-5)
    suggested = float(str(refusal.value).partition("limit=")[2].split()[0])
    assert sum(es.final_size(model, arithmetic="exact", limit=max(suggested, 1e-3)).values()) == 1
