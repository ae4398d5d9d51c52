"""The generation chain of one group in floats. Several infectives act as a power of the matrix of one."""

import numpy as np

from exactsize._finite.generations.chain import Course, Law
from exactsize._finite.generations.process import Process
from exactsize._finite.one_at_a_time.moves import BLOCK, Array, Moves
from exactsize._models.transmission.infective import Acting, Infective
from exactsize._planning.progress import Report

_NEGLIGIBLE = 1e-20


class _Matrices:
    """Entry (v, w) is the chance of going from v cases so far to w."""

    def __init__(self, n: int) -> None:
        self.n, self.roundings = n, 0
        self.known: dict[Acting, Array] = {}

    def _single(self, law: Infective) -> Array:
        n = self.n
        moves = Moves(law, n, law.most_hits(n) + 1)
        self.roundings = max(self.roundings, moves.roundings)
        matrix = np.zeros((n + BLOCK, n + BLOCK + moves.band))
        for low in range(0, n + 1, BLOCK):
            matrix[low : low + BLOCK, low : low + BLOCK + moves.band] = moves.block(n - low)
        return matrix[: n + 1, : n + 1].copy()

    def of(self, acting: Acting, least: int) -> Array:
        """From ``least`` cases on. The matrices are triangular, so such a corner of a product needs only corners."""
        size = self.n + 1 - least
        if acting not in self.known or len(self.known[acting]) < size:
            match acting:
                case [(law, 1)]:
                    matrix = self._single(law)
                case [(law, count)] if ((law, count - 1),) in self.known:
                    matrix = self.of(((law, count - 1),), least) @ self.of(((law, 1),), least)
                case _:
                    matrix = np.eye(size)
                    for law, count in acting:
                        matrix = matrix @ np.linalg.matrix_power(self.of(((law, 1),), least), count)
            self.known[acting] = np.ascontiguousarray(matrix[-size:, -size:])
        return self.known[acting][-size:, -size:]


@np.errstate(under="ignore")
def course(process: Process, report: Report) -> tuple[Course, int]:
    """Every generation until a negligible mass is left, and a bound on how often any path's weight was rounded."""
    n = process.people
    matrices = _Matrices(n)
    joint, ended = np.zeros((n + 1, n + 1)), np.zeros(n + 1)  # by the cases before a generation, and after it
    joint[0] = matrices.of(process.first, 0)[0]
    result = Course([{}], [{(0,): 1.0}], {})
    for t in range(1, n + 2):
        going = [joint.diagonal(count) for count in range(n + 1)]
        by_count = np.array([mass.sum() for mass in going])
        result.duration[t if process.first else 0,] = result.duration.get((0,), 0.0) + float(by_count[0])
        result.so_far.append(_law(ended + joint.sum(axis=0)))
        ended += going[0]
        result.cases.append(_law(np.append(ended.sum(), by_count[1:])))
        alive = by_count[1:].sum()
        if alive < _NEGLIGIBLE:
            break
        joint = np.zeros_like(joint)
        for count in map(int, np.flatnonzero(by_count[1:] > _NEGLIGIBLE) + 1):
            if count == n:  # nobody is left to infect
                joint[n, n] += going[n][0]
            else:
                joint[count:, count:] += going[count][:, None] * matrices.of(process.acting((count,)), count)
        report(min(np.log(alive) / np.log(_NEGLIGIBLE), 1))
    acts = n + sum(count + 1 for _, count in process.first)
    return result, acts * (matrices.roundings + n + 1) + (n + 2) * (len(result.cases) + 3)


def _law(values: Array) -> Law:
    return {(count,): value for count, value in enumerate(values.tolist())}
