"""A contact survey's matrix: entry (i, j) is the mean number of contacts of one person of group i with group j."""

from fractions import Fraction
from typing import Any, TypeAlias

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import ZERO, symbols_of
from exactsize._errors import ModelError, warn
from exactsize._models.inputs import matrix
from exactsize._models.inputs.keywords import unpacked
from exactsize._models.population import Population
from exactsize._types import FilePath, RealMatrix

ContactMatrix: TypeAlias = RealMatrix | FilePath

_NOTABLE_IMBALANCE = 0.1  # surveys are never quite reciprocal


def read_survey(value: Any, people: Population, r0: Any, rival: str) -> matrix.Rates:
    if rival or people.types:
        raise ModelError(f"give contact_matrix or {rival or 'types'}, not both")
    if r0 is None:
        raise ModelError("contact_matrix needs r0, since contacts alone do not say how infectious they are")
    if people.kinds > 1 and not isinstance(unpacked(value, "contact_matrix"), tuple):
        raise ModelError(f"contact_matrix must be {people.kinds} x {people.kinds}, or the path of a table")
    survey = matrix.read_matrix(value, people, "contact_matrix", parameters.non_negative)
    if not any(symbols_of(entry) for row in survey for entry in row):
        given, turned = (_imbalance(rows, people) for rows in (survey, tuple(zip(*survey, strict=True))))
        if given > _NOTABLE_IMBALANCE and turned < given / 2:
            warn(
                "contact_matrix: its transpose is much nearer to reciprocal. Each row must hold the contacts of one "
                "person of that group; if the columns do, transpose it"
            )
    return survey


def pair_rates(survey: matrix.Rates, people: Population) -> matrix.Rates:
    """Each pair's rate is reported from both ends, and is the mean of the two. An empty group reports nothing."""
    shares = [Fraction(1, size) if size else ZERO for size in _sizes(people)]
    groups = range(people.kinds)
    return tuple(tuple((survey[i][j] * shares[j] + survey[j][i] * shares[i]) / 2 for j in groups) for i in groups)


def _sizes(people: Population) -> list[int]:
    return [n + m for n, m in zip(people.susceptibles, people.infectives, strict=True)]


def _imbalance(survey: matrix.Rates, people: Population) -> float:
    """Between two groups, the contacts that each reports in all would be equal if they were reciprocal."""
    totals = [
        [size * checked.to_float(entry) for entry in row] for size, row in zip(_sizes(people), survey, strict=True)
    ]
    pairs = [(totals[i][j], totals[j][i]) for i in range(people.kinds) for j in range(i)]
    return sum(abs(a - b) for a, b in pairs) / (sum(a + b for a, b in pairs) or 1)
