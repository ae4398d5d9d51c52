"""A major outbreak: its attack rate, and the Gaussian law around it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb, ctx

from exactsize._arithmetic import checked
from exactsize._arithmetic.decimals import decimal_text
from exactsize._arithmetic.expression import ONE, ZERO, Number
from exactsize._arithmetic.fields import Field
from exactsize._arithmetic.lattice import Counts
from exactsize._arithmetic.precision import precision
from exactsize._errors import ModelError, NoLimitError, PrecisionError
from exactsize._law import values
from exactsize._law.promise import Certified
from exactsize._limits.branching import moments
from exactsize._limits.branching.least_root import LeastRoot
from exactsize._limits.branching.process import Branching
from exactsize._limits.branching.type_graph import TypeGraph
from exactsize._models.keywords import single
from exactsize._models.model import CollectiveModel, Model, collective_model
from exactsize._models.transmission import offspring
from exactsize._planning.budget import Request, need_numbers


@dataclass(frozen=True)
class GaussianLimit:
    """The normal law that a major outbreak's cases follow in a large population, by group or by type.

    Each value has ``digits`` certified digits; off the diagonal they are relative to ``sqrt(var_i var_j)``.
    """

    model: Model
    mean: Any
    cov: Any
    digits: int

    def __repr__(self) -> str:
        promise, is_single = Certified(self.digits), len(self.model.groups) == 1
        rows = zip(
            self.model.groups, *(([self.mean], [[self.cov]]) if is_single else (self.mean, self.cov)), strict=True
        )
        lines = [f"Gaussian limit of a major outbreak, certified to {self.digits} digits and shown to at most 10."]
        for name, mean, row in rows:
            mean, *row = (decimal_text(promise.ball(value), min(10, self.digits)) for value in (mean, *row))
            lines.append(
                f"mean {mean}, variance {row[0]}" if is_single else f"{name}: mean {mean}, covariances {', '.join(row)}"
            )
        return "\n  ".join(lines)


@dataclass(frozen=True, eq=False)
class Major:
    """A person escapes if the line of those who could have infected them, followed backward, ends."""

    model: CollectiveModel
    graph: TypeGraph

    @classmethod
    def of(cls, given: Any) -> "Major":
        if isinstance(given, Branching):
            if not isinstance(given.model, CollectiveModel):
                raise ModelError("a branching process has no population, so a major outbreak has no size")
            need_numbers(given.symbols)
            return cls(given.model, given._type_graph)
        given = collective_model(given, "the limit of a major outbreak")
        need_numbers(given.symbols)
        laws = tuple(map(given.offspring, range(given.population.kinds)))
        return cls(given, TypeGraph(laws, given.known_r0))

    @cached_property
    def _shares(self) -> list[dict[int, Number]]:
        people = self.model.population
        return list(map(people.shares, range(len(people.susceptibles))))

    @cached_property
    def seeded(self) -> set[int]:
        """The kinds that are infected from outside."""
        outside = self.model.population.outside
        return {kind for shares, chance in zip(self._shares, outside, strict=True) if chance != 0 for kind in shares}

    @cached_property
    def living(self) -> set[int]:
        """The kinds that infection can reach."""
        founders = {j for j, m in enumerate(self.model.population.infectives) if m}
        present = {kind for shares in self._shares for kind in shares}
        return (self.seeded | self.graph.descendants(founders | self.seeded)) & present

    @cached_property
    def _root(self) -> LeastRoot:
        """With one entry for each group of susceptibles."""
        people, means = self.model.population, self.graph.means
        sizes = people.susceptibles

        def sources(target: int) -> dict[int, Number]:
            kinds = [kind for kind in self._shares[target] if kind in self.living]
            return {
                group: sum((share * means[j][kind] for j, share in shares.items() for kind in kinds), ZERO)
                * sizes[group]
                / sizes[target]
                for group, shares in enumerate(self._shares)
                if kinds and self.living & set(shares)
            }

        laws = tuple(offspring.mixed_poisson(offspring.SURE, sources(group)) for group in range(len(sizes)))
        backward = TypeGraph(laws, self.graph.r0) if people.types else TypeGraph(laws, twin=self.graph)
        return LeastRoot(backward, [1 - chance if n else ONE for chance, n in zip(people.outside, sizes, strict=True)])

    def rates(self, field: Field, request: Request) -> tuple[list[arb], list[arb]]:
        """The shares of each group that are infected, and that escape."""
        if self._root.undecided:
            raise PrecisionError("the reproduction number cannot be told from 1, so neither can the attack rate from 0")
        inside = self._root.enclose(ctx.prec, request, complements=True)
        pairs = list(zip(self._root.z, inside, strict=True))
        return [field.number(1 - z) + field.number(z) * (1 - x) for z, x in pairs], [
            field.number(z) * x for z, x in pairs
        ]

    def cases(self, field: Field, request: Request) -> list[arb]:
        """The means by kind, and then their covariances ``A**-1 X A**-T``, row by row."""
        infected, escaping = self.rates(field, request)
        sizes, width = self.model.population.susceptibles, self.graph.width
        homes = {kind: (group, share) for group, shares in enumerate(self._shares) for kind, share in shares.items()}
        kinds = sorted(kind for kind, (group, _) in homes.items() if not infected[group].is_zero())
        groups, shares = [homes[kind][0] for kind in kinds], [homes[kind][1] for kind in kinds]
        means = [
            sizes[group] * infected[group] * field.number(share) for group, share in zip(groups, shares, strict=True)
        ]
        matrix = moments.mean_matrix(field, self.graph, kinds)
        spread, (pressure,) = (
            moments.offspring_spread(field, self.graph, means, kinds),
            moments.times(field, [means], matrix),
        )
        s, places = [escaping[group] for group in groups], range(len(kinds))

        def noise(i: int, j: int) -> arb:
            """From the infectives' contacts, and from the multinomial draw of who is infected within a group."""
            contacts = s[i] * s[j] * (spread[i][j] - pressure[i] * (i == j))
            own = field.number(int(i == j) - shares[j]) + field.number(shares[j]) * s[j]
            return contacts + means[i] * own * (groups[i] == groups[j])

        response = moments.inverse(field, [[int(i == j) - matrix[i][j] * s[j] for j in places] for i in places])
        covariances = moments.sandwich(field, response, [[noise(i, j) for j in places] for i in places])
        known = dict(zip(kinds, means, strict=True))
        pairs = {(kinds[i], kinds[j]): covariances[i][j] for i in places for j in places}
        every = range(width)
        return [known.get(i, arb(0)) for i in every] + [pairs.get((i, j), arb(0)) for i in every for j in every]

    def _tight_cases(self, bits: int, request: Request) -> list[arb]:
        width = self.graph.width

        def scales(balls: Any) -> list[arb]:
            return [*balls[:width], *values.covariance_scales(width)(balls[width:])]

        balls = values.tight(lambda field: self.cases(field, request), bits, request, scales)
        if all(ball.is_zero() for ball in balls):
            raise NoLimitError("major outbreak, and so no Gaussian limit", self.why_not())
        return balls

    @cached_property
    def _growing(self) -> list[Counts]:
        """The classes in which an outbreak can take off, but for those that outside infection surely sets off."""
        sure = self.seeded | self.graph.descendants(self.seeded)
        return [
            members for members, sign in self.graph.growth.items() if sign == 1 and members[0] in self.living - sure
        ]

    def normal_total(self, request: Request) -> tuple[arb, arb]:
        """The mean and variance of all the cases."""
        if len(self._growing) + bool(self.seeded) > 1:
            raise ModelError("groups can take off separately, so major outbreaks come in several sizes")
        balls = self._tight_cases(128, request)
        with precision(128):
            return sum(balls[: self.graph.width], arb(0)), sum(balls[self.graph.width :], arb(0))

    def half_of_smallest(self, request: Request) -> int | None:
        """Half the cases of a major outbreak; if there are several kinds, of the smallest."""
        if not self._growing:
            return None
        means = list(map(float, self._tight_cases(64, request)[: self.graph.width]))
        sizes = [sum(means[kind] for kind in self.graph.reach[members[0]]) for members in self._growing]
        return int(min(sizes) / 2)

    def gaussian(self, request: Request) -> GaussianLimit:
        promise, width = Certified(request.digits), self.graph.width
        balls = self._tight_cases(promise.bits, request)
        settled = list(map(promise.settle, balls))
        return GaussianLimit(
            self.model, single(tuple(settled[:width])), values.as_matrix(settled[width:], width), request.digits
        )

    def why_not(self) -> str:
        if self.graph.in_classes(1):
            return "the infectives can reach no group in which the reproduction number is over 1"
        known = self.graph.r0
        return "the reproduction number is " + ("at most 1" if known is None else checked.readable(known))


def attack_rate(model: Model | Branching, digits: int = 30, *, limit: float = 1) -> Any:
    """The share of each group that a major outbreak infects in a large population, certified; 0 if there is none.

    It is the largest root of ``1 - z_l = (1 - outside_l) exp(-sum_j n_j z_j M_jl / n_l)`` on the groups that infection
    can reach.

    Args:
        model: A collective model. For a user's own q, pass ``branching(model, pgf=...)``.
        digits: How many digits to certify.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.

    >>> import exactsize as es
    >>> round(float(attack_rate(es.sir(susceptibles=1000, r0=1.5))), 8)
    0.58281164
    """
    request, major = Request.read(digits=digits, limit=limit), Major.of(model)
    promise = Certified(request.digits)
    return single(tuple(map(promise.settle, values.tight(lambda f: major.rates(f, request)[0], promise.bits, request))))


def gaussian_limit(model: Model | Branching, digits: int = 30, *, limit: float = 1) -> GaussianLimit:
    """The normal law of a major outbreak's final size, with its ``mean`` and ``cov`` in cases.

    Args:
        model: A collective model. For a user's own q, pass ``branching(model, pgf=...)``.
        digits: How many digits to certify.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.

    >>> import exactsize as es
    >>> limit = gaussian_limit(es.sir(susceptibles=1000, r0=2))
    >>> round(limit.mean), round(limit.cov)
    (797, 833)
    """
    return Major.of(model).gaussian(Request.read(digits=digits, limit=limit))
