"""A community's reproduction numbers, and the coverage that brings them down to 1."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

from flint import arb, arb_poly, ctx

from exactsize._arithmetic import checked
from exactsize._arithmetic.convert import to_ball
from exactsize._arithmetic.decimals import decimal_text
from exactsize._arithmetic.expression import ONE, ZERO, Number
from exactsize._arithmetic.fields import BALLS, Field, Value
from exactsize._arithmetic.precision import magnitude, precision
from exactsize._errors import ModelError
from exactsize._law import values
from exactsize._law.promise import Certified
from exactsize._limits.branching.process import branching
from exactsize._limits.community import generations
from exactsize._limits.community.branching import homes_of, mean_offspring
from exactsize._limits.community.crossing import crossing
from exactsize._models.community import Community
from exactsize._models.model import Model, check_model
from exactsize._models.transmission.household import Homes
from exactsize._models.vaccine import Vaccine, read_effect
from exactsize._pickling import by_calling
from exactsize._planning.budget import Cost, Request, need_numbers
from exactsize._types import Real

_SHOWN_DIGITS = 10


@dataclass(frozen=True)
class ReproductionNumbers:
    """Three thresholds, which pass 1 together. Each is a Fraction, or has ``digits`` certified digits.

    ``household`` is R*, the mean number of households that one household infects. ``basic`` is R0, the factor by which
    the cases grow from one generation to the next. ``individual`` is R_I, which lays all of a household's further cases
    to its first. Without households the three are equal.
    """

    model: Model
    household: Any
    basic: Any
    individual: Any
    digits: int

    def __repr__(self) -> str:
        promise = Certified(self.digits)
        lines = [f"Reproduction numbers, certified to {self.digits} digits and shown to at most {_SHOWN_DIGITS}."]
        named = {"household (R*)": self.household, "basic (R0)": self.basic, "individual (R_I)": self.individual}
        for name, value in named.items():
            with promise.working():
                ball = to_ball(value) if isinstance(value, Fraction) else promise.ball(value)
                lines.append(f"{name}: {decimal_text(ball, min(_SHOWN_DIGITS, self.digits))}")
        return "\n  ".join(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        return by_calling("ReproductionNumbers", *vars(self).values())


def reproduction_numbers(model: Model, digits: int = 30, *, limit: float = 1) -> ReproductionNumbers:
    """R*, R0 and R_I, certified. A major outbreak is possible if they are over 1.

    Args:
        model: A `community`, perhaps vaccinated. For a model with no households, all three are its reproduction number.
        digits: How many digits to certify.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.

    >>> import exactsize as es
    >>> reproduction_numbers(es.community(households={2: 500}, local_rate=1, global_rate=1))
    Reproduction numbers, certified to 30 digits and shown to at most 10.
      household (R*): 1.5
      basic (R0): 1.366025404
      individual (R_I): 1.366025404
    """
    request = replace(Request.read(digits=digits, limit=limit), arithmetic="auto")
    need_numbers(check_model(model).symbols)
    if not isinstance(model, Community):
        number = branching(model).reproduction_number(request.digits)
        return ReproductionNumbers(model, number, number, number, request.digits)
    homes, promise = homes_of(model, request), Certified(request.digits)
    request.allow(homes.cost(promise.bits), "R*", "fewer digits")
    star, own = mean_offspring(homes, homes.primary), homes.own_offspring(homes.primary)
    if star in (0, 1, own):
        (number,) = values.evaluate(lambda field: [field.number(star)], request)
        return ReproductionNumbers(model, number, number, number, request.digits)

    def individual(field: Field) -> list[Value]:
        """The largest root of ``x**2 = own x + (R* - own)``."""
        first = field.number(own)
        return [(first + field.power(first * first + 4 * field.number(star - own), Fraction(1, 2))) / 2]

    basic = promise.settle(_basic(homes, star, promise.bits, request))
    (household,) = values.evaluate(lambda field: [field.number(star)], request)
    return ReproductionNumbers(model, household, basic, values.evaluate(individual, request)[0], request.digits)


def _basic(homes: Homes, star: Number, bits: int, request: Request) -> arb:
    """It lies between 1 and R*."""
    request = replace(request, instead="branching(model).reproduction_number(), which is R*,")
    request.allow(generations.cost(homes, bits), "R0")

    @cache
    def by_generation(bits: int) -> arb_poly:
        request.allow(generations.cost(homes, bits), "R0")
        with homes.guarded(BALLS):
            return generations.mean_infectivities(homes) * BALLS.number(homes.contacts * homes.susceptibility)

    def excess(growth: Fraction) -> arb:
        return by_generation(ctx.prec)(to_ball(1 / growth)) / to_ball(growth) - 1

    with precision(64):
        high = Fraction(2) ** (1 + max(0, math.ceil(magnitude(BALLS.number(star)))))
    return crossing(excess, high, bits, lambda _: Cost(0), request)


def critical_coverage(model: Community, efficacy: Real, mode: str, infectivity: Real, request: Request) -> Any:
    """At which R* is 1, when each person is vaccinated independently."""
    effect, promise = read_effect(efficacy, mode, infectivity), Certified(request.digits)

    def covered(coverage: Fraction) -> Community:
        return model.with_vaccine(Vaccine(None, (coverage,), *effect))

    def threshold(coverage: Fraction) -> Number:
        homes = homes_of(covered(coverage), request)
        return mean_offspring(homes, homes.primary)

    if checked.sign(threshold(ZERO) - 1) != 1:
        return promise.settle(arb(0))
    if (sign := checked.sign((full := threshold(ONE)) - 1)) == 1:
        raise ModelError(f"no coverage suffices: with everyone vaccinated, R* is still {checked.readable(full)}")
    if sign == 0:
        return promise.settle(arb(1))

    def excess(coverage: Fraction) -> arb:
        homes = covered(coverage).homes
        return homes.mean_offspring(BALLS, homes.primary) - 1

    return promise.settle(crossing(excess, ONE, promise.bits, covered(ONE / 2).homes.cost, request))
