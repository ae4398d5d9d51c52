"""Hypothesis strategies for small models of every kind, boundaries included."""

from fractions import Fraction
from math import comb, prod

from hypothesis import strategies as st

import exactsize as es
from tests.reference import box


def fractions(low, high):
    return st.fractions(low, high, max_denominator=12)


chances = st.sampled_from([0, 1]) | fractions(0, 1) | fractions(Fraction(1, 12), Fraction(11, 12))
sizes = fractions(Fraction(1, 12), 4)
rates = st.just(0) | sizes | sizes


@st.composite
def shares(draw, count):
    weights = draw(st.lists(st.integers(0, 4), min_size=count, max_size=count).filter(any))
    return [Fraction(weight, sum(weights)) for weight in weights]


@st.composite
def discretes(draw, values):
    atoms = draw(st.lists(values, min_size=1, max_size=3, unique=True))
    return es.Discrete(dict(zip(atoms, draw(shares(len(atoms))), strict=True)))


def uniforms(high):
    return st.lists(fractions(0, high), min_size=2, max_size=2, unique=True).map(lambda ends: es.Uniform(*sorted(ends)))


rational_periods = st.builds(es.Exponential, rates) | st.builds(es.Gamma, st.integers(1, 3), sizes) | st.just(0)
rational_counts = (
    st.integers(0, 4)
    | discretes(st.integers(0, 5))
    | st.builds(es.Binomial, st.integers(0, 4), chances)
    | st.builds(es.Geometric, chances.filter(bool), st.integers(1, 2))
    | st.builds(es.NegativeBinomial, rates, st.integers(1, 3))
)
other_counts = st.builds(es.Poisson, sizes) | st.builds(es.NegativeBinomial, sizes, sizes)
other_periods = (
    sizes
    | st.builds(es.Gamma, sizes, sizes)
    | uniforms(3)
    | discretes(rates)
    | st.builds(es.Geometric, chances.filter(bool), sizes)
    | other_counts
)
random_chances = chances | st.builds(es.Beta, sizes, sizes) | uniforms(1) | discretes(chances)


def lists(elements, count):
    return st.lists(elements, min_size=count, max_size=count)


@st.composite
def populations(draw, layout):
    layout = draw(layout)
    kinds = 1 if layout == "one" else draw(st.integers(2, 3))
    width = kinds if layout == "groups" else 1
    most = {"one": 6, "types": 4, "groups": 5 - kinds}[layout]
    keywords = {
        "susceptibles": draw(lists(st.integers(0, most) | st.integers(1, most), width)),
        "infectives": draw(lists(st.sampled_from([1, 0, 2, 1]), kinds)),
        "outside": draw(st.just(0) | st.just(0) | lists(chances, width)),
    }
    return keywords | ({"types": draw(shares(kinds))} if layout == "types" else {})


def matrices(people, entries, joint=None):
    kinds, width = len(people["infectives"]), len(people["susceptibles"])
    if width == 1:
        return lists(entries, kinds)
    rows = lists(entries, width)
    return lists(rows if joint is None else rows | discretes(lists(joint, width).map(tuple)), kinds)


@st.composite
def tables(draw, corner):
    """q from an arbitrary, sparse law of how many are hit."""
    hits = draw(discretes(st.tuples(*(st.integers(0, n) for n in corner)))).probabilities
    hits = {key if isinstance(key, tuple) else (key,): chance for key, chance in hits.items()}

    def missing(h, k):
        return prod(Fraction(comb(n - size, int(x)), comb(n, int(x))) for n, size, x in zip(corner, k, h, strict=True))

    return {k: sum(chance * missing(h, k) for h, chance in hits.items()) for k in box(corner)}


@st.composite
def models(
    draw, rational=True, layout=("one", "groups", "types"), kind=("reed-frost", "sir", "sampling", "collective")
):
    people = draw(populations(st.sampled_from(layout)))
    kinds, corner = len(people["infectives"]), tuple(people["susceptibles"])
    match draw(st.sampled_from(kind if rational else ["sir", "sampling"])):
        case "reed-frost":
            return es.reed_frost(**people, p=draw(matrices(people, random_chances, chances)))
        case "sir":
            periods = lists(rational_periods if rational else other_periods, kinds)
            return es.sir(**people, rate=draw(matrices(people, rates)), period=draw(periods))
        case "sampling":
            contacts = matrices(people, rational_counts if rational else other_counts, st.integers(0, 3))
            return es.sampling(**people, contacts=draw(contacts), replace=draw(st.booleans()))
    q = draw(lists(tables(corner), kinds))
    if kinds == 1:
        return es.collective(**people, escape=[q[0][k] for k in box(corner)])
    return es.collective(**people, escape=lambda j, k: q[j][k if isinstance(k, tuple) else (k,)])
