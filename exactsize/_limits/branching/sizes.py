"""The laws of a branching process: its total progeny, the size of a generation, and its duration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from flint import arb, ctx

from exactsize._arithmetic.expression import Number
from exactsize._arithmetic.fields import Balls, Field, IrrationalError, Value
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.series import Series, SeriesField
from exactsize._errors import ModelError, OversizedInputError, PrecisionError
from exactsize._law.meaning import Meaning
from exactsize._limits.branching import lagrange, moments
from exactsize._limits.branching.least_root import LeastRoot, all_of
from exactsize._limits.branching.type_graph import TypeGraph
from exactsize._limits.unbounded import Axes, Moments, Source, series_cost, series_masses
from exactsize._models.transmission.offspring import BARRED
from exactsize._planning.budget import Cost, Request, rough
from exactsize._planning.progress import Report, silent

_MOST_EXACT_BITS = 2**18  # of one denominator: about 79,000 digits
_MOST_FORMULA_BITS = 2**14  # spent on telling a probability from 0
_BITS_PER_STEP = 32  # by which a moment's fraction lengthens with each type eliminated, or each generation


@dataclass(frozen=True)
class _OfProcess(Source):
    @property
    def graph(self) -> TypeGraph:
        return self.model._type_graph

    @property
    def ancestors(self) -> Counts:
        return self.model._ancestors

    def _from_all(self, field: Field, pgfs: Sequence[Value]) -> Value:
        return field.product([field.power(pgf, m) for pgf, m in zip(pgfs, self.ancestors, strict=True) if m])

    def _most_from_all(self, most: Sequence[float]) -> float:
        return sum(count * m for count, m in zip(most, self.ancestors, strict=True) if m)

    def _products(self, up_to: int) -> float:
        """The cost of every type's pgf, in products of two series."""
        return sum(law.series_products(up_to) + len(law.means) / (up_to + 1) for law in self.graph.laws)

    def _start_seconds(self, bits: float, up_to: int) -> float:
        """The cost of the periods' transforms, from which the series start."""
        return self.graph.seconds(int(bits), int(rough(up_to + 1)))

    def _check_precision(self, field: Field, request: Request) -> None:
        """Only a user's own formula can hide a true 0, and then no precision is enough."""
        if (
            self.model._has_formulas
            and isinstance(field, Balls)
            and ctx.prec > _MOST_FORMULA_BITS + 16 * request.digits
        ):
            raise PrecisionError('a probability cannot be told from 0; simplify the pgf, or pass arithmetic="float"')


@dataclass(frozen=True)
class Progeny(_OfProcess):
    name = "progeny"

    @property
    def meaning(self) -> Meaning:
        return Meaning("Total progeny", "cases", self.model.groups, self.ancestors)

    def masses(self, field: Field, axes: Axes, up_to: int, request: Request, report: Report) -> list[Value]:
        self._check_precision(field, request)
        if sum(map(len, axes)) < self.width:
            raise ModelError("a cut progeny law has no marginals, since its remainder holds some of each; use total()")
        if self.width == 1 and self.ancestors[0]:
            return lagrange.progeny(field, self.graph.laws[0], self.ancestors[0], up_to, report)
        return series_masses(field, axes, up_to, self._series, report)

    def _series(self, field: SeriesField, axis_of: dict[int, int]) -> Value:
        """``psi = g(z psi)``: each term of psi needs only those before it (Good 1960 has the equation)."""
        living = self.graph.descendants(j for j, m in enumerate(self.ancestors) if m)

        def with_parent(j: int) -> Series:
            monomial = field.monomial(axis_of[j])

            def term(d: int) -> Value:
                for other in living:  # in step, so that the recursion stays shallow
                    pgfs[other].terms(d - 1)
                return monomial * (pgfs[j][d - 1] if d > 1 else field.lift(pgfs[j].head))

            return Series(field, field.rational(0), term)

        lines = list(map(with_parent, range(self.width)))
        laws = zip(self.graph.laws, self.ancestors, strict=True)
        pgfs = [field.series(law.pgf(field, lines) if m or j in living else 0) for j, (law, m) in enumerate(laws)]
        return self._from_all(field, pgfs)

    def cost(self, bits: float, width: int, up_to: int) -> Cost:
        if self.width == 1:
            return lagrange.cost(self.graph.laws[0], bits, up_to)
        powers = sum(2 * m.bit_length() - 1 for m in self.ancestors if m)
        return series_cost(self._products(up_to) + powers, bits, width, up_to) + Cost(self._start_seconds(bits, up_to))

    def passes(self, axes: Axes, up_to: int) -> bool:
        most: list[float] = [0] * self.width
        if self.graph.descendants(j for j, m in enumerate(self.ancestors) if m) & set(sum(self.graph.classes, ())):
            return True
        for _ in range(self.width):
            most = self.graph.most([min(count, up_to) + 1 for count in most])
        return self._most_from_all(most) > up_to

    def moments(self, field: Field) -> Moments:
        return moments.of_progeny(field, self.graph, self.ancestors)

    def moments_cost(self, bits: float | None) -> Cost:
        return moments.cost(self.width, bits or _BITS_PER_STEP * self.width)

    def pgf(self, field: Field, z: Sequence[Number], request: Request) -> Value:
        if not isinstance(field, Balls):
            raise IrrationalError("it is the root of an equation")
        return all_of(LeastRoot(self.graph, z).enclose(ctx.prec, request), self.ancestors)[0]


@dataclass(frozen=True)
class GenerationSize(_OfProcess):
    name = "generation"
    t: int

    @property
    def meaning(self) -> Meaning:
        return Meaning(f"Generation {self.t}", "cases", self.model.groups)

    def masses(self, field: Field, axes: Axes, up_to: int, request: Request, report: Report) -> list[Value]:
        self._check_precision(field, request)

        def build(series: SeriesField, axis_of: dict[int, int]) -> Value:
            z = [series.variable(axis_of[i]) if i in axis_of else series.rational(1) for i in range(self.width)]
            for t in range(self.t):
                z = list(map(series.finished, self.graph.pgf(series, z)))
                _check_size([series.coefficient(x, (d,)) for x in z for d in (0, up_to) if len(axes) == 1], request)
                report(t / self.t)
            return self._from_all(series, z)

        return series_masses(field, axes, up_to, build, silent)

    def cost(self, bits: float, width: int, up_to: int) -> Cost:
        each = series_cost(self._products(up_to), bits, width, up_to)
        powers = series_cost(sum(2 * m.bit_length() for m in self.ancestors), bits, width, up_to)
        return Cost(rough(self.t) * (each.seconds + 1e-4 + self._start_seconds(bits, up_to)), each.bytes) + powers

    def passes(self, axes: Axes, up_to: int) -> bool:
        most: list[float] = [int(i in sum(axes, ())) for i in range(self.width)]
        for _ in range(self.t):
            most = [min(count, up_to + 1) for count in self.graph.most(most)]
        return self._most_from_all(most) > up_to

    def moments(self, field: Field) -> Moments:
        return moments.of_generation(field, self.graph, self.ancestors, self.t)

    def moments_cost(self, bits: float | None) -> Cost:
        each = moments.cost(self.width, bits or _BITS_PER_STEP * rough(self.t))
        return Cost(rough(self.t) * each.seconds, each.bytes)

    def pgf(self, field: Field, z: Sequence[Number], request: Request) -> Value:
        if isinstance(field, Balls):
            request.allow(Cost(rough(self.t) * self.graph.seconds(ctx.prec)), "the pgf")
        point = list(map(field.number, z))
        for _ in range(self.t):
            _check_size(point := self.graph.pgf(field, point), request)
        return self._from_all(field, point)

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"t": self.t}


@dataclass(frozen=True)
class Duration(_OfProcess):
    name = "duration"

    @property
    def meaning(self) -> Meaning:
        return Meaning("Duration", "generations", ("1",))

    def masses(self, field: Field, axes: Axes, up_to: int, request: Request, report: Report) -> list[Value]:
        zero, lift = field.rational(0), SeriesField(field, 1, 0).lift
        ended, chances = [zero] * self.graph.width, [zero, field.rational(int(not any(self.ancestors)))]
        for t in range(up_to):
            _check_size(ended := self.graph.pgf(field, ended), request)
            chances.append(self._from_all(field, ended))
            report(t / up_to)
        steps = zip(pairwise(chances), self._possible(up_to), strict=True)
        return [lift(now - before if is_possible else zero) for (before, now), is_possible in steps]

    def _possible(self, up_to: int) -> list[bool]:
        """For each t, whether generation t can be the first that is empty.

        A type's weight is 1 if its line can end just then, 0 if only sooner, and barred if only later.
        """
        possible, weights = [not any(self.ancestors)], [BARRED] * self.graph.width
        for t in range(up_to):
            weights = [BARRED if most == BARRED else int(most > 0 or t == 0) for most in self.graph.most(weights)]
            possible.append(self._most_from_all(weights) > 0)
        return possible

    def cost(self, bits: float, width: int, up_to: int) -> Cost:
        return Cost(rough(up_to) * (self.graph.seconds(int(bits)) + 2e-5 * self.graph.width), rough(up_to) * bits)

    def passes(self, axes: Axes, up_to: int) -> bool:
        return GenerationSize(self.model, up_to).passes((tuple(range(self.graph.width)),), 0)


def _check_size(values: Sequence[Value], request: Request) -> None:
    """Fractions can double in length with each generation."""
    sizes = (value.denominator.bit_length() for value in values if not isinstance(value, arb))
    if max(sizes, default=0) > _MOST_EXACT_BITS * math.sqrt(max(request.limit, 1)):
        raise OversizedInputError("the fractions would have too many digits; pass digits=30")
