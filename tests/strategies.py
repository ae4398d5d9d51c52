"""The public strategies, narrowed as the tests need them."""

from fractions import Fraction

from hypothesis import strategies as st

import exactsize as es
from exactsize import strategies

_LAYOUTS = {"one": {"groups": 1}, "groups": {"groups": st.integers(2, 3)}, "types": {"types": st.integers(2, 3)}}


def fractions(low, high):
    return st.fractions(low, high, max_denominator=12)


def lists(elements, count):
    return st.lists(elements, min_size=count, max_size=count)


chances = st.sampled_from([0, 1]) | fractions(0, 1) | fractions(Fraction(1, 12), Fraction(11, 12))
sizes = fractions(Fraction(1, 12), 4)
rates = st.just(0) | sizes | sizes
rational_periods = strategies.periods(rational=True)
random_chances = strategies.chances()
discretes = strategies._discretes

# The plain reference has no quadrature, so the periods that need it are tested by themselves.
_elementary_periods = strategies.periods().filter(lambda x: not isinstance(x, es.Beta | es.LogNormal | es.Weibull))


def models(rational=True, layout=tuple(_LAYOUTS), kind=None):
    def of_shape(shape):
        if not rational:
            return strategies.sir_models(
                period=_elementary_periods, outside=True, **shape
            ) | strategies.sampling_models(replace=st.booleans(), outside=True, **shape)
        if kind == ["sir"]:
            return strategies.sir_models(period=rational_periods, outside=True, **shape)
        return strategies.models(rational=True, **shape).filter(lambda x: kind is None or x.to_dict()["model"] in kind)

    return st.one_of(of_shape(_LAYOUTS[name] | {"max_susceptibles": 4 if name == "types" else 6}) for name in layout)
