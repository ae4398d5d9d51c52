"""Small simulators, as users write them, each with switches for the usual faults."""

import math

import numpy as np

import exactsize as es

SIR = es.sir(susceptibles=19, rate="0.1")


def gillespie(rng, n=19, rate=0.1, recovery=1.0, infectives=1):
    susceptibles = n
    while infectives and susceptibles:
        if rng.random() * (rate * susceptibles + recovery) < rate * susceptibles:
            susceptibles, infectives = susceptibles - 1, infectives + 1
        else:
            infectives -= 1
    return n - susceptibles


def in_steps(rng, dt, n=19, rate=0.1, is_linear=False):
    susceptibles, infectives = n, 1
    while infectives and susceptibles:
        new = rng.binomial(susceptibles, 1 - math.exp(-rate * infectives * dt))
        infectives += new - rng.binomial(infectives, dt if is_linear else 1 - math.exp(-dt))
        susceptibles -= new
    return n - susceptibles


def chain_binomial(rng, n, p, infectives=1):
    susceptibles = n
    while infectives:
        infectives = rng.binomial(susceptibles, 1 - (1 - p) ** infectives)
        susceptibles -= infectives
    return n - susceptibles


def two_groups(rng, rates, sizes=(6, 8), periods=(1, 2)):
    susceptibles, waiting = list(sizes), [0]
    while waiting:
        source = waiting.pop()
        period = rng.exponential(periods[source])
        for target in (0, 1):
            new = rng.binomial(susceptibles[target], 1 - math.exp(-rates[source][target] * period))
            susceptibles[target] -= new
            waiting += [target] * new
    return np.subtract(sizes, susceptibles)
