"""One infective's transition probabilities in floats, for ever fewer susceptibles.

Only the row for all n susceptibles needs high precision. The others follow from it by sums of positive terms, and
none is above its true value but by rounding.
"""

from typing import TypeAlias

import numpy as np
from flint import arb, arb_poly
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from exactsize._arithmetic.lattice import binomials
from exactsize._arithmetic.precision import precision
from exactsize._models.transmission.infective import Infective

Array: TypeAlias = NDArray[np.float64]

BLOCK = 32
_LONG_SPAN, _NARROW_BAND = 256, 512  # C(span + band, span) must stay within the range of floats
_NEGLIGIBLE = 1e-18


class Moves:
    def __init__(self, law: Infective, n: int, band: int) -> None:
        hits = law.hit_law(n, band)
        with precision(128):
            lower = [chance.lower() if chance > 0 else arb(0) for chance in hits]
            beyond = np.cumsum([float(chance) for chance in reversed(lower)])
            self.band = max(band - int(np.searchsorted(beyond, _NEGLIGIBLE)), 1)
            # Coefficient band - 1 - b is the chance of hitting b given people and missing the other susceptibles.
            self.given = arb_poly([lower[b] / ways for b, ways in enumerate(binomials(n, self.band))][::-1])
        self.susceptibles = n
        self.rows: Array = np.zeros((0, self.band))  # for that many susceptibles, one fewer, and so on
        span = _LONG_SPAN if self.band <= _NARROW_BAND else BLOCK
        depth = min(span, self.band)
        self.pascal = _running_products(np.maximum(np.arange(span) - np.c_[: depth - 1], 0) / np.c_[1:depth]).T
        self.roundings = 2 * span + 5 * depth

    def block(self, susceptibles: int) -> Array:
        """Entry (i, j) is the chance of going from i to j more cases than there are with so many susceptibles."""
        if self.susceptibles - susceptibles + BLOCK > len(self.rows):
            self.rows = self._span(self._anchor(susceptibles))
        moves = np.zeros((BLOCK, BLOCK + self.band + 1))
        moves[:, : self.band] = self.rows[self.susceptibles - susceptibles :][:BLOCK]
        return moves.ravel()[:-BLOCK].reshape(BLOCK, -1)  # one entry shorter, each row starts one place further right

    def _anchor(self, susceptibles: int) -> Array:
        """One row by way of balls, so that rounding errors do not pile up from span to span."""
        fewer, self.susceptibles = self.susceptibles - susceptibles, susceptibles
        row, ways = np.zeros(self.band + len(self.pascal)), arb(1)
        with precision(128):
            hit_or_missed = arb_poly(binomials(fewer, min(fewer + 1, self.band)))
            self.given = (self.given * hit_or_missed).truncate(self.band)
            for b in range(min(self.band, susceptibles + 1)):
                chance = ways * self.given[self.band - 1 - b]
                row[b] = float(chance if chance.rel_accuracy_bits() > 60 else chance.lower().max(arb(0)))
                ways = ways * (susceptibles - b) / (b + 1)
        return row

    def _span(self, row: Array) -> Array:
        """Leave i people out of the row: d of them were among its hits, with hypergeometric probability."""
        (span, depth), band = self.pascal.shape, self.band
        hits = np.arange(len(row), dtype=float)
        left = np.maximum(self.susceptibles - hits, 0)
        spread = _running_products(_windows((hits + 1) * (left > 0) / np.maximum(left, 1), depth - 1, band))
        thinning = _running_products(_windows(left, span - 1, band) / np.maximum(left[: span - 1, None], 1))
        return (self.pascal @ (spread * _windows(row, depth, band))) * thinning


def _windows(values: Array, rows: int, width: int) -> Array:
    """Entry (i, j) is ``values[i + j]``."""
    return as_strided(values, (rows, width), values.strides * 2)


def _running_products(factors: Array) -> Array:
    """Row i is the product of the first i rows."""
    return np.vstack([np.ones(factors.shape[1]), factors]).cumprod(axis=0)
