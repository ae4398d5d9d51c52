"""The least solution of ``x = g(z x)`` in the unit cube: at z = 1 the extinction probabilities, else the progeny's pgf.

The types with x = 0 or x = 1 are read from the structure. For the rest, Newton's method finds a guess, and two
inequalities prove an enclosure of it: see docs/proofs.md. From below, Newton's method rises to the least root of such a
system: Etessami and Yannakakis (2009), *Recursive Markov chains, stochastic grammars, and monotone systems of
nonlinear equations*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from flint import arb, arb_mat, ctx

from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.fields import BALLS, Field, RememberingBalls
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.precision import precision
from exactsize._limits.branching.type_graph import TypeGraph
from exactsize._planning.budget import Cost, Request, product_seconds

_USUAL_STEPS = 12  # of Newton's method, away from criticality
_SPARE_BITS = 160  # for what the secants and a nearly singular system lose


@dataclass(frozen=True, eq=False)
class LeastRoot:
    graph: TypeGraph
    z: Sequence[Number]

    @cached_property
    def _mortal(self) -> set[int]:
        return self.graph.mortal({i for i, z in enumerate(self.z) if z != 0})

    @cached_property
    def _below_one(self) -> set[int]:
        graph = self.graph
        marked = {j for j, law in enumerate(graph.laws) if any(self.z[i] != 1 for i in law.means)}
        return graph.leading_to(marked | graph.in_classes(1) | (set(range(graph.width)) - self._mortal))

    @cached_property
    def undecided(self) -> set[int]:
        """The types whose x may be 1 or a shade less: a class's reproduction number cannot be told from 1."""
        return self.graph.leading_to(self.graph.in_classes(None)) - self._below_one

    @cached_property
    def _open(self) -> list[int]:
        return sorted((self._below_one | self.undecided) & self._mortal)

    def enclose(self, bits: int, request: Request, complements: bool = False) -> list[arb]:
        """Balls of this relative accuracy. With ``complements``, so are 1 less them, but for the undecided."""
        # A double root is known only to the square root of the error in g.
        working = 2 * bits + 128 if self.undecided else bits + _SPARE_BITS
        wanted, spent = bits + 8, 0.0
        while self._open:
            each = self._step_cost(working)
            request.allow(Cost(spent + _USUAL_STEPS * each.seconds, each.bytes), "finding the least root")
            with precision(working):
                field = RememberingBalls()
                for x, system, residuals in self._newton(field, wanted, complements):  # noqa: B007
                    request.allow(Cost(spent := spent + each.seconds), "finding the least root")
                balls = self._proven(field, x, system, residuals)
                if balls and self._is_within([ball.rad() / ball for ball in balls], balls, bits + 2, complements):
                    return self._placed(balls)
            # Near criticality the proof needs a guess that is far better than the digits asked for.
            wanted, working = wanted + working // 2, 2 * working
        return self._placed([])

    def _newton(self, field: Field, bits: int, complements: bool) -> Iterator[tuple[list[arb], arb_mat, list[arb]]]:
        """Each guess with its linear system, until one has these bits or the precision allows no better."""
        x, is_close = self._start(field), False
        for _ in range(ctx.prec):  # even at a double root, each step gains a bit
            system, residuals = self._linearised(field, x)
            yield x, system, residuals
            if is_close or all(residual.contains(0) for residual in residuals):
                return
            changes = _solved(system, residuals)
            x = [(old * (1 + change)).mid() for old, change in zip(x, changes, strict=True)]
            if not all(0 < value < 1 for value in x):
                return
            is_close = self._is_within(changes, x, bits, complements)

    def _step_cost(self, bits: int) -> Cost:
        size = len(self._open)
        seconds = 2 * self.graph.seconds(bits) + size**2 * 2e-6 + size**3 * (1e-8 + product_seconds(bits) / 3)
        return Cost(seconds, size**2 * (300 + bits))

    def _is_within(self, errors: Sequence[arb], x: Sequence[arb], bits: int, complements: bool) -> bool:
        """Relative errors are held to the least distance from 1, since each unknown feeds the others."""
        gaps = [1 - value for j, value in zip(self._open, x, strict=True) if complements and j not in self.undecided]
        tolerance = reduce(arb.min, gaps, arb(1)) * arb((1, -bits))
        return all(abs(error) < tolerance for error in errors)

    def _placed(self, x: Sequence[arb]) -> list[arb]:
        known = dict(zip(self._open, x, strict=True))
        return [known.get(j, arb(int(j in self._mortal))) for j in range(self.graph.width)]

    def _point(self, field: Field, x: Sequence[arb]) -> list[arb]:
        return [field.number(z) * value for z, value in zip(self.z, self._placed(x), strict=True)]

    def _image(self, field: Field, x: Sequence[arb]) -> list[arb]:
        point = self._point(field, x)
        return [self.graph.laws[j].pgf(field, point) for j in self._open]

    def _start(self, field: Field) -> list[arb]:
        """Below the root, and positive, so that errors can be relative."""
        x = [arb(0)] * len(self._open)
        for _ in self._open:
            x = [value.mid() if value.rel_accuracy_bits() > 8 else arb(0) for value in self._image(field, x)]
            if all(value > 0 for value in x):
                break
        return [value if value > 0 else arb((1, -ctx.prec)) for value in x]

    def _linearised(self, field: Field, x: Sequence[arb]) -> tuple[arb_mat, list[arb]]:
        """``I - g'`` and ``g(x) - x``, both in units of x."""
        point, step, zero = self._point(field, x), arb((1, -ctx.prec // 2)), arb(0)
        rows, residuals = [], []
        for j, own in zip(self._open, x, strict=True):
            value, slopes = self.graph.laws[j].slopes(field, point, step)
            rows.append([int(i == j) - slopes.get(i, zero) / own for i in self._open])
            residuals.append(value / own - 1)
        return arb_mat(rows).mid(), residuals

    def _proven(self, field: Field, x: list[arb], system: arb_mat, residuals: list[arb]) -> list[arb] | None:
        """If ``low <= g(low)`` with low < 1, and ``g(high) <= high``, the least root lies between them."""
        rounding = arb((1, 8 - ctx.prec))  # room for that of evaluating g
        slack = 2 * reduce(arb.max, (residual.abs_upper() for residual in residuals)) + rounding
        below = above = _solved(system, [slack] * len(x))
        if self.undecided:  # these go up to 1, and the others must make room for that
            gaps, rows = [slack] * len(x), system.tolist()
            for row, j in enumerate(self._open):
                if j in self.undecided:
                    gaps[row], rows[row] = 2 * (1 - x[row]) / x[row], [arb(int(i == j)) for i in self._open]
            above = _solved(arb_mat(rows), gaps)
        low = [(value * (1 - change)).mid() for value, change in zip(x, below, strict=True)]
        high = [(value * (1 + change)).mid() for value, change in zip(x, above, strict=True)]
        if not all(0 < bottom < 1 and bottom <= top for bottom, top in zip(low, high, strict=True)):
            return None
        high = [top if top < 1 else arb(1) for top in high]
        sides = list(zip(low, self._image(field, low), self._image(field, high), high, strict=True))
        if all(bottom <= raised and (top == 1 or lowered <= top) for bottom, raised, lowered, top in sides):
            return [bottom.union(top) for bottom, top in zip(low, high, strict=True)]
        return None


def _solved(system: arb_mat, right: Sequence[arb]) -> list[arb]:
    return system.solve(arb_mat([[value] for value in right]).mid(), nonstop=True, algorithm="approx").mid().entries()


def all_of(chances: Sequence[arb], counts: Counts) -> tuple[arb, arb]:
    """The product of powers of the chances, and 1 less it, each without cancellation."""
    used = [(chance, count) for chance, count in zip(chances, counts, strict=True) if count]
    if any(chance.is_zero() for chance, _ in used):
        return arb(0), arb(1)
    logarithm = sum((count * ((x - 1).log1p() if x > 0.5 else x.log()) for x, count in used), arb(0))
    return BALLS.product([x**count for x, count in used]), -logarithm.expm1()
