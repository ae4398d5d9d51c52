"""The final size in rationals. Greatest common divisors dominate such work, so it runs in integers and reduces once."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import partial

from gmpy2 import gcd, mpz

from exactsize._arithmetic.convert import common_denominator, coprime_fraction
from exactsize._arithmetic.fields import RATIONALS, RING, SHORT_RATIONALS, LongPowerError, Value
from exactsize._arithmetic.lattice import binomials
from exactsize._errors import OversizedInputError
from exactsize._finite.triangular import shapes, substitution
from exactsize._finite.triangular.system import System
from exactsize._models.transmission.infective import Infective
from exactsize._planning.budget import Cost, Plan, Request, beyond, product_seconds, rough
from exactsize._planning.progress import Report, stage

_SURVEYED_BITS = 2**22  # how much of a table of escape probabilities the estimate reads before it extrapolates
_MOST_SURVEYED = 600
_SCATTER = 7919  # a prime, so that steps of this length visit different points


def plan(system: System, request: Request) -> Plan[list[Fraction]]:
    if shape := shapes.chain_binomial(system):
        miss, outside = (RATIONALS.number(shape.miss), RATIONALS.number(shape.miss_outside))
        n, step = rough(shape.n), math.log2(int(miss.denominator))
        bits = n * ((n / 2 + shape.m) * step + math.log2(int(outside.denominator)))
        cost = Cost(n * n / 2 * (4e-7 + 2.5 * product_seconds(bits / 3, (n / 2 + shape.m) * step)), n * bits / 4)
        return Plan(cost, partial(_chain_binomial, shape.n, shape.m, miss, outside))
    least = system.least_cost() + _cost(system, dict.fromkeys(system.laws, math.log2(system.people + 1)))
    if least.load > max(request.limit, 1):
        return beyond(least)
    try:
        bits_of = {law: denominator_bits(law, system.susceptibles) for law in system.laws}
    except OversizedInputError:
        return beyond(Cost(math.inf))
    for share in system.types or ():
        RATIONALS.number(share)  # an irrational share must be found before the work starts
    return Plan(_cost(system, bits_of), partial(_general, system))


def denominator_bits(law: Infective, sizes: tuple[int, ...]) -> float:
    """The size of the common denominator of a law's escape probabilities."""
    points = math.prod(n + 1 for n in sizes)
    try:
        return _surveyed_bits(law, sizes, points)
    except LongPowerError as error:
        if error.bits == math.inf:
            raise
        return error.bits * rough(max(points - 1, 1))  # at worst, no two of them share a factor


def _surveyed_bits(law: Infective, sizes: tuple[int, ...], points: int) -> float:
    """Read some scattered values, and extrapolate from how the denominator grows between half of them and all."""
    corner = law.escapes(SHORT_RATIONALS, [tuple(min(n, 1) for n in sizes), sizes] if points > 64 else [sizes])[-1]
    surveyed = max(4, min(points, _MOST_SURVEYED, _SURVEYED_BITS // (corner.denominator.bit_length() + 64)))
    steps = range(surveyed if points % _SCATTER else 1)
    picks = sorted({(points - 1 - i * _SCATTER) % points for i in steps})
    values = law.escapes(SHORT_RATIONALS, [_point(index, sizes) for index in picks])
    half, whole = (common_denominator(part)[1].bit_length() for part in (values[1::2], values))
    return whole * (points / len(picks)) ** min(1.0, math.log2(whole / half))


def _point(index: int, sizes: tuple[int, ...]) -> tuple[int, ...]:
    point = []
    for size in sizes:
        index, k = divmod(index, size + 1)
        point.append(k)
    return tuple(point)


def _cost(system: System, bits_of: dict[Infective, float]) -> Cost:
    steps = [bits_of[law] if law else 0.0 for law in system.cases]
    by_axis = [rough(side) * step for side, step in zip(system.corner, steps, strict=True)]
    bits = (max if system.types else sum)(by_axis) + sum(bits_of[law] * m for law, m in system.first)
    horner = system.terms * (4e-7 + 2 * product_seconds(bits / 3, max(steps) + system.people / 2))
    return Cost(horner + system.size * (1e-5 + 6 * product_seconds(bits / 2)), system.size * (300 + bits / 3))


def _general(system: System, report: Report) -> list[Fraction]:
    """Each law's escape probabilities go over one denominator. The system is homogeneous, so these scale out."""
    cleared = {law: common_denominator(values) for law, values in system.escapes(RATIONALS).items()}
    nodes, rights = system.rows(RING, {law: numerators for law, (numerators, _) in cleared.items()})
    solution = substitution.solve(system.outcomes, nodes, rights, stage(report, 0, 0.7))
    bases = [mpz(1) if law is None else cleared[law][1] for law in system.cases]
    start = math.prod((cleared[law][1] ** m for law, m in system.first), start=mpz(1))
    shares = system.shares(RATIONALS) or [mpz(1)] * len(solution)
    law = []
    for v, w, share in zip(system.outcomes, solution, shares, strict=True):
        top = system.ways(v) * share.numerator * w
        bottom = math.prod(map(pow, bases, v), start=start * share.denominator)
        common = gcd(top, bottom)
        law.append(coprime_fraction(top // common, bottom // common))
        report(0.7 + 0.3 * (len(law) / len(solution)) ** 2)
    return law


def _chain_binomial(n: int, m: int, miss: Value, outside: Value, report: Report) -> list[Fraction]:
    (a, b), (a_outside, b_outside) = miss.as_integer_ratio(), outside.as_integer_ratio()
    chances = substitution.all_infected(n, m, (a, b), (a_outside, b_outside), stage(report, 0, 0.9))
    law = []
    for v, (ways, chance) in enumerate(zip(binomials(n), chances, strict=True)):
        misses = (n - v) * (v + m)
        top = ways * chance * a**misses * a_outside ** (n - v)
        law.append(_reduced(top, b ** (misses + v * (v - 1) // 2 + v * m) * b_outside**n, (b, b_outside)))
        report(0.9 + 0.1 * v / (n + 1))
    return law


def _reduced(top: Value, bottom: Value, bases: Iterable[Value]) -> Fraction:
    """In lowest terms, when every prime of ``bottom`` divides one of the small ``bases``."""
    if not top:
        return Fraction(0)
    common = math.prod(bases) ** 8
    while (common := gcd(gcd(top, common), bottom)) != 1:
        top, bottom, common = top // common, bottom // common, common * common
    return coprime_fraction(top, bottom)
