"""`peak`, `end_time` and `severity`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from flint import arb

from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.precision import precision
from exactsize._errors import PrecisionError
from exactsize._finite.calendar import any_period, planning, stages
from exactsize._finite.calendar.chain import Chain
from exactsize._law import solving
from exactsize._law.continuous import ContinuousLaw, Scale, Tails, nearest_moments
from exactsize._law.distribution import Distribution, law_of
from exactsize._law.meaning import Meaning
from exactsize._law.promise import Floats
from exactsize._law.solving import Solution
from exactsize._models.model import Model
from exactsize._planning.budget import Plan, Request, choose, rough
from exactsize._planning.progress import Progress, Report
from exactsize._types import Arithmetic

_WORST_MOMENT_ERROR = 1e-5


def peak(
    model: Model,
    *,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Distribution:
    """The law of the most people who are infectious at once, the initial infectives included.

    Args:
        model: A `sir` or `sirs` model of one group, whose periods are exponential, or gamma with a whole shape.
        arithmetic: "symbolic", "exact", "certified" or "float". "auto" takes the most exact that needs about a second.
        digits: How many to certify; 30 by default.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> peak(es.sir(susceptibles=4, rate="1/2")).at_least(3)
    Fraction(37, 75)
    """
    from exactsize._finite.calendar import elimination, sweep

    request = replace(Request.read(arithmetic, digits, limit, progress), instead="simulate")
    chain = stages.in_time(stages.one_group(model, "peak"))
    rows = 1 + rough(chain.people - chain.infectives) / 2
    if chain.has_cycles:
        work = planning.eliminated(chain, partial(elimination.peak, chain))
        if request.arithmetic == "auto" and not model.symbols:  # a sum over peaks has the denominators of them all
            work = replace(work, divisors=work.divisors * rows)
    else:
        work = planning.swept(chain, lambda *given: sweep.peak(chain, *given)[0], rows, chain.size)
    plan = choose(request, planning.law_planners(chain, work, sweep.peak, rows, request), model.symbols)
    solution = request.run(plan, "Peak")
    meaning = Meaning("Peak", "infectious", model.groups, recipe=(("peak",),))
    return law_of(((k,) for k in range(chain.infectives, chain.people + 1)), solution, meaning, model)


def end_time(
    model: Model,
    *,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> ContinuousLaw:
    """The law of the time until nobody is latent or infectious. The initial infectives' periods begin at time 0.

    Args:
        model: A `sir` or `sirs` model of one group, whose periods are exponential, or gamma with a whole shape.
        arithmetic: "symbolic", "exact", "certified" or "float". "auto" takes the most exact that needs about a second.
        digits: How many to certify; 30 by default.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> end_time(es.sir(susceptibles=4, rate="1/2")).mean()
    Fraction(14641, 8100)
    """
    request = Request.read(arithmetic, digits, limit, progress)
    chain = stages.in_time(stages.one_group(model, "end_time"))
    meaning = Meaning("End time", "time", model.groups, recipe=(("end_time",),))
    return _law(model, meaning, _moment_planners(chain, request), lambda: chain, request)


def severity(
    model: Model,
    *,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> ContinuousLaw:
    """The law of the total time that people spend infectious, the initial infectives included.

    Args:
        model: A `sir` or `sirs` model of one group. With `sir`, the mean and variance serve any period; all else needs
            an exponential one, or a gamma with a whole shape.
        arithmetic: "symbolic", "exact", "certified" or "float". "auto" takes the most exact that needs about a second.
        digits: How many to certify; 30 by default.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> severity(es.sir(susceptibles=4, rate="1/2")).mean()
    Fraction(12287, 4050)
    """
    request, epidemic = Request.read(arithmetic, digits, limit, progress), stages.one_group(model, "severity")
    if epidemic.immunity is None and not stages.has_stages(epidemic.period):
        planners = any_period.planners(epidemic, request)
    else:
        planners = _moment_planners(stages.in_severity(epidemic), request)
    meaning = Meaning("Severity", "severity", model.groups, recipe=(("severity",),))
    return _law(model, meaning, planners, partial(stages.in_severity, epidemic), request)


def _law(
    model: Model, meaning: Meaning, planners: planning.Planners, chain: Callable[[], Chain], request: Request
) -> ContinuousLaw:
    request = replace(request, instead="simulate")

    def tails(scale: Scale) -> Tails:
        from exactsize._finite.calendar.tails import ChainTails

        # A bar shows only for slow work, but the user's function would hear of every point of a curve.
        return ChainTails(chain(), scale, replace(request, progress=request.progress is True))

    moments = request.run(choose(request, planners, model.symbols), meaning.title)
    return ContinuousLaw(moments, tails, meaning, model, request)


def _moment_planners(chain: Chain, request: Request) -> planning.Planners:
    """For the mean and the variance of the time until the chain ends."""
    from exactsize._finite.calendar import elimination, sweep

    def formula(rates: Sequence[Value], one: Value, report: Report) -> list[Value]:
        given = chain, rates, one, report
        mean, square = elimination.moments(*given) if chain.has_cycles else sweep.moments(*given)[0]
        return [mean, square - mean * mean]

    def kernel() -> Plan[Solution]:
        return Plan(planning.float_sweep_cost(chain, 4), partial(_float_moments, chain))

    def floats() -> Plan[Solution]:
        rounding = work.balls(request, solving.FLOAT_BITS).then(nearest_moments)
        return solving.cheapest(rounding, kernel if planning.suits_floats(chain) else None)

    work = planning.eliminated(chain, formula, 2) if chain.has_cycles else planning.swept(chain, formula, 3, chain.size)
    return work.planners(request) | {"float": floats}


def _float_moments(chain: Chain, report: Report) -> Solution:
    from exactsize._finite.calendar import sweep

    rates, unit = planning.relative_rates(chain)
    (first, second), roundings = sweep.moments(chain, rates, 1.0, report)
    with precision(128):
        drift = arb(1, 1.01 * roundings * 2.0**-53)
        dropped = arb(roundings) ** 2 * sweep.NEGLIGIBLE_FOR_MOMENTS  # they outnumber both the levels and any width
        slowest = min(rate for rate, move in zip(rates, chain.moves, strict=True) if not move.infects)
        longest = 1.01 * arb(chain.depth) / slowest * bool(first)
        mean = (float(first) * drift + arb(0, dropped * longest)) / unit
        square = (float(second) * drift + arb(0, 2 * dropped * longest**2)) / unit**2
        values, promise = nearest_moments([mean, square - mean * mean])
    if isinstance(promise, Floats) and promise.error_bound > _WORST_MOMENT_ERROR:
        raise PrecisionError("floats lose too much of the variance; pass digits=30 for a certified answer")
    return values, promise
