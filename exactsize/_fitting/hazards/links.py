"""How the susceptibility terms change a hazard. Each link gives the new hazard, and its derivatives in both."""

from collections.abc import Callable

import numpy as np

from exactsize._types import Array

Linked = tuple[Array, Array, Array]


def cloglog(hazards: Array, terms: Array) -> Linked:
    factors = np.exp(terms)
    scaled = hazards * factors
    return scaled, factors, scaled


def _logit(hazards: Array, terms: Array) -> Linked:
    odds = np.expm1(hazards) * np.exp(terms)
    return np.log1p(odds), np.exp(hazards + terms) / (1 + odds), odds / (1 + odds)


def _log(hazards: Array, terms: Array) -> Linked:
    chances = -np.expm1(-hazards) * np.exp(terms)
    return -np.log1p(-chances), np.exp(terms - hazards) / (1 - chances), chances / (1 - chances)


def _identity(hazards: Array, terms: Array) -> Linked:
    chances = terms - np.expm1(-hazards)
    return -np.log1p(-chances), np.exp(-hazards) / (1 - chances), 1 / (1 - chances)


LINKS: dict[str, Callable[[Array, Array], Linked]] = {
    "cloglog": cloglog,
    "logit": _logit,
    "log": _log,
    "identity": _identity,
}
MEASURES = {"cloglog": "hazard ratio", "logit": "odds ratio", "log": "risk ratio", "identity": ""}
