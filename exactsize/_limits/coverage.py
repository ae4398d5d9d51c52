"""`critical_coverage`: the share of people to vaccinate so that a major outbreak becomes impossible."""

from typing import Any

from exactsize._arithmetic import checked
from exactsize._arithmetic.convert import to_ball
from exactsize._arithmetic.expression import ONE, ZERO, Number
from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._errors import ModelError
from exactsize._law import values
from exactsize._law.promise import Certified
from exactsize._limits.community import thresholds
from exactsize._models.community import Community
from exactsize._models.model import Model
from exactsize._models.sir import SIR
from exactsize._models.vaccinated import check_vaccinable, vaccinate
from exactsize._models.vaccine import LEAKY
from exactsize._planning.budget import Cost, Request, need_numbers, product_seconds
from exactsize._types import Real


def critical_coverage(
    model: Model, efficacy: Real, mode: str = LEAKY, infectivity: Real = 1, *, digits: int = 30, limit: float = 1
) -> Any:
    """The coverage, the same in every group, at which the reproduction number falls to 1; 0 if it is no more already.

    It is certified. If even full coverage leaves the reproduction number over 1, the error gives that number.

    Args:
        model: A `sir`, `reed_frost` or `community` model before vaccination.
        efficacy: Of the vaccine, from 0 to 1.
        mode: "leaky" or "all-or-nothing", as for `vaccinate`.
        infectivity: Multiplies the hazards that a vaccinated case puts on others.
        digits: How many to certify.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.

    >>> import exactsize as es
    >>> float(critical_coverage(es.sir(susceptibles=1000, r0=2), efficacy="0.8"))
    0.625
    """
    request = Request.read(digits=digits, limit=limit)
    check_vaccinable(model)
    if isinstance(model, Community):
        return thresholds.critical_coverage(model, efficacy, mode, infectivity, request)

    def covered(coverage: Number) -> Any:
        return vaccinate(model, coverage=coverage, efficacy=efficacy, mode=mode, infectivity=infectivity)

    full = covered(ONE)
    need_numbers(full.symbols)
    before, after = full.base.threshold(), full.in_the_mean.threshold()
    is_linear = isinstance(model, SIR) or not full.tells_apart  # a probability is not proportional to its hazard
    passed_on = full.vaccine.infectivity * (1 - full.vaccine.efficacy)
    after = before * passed_on if is_linear else after
    if checked.sign(before - 1) != 1:
        return _certified(ZERO, request)
    if (excess := checked.sign(after - 1)) == 1:
        raise ModelError(f"no coverage suffices: with everyone vaccinated, R is still {checked.readable(after)}")
    if is_linear or excess == 0:
        return _certified((1 - 1 / before) / (1 - passed_on) if excess else ONE, request)
    return _by_bisection(lambda coverage: covered(coverage).in_the_mean.threshold(), model.population.kinds, request)


def _certified(number: Number, request: Request) -> Any:
    return values.evaluate(lambda field: [field.number(number)], request)[0]


def _by_bisection(threshold: Any, groups: int, request: Request) -> Any:
    """R falls as the coverage rises. Of two points, one at most can be the root, at which no precision decides."""
    promise, low, high = Certified(request.digits), ZERO, ONE
    request.allow(
        Cost(promise.bits * (1e-2 + 300 * groups**3 * product_seconds(promise.bits))), "this coverage", "fewer digits"
    )
    bits = 64
    while (high - low) * 2 ** (promise.bits + 2) > low:
        for middle in ((low + high) / 2, (low + 3 * high) / 4):
            with precision(bits):
                excess = BALLS.number(threshold(middle)) - 1
            if excess > 0 or excess < 0:
                low, high = (middle, high) if excess > 0 else (low, middle)
                break
        else:
            request.allow(Cost(1e3 * groups**3 * product_seconds(bits := 2 * bits)), "this coverage")
    with promise.working():
        return promise.settle(to_ball(low))
