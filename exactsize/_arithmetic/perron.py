"""The largest eigenvalue of a non-negative matrix: a reproduction number."""

from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

from flint import arb, arb_mat, fmpq_mat, fmpq_poly

from exactsize._arithmetic.convert import to_fmpq, to_fraction


def reachable(links: Sequence[Sequence[bool]]) -> list[set[int]]:
    """For each index, those that a path of links leads to, itself included."""
    reach = [{i} | {j for j, linked in enumerate(row) if linked} for i, row in enumerate(links)]
    for via in range(len(reach)):
        for targets in reach:
            if via in targets:
                targets |= reach[via]
    return reach


def communicating_classes(links: Sequence[Sequence[bool]]) -> list[list[int]]:
    """The strongly connected classes, each after every class that it leads to."""
    reach = reachable(links)
    classes = {tuple(sorted(j for j in targets if i in reach[j])) for i, targets in enumerate(reach)}
    return [list(members) for members in sorted(classes, key=lambda members: (len(reach[members[0]]), members))]


def rational_root(matrix: Sequence[Sequence[Any]]) -> Fraction | None:
    """The largest eigenvalue of a rational matrix, if it is rational."""
    polynomial = fmpq_mat([[to_fmpq(entry) for entry in row] for row in matrix]).charpoly()
    for root, _ in polynomial.roots():
        # No eigenvalue has a larger real part, so only the shift by the largest leaves no negative coefficient.
        if all(coefficient >= 0 for coefficient in polynomial(fmpq_poly([root, 1])).coeffs()):
            return to_fraction(root)
    return None


def excess_sign(matrix: fmpq_mat | arb_mat) -> int | None:
    """The sign of an irreducible matrix's largest eigenvalue less 1; None if its balls are too wide to tell.

    Follow each line of descent from the last index until it returns there. Either the other indices grow without it,
    or the mean number of returns is on the same side of 1 as the eigenvalue.
    """
    kind: Any = type(matrix)
    last = matrix.nrows() - 1
    rows: Any = matrix.tolist()
    others = kind([[int(i == j) - entry for j, entry in enumerate(row[:last])] for i, row in enumerate(rows[:last])])
    try:
        returns = others.solve(kind([row[last:] for row in rows[:last]])).entries() if last else []
    except ZeroDivisionError:
        return None if kind is arb_mat else 1
    if any(entry <= 0 for entry in returns):
        return 1
    excess = sum(map(mul, rows[last], returns), rows[last][last] - 1)
    if not all(entry > 0 for entry in returns):
        return None
    return 1 if excess > 0 else -1 if excess < 0 else 0 if excess == 0 else None


def ball_root(matrix: Sequence[Sequence[arb]], bits: int) -> arb:
    """A ball around the largest eigenvalue. Zero entries must be exact zeros."""
    largest = arb(0)
    for members in communicating_classes([[not entry.is_zero() for entry in row] for row in matrix]):
        block = arb_mat([[matrix[i][j] for j in members] for i in members])
        largest = largest.max(_irreducible_root(block, bits))
    return largest


def _irreducible_root(block: arb_mat, bits: int) -> arb:
    """For any positive x the root lies between the least and greatest (Mx)_i / x_i (Collatz 1942, Wielandt 1950).

    Inverse iteration, shifted by the greatest, finds a good x and keeps it positive (Noda 1971).
    """
    size = block.nrows()
    vector = arb_mat([[1]] * size)
    identity = arb_mat([[int(i == j) for j in range(size)] for i in range(size)])
    for _ in range(50 + bits):  # a mere guard: every pass gives a true enclosure, and convergence is quadratic
        image = block * vector
        enclosure = ratio = image[0, 0] / vector[0, 0]
        noise = ratio.rad()
        for i in range(1, size):
            ratio = image[i, 0] / vector[i, 0]
            enclosure, noise = enclosure.union(ratio), noise.max(ratio.rad())
        is_mostly_rounding = not enclosure.rad() > 64 * noise
        if is_mostly_rounding or enclosure.rel_accuracy_bits() >= bits - 8:
            break
        shift = enclosure.upper() * (1 + arb((1, 16 - bits)))  # clear of the root, so that the system is regular
        better = (identity * shift - block).mid().solve(vector, nonstop=True, algorithm="approx").mid()
        if not all(entry > 0 for entry in better.entries()):
            break
        vector = better
    return enclosure
