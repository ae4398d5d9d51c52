"""Recognising the one-group outbreaks that have a faster kernel of their own."""

from typing import NamedTuple

from exactsize._arithmetic.expression import ONE, Number
from exactsize._finite.triangular.system import System
from exactsize._models.transmission.mechanisms import FixedChance, Pressure
from exactsize._models.variables.continuous import Exponential


class ChainBinomial(NamedTuple):
    """Reed-Frost with a fixed p, which is also SIR with a constant period."""

    n: int
    m: int
    miss: Number
    miss_outside: Number


class Markov(NamedTuple):
    """SIR with an exponential period, and no outside infection."""

    n: int
    m: int
    rate: Number  # in units of the recovery rate


def chain_binomial(system: System) -> ChainBinomial | None:
    law = system.cases[0]
    if len(system.cases) > 1 or not isinstance(law, FixedChance):
        return None
    m = sum(count for other, count in system.first if other is law)
    match [entry for entry in system.first if entry[0] is not law]:
        case []:
            return ChainBinomial(system.people, m, law.miss, ONE)
        case [(FixedChance() as outside, 1)]:
            return ChainBinomial(system.people, m, law.miss, outside.miss)
    return None


def markov(system: System) -> Markov | None:
    match system.cases, system.first:
        case (Pressure(period=Exponential()) as law,), ((initial, m),) if initial is law:
            return Markov(system.people, m, law.rates[0] * law.period._mean)
    return None
