"""The final split between two causes in floats, a number of cases at a time."""

import numpy as np

from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._finite.simple_epidemic.births import Births
from exactsize._planning.progress import Report

_ROUNDINGS_PER_CASE = 12


def two_causes(process: Births, report: Report) -> tuple[list[float], int]:
    """The law of the first cause's cases, and a bound on how often any path's weight was rounded."""
    with precision(128):
        rates = [BALLS.accurate(rate) for rate in process.rates]
        shares = [float(rate / sum(rates)) for rate in rates]
    first, second = (
        share * (initial + np.arange(process.n)) for share, initial in zip(shares, process.infectives, strict=True)
    )
    mass = np.zeros(process.n + 1)
    mass[0] = 1.0
    for cases in range(process.n):
        up, stay = first[: cases + 1], second[cases::-1]
        share = mass[: cases + 1] / (up + stay)
        mass[: cases + 1] = share * stay
        mass[1 : cases + 2] += share * up
        report((cases / process.n) ** 2)
    return mass.tolist(), _ROUNDINGS_PER_CASE * process.n
