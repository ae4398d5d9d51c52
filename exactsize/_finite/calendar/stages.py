"""From a model to its chains. A gamma period with a whole shape is that many exponential stages in a row."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from exactsize._arithmetic.expression import ZERO, Number
from exactsize._errors import ModelError, OversizedInputError
from exactsize._finite.calendar.chain import SUSCEPTIBLE, Chain, Move
from exactsize._models.inputs.matrix import variable_text
from exactsize._models.model import check_model, inapplicable
from exactsize._models.sir import SIR
from exactsize._models.sirs import Sirs
from exactsize._models.variables.continuous import Exponential, Gamma
from exactsize._models.variables.discrete import Constant
from exactsize._models.variables.variable import RandomVariable
from exactsize._planning.budget import rough

_MOST_STAGES = 200


@dataclass(frozen=True)
class Epidemic:
    """One group of n susceptibles and m infectives. The rate is 0 if nobody can be infected."""

    n: int
    m: int
    rate: Number
    period: RandomVariable
    latent: RandomVariable | None = None
    immunity: RandomVariable | None = None  # None if it lasts for good


def one_group(model: object, purpose: str, kinds: str = "sir or sirs") -> Epidemic:
    """What the function named by ``purpose`` works on, or else a refusal, which names the ``kinds`` that it takes."""
    model = check_model(model)
    if model.vaccine is not None:
        raise ModelError(f"{purpose} does not take a vaccine, which splits the people into groups that differ")
    if not isinstance(model, SIR | Sirs):
        raise inapplicable(model, f"{purpose} needs a {kinds} model, whose rates place it in calendar time")
    people = model.population
    if people.kinds > 1:
        raise ModelError(f"{purpose} is for one {people.noun}; this model has {people.kinds} {people.noun}s")
    if people.outside != (ZERO,):
        raise ModelError(f"{purpose} does not take outside, which is a chance of infection and says nothing of when")
    (n,), (m,) = people.susceptibles, people.infectives
    if isinstance(model, Sirs):
        epidemic = Epidemic(n, m, model.pair_rate, model.period, immunity=model.immunity)
    else:
        epidemic = Epidemic(n, m, model.rate_rows[0][0], model.period, model.latent)
    has_targets = n > 0 or (m > 1 and epidemic.immunity is not None)
    can_spread = m > 0 and has_targets and epidemic.rate != 0 and epidemic.period._mean != 0
    return epidemic if can_spread else Epidemic(0, m, ZERO, epidemic.period)


def _shape(law: RandomVariable) -> int:
    """How many exponential stages it is made of; 0 if it is not."""
    shape = Fraction(1) if isinstance(law, Exponential) else law._values[0] if isinstance(law, Gamma) else ZERO
    return int(shape) if isinstance(shape, Fraction) and shape.denominator == 1 and law._mean != 0 else 0


def has_stages(law: RandomVariable) -> bool:
    return 0 < _shape(law) <= _MOST_STAGES


def stage_rates(law: RandomVariable | None, keyword: str) -> list[Number]:
    """The rate of each stage. Latency and immunity may last no time, and then have none."""
    if law is None or (law._mean == 0 and keyword != "period"):
        return []
    if not (shape := _shape(law)):
        what = f"a fixed length of {variable_text(law)}" if isinstance(law, Constant) else variable_text(law)
        raise ModelError(
            f"{keyword}: {what} has no exponential stages, which calendar time needs; "
            "give exponential(mean=...), or gamma(shape=..., mean=...) with a whole shape"
        )
    if shape > _MOST_STAGES:
        raise OversizedInputError(f"{keyword}: in calendar time the shape of a gamma law may be at most {_MOST_STAGES}")
    return [shape / law._mean] * shape


def in_time(epidemic: Epidemic) -> Chain:
    """A state counts the susceptibles, and then the people in each latent, infectious and immune stage."""
    n, m, people = epidemic.n, epidemic.m, epidemic.n + epidemic.m
    latent, period = stage_rates(epidemic.latent, "latent"), stage_rates(epidemic.period, "period")
    rates = [*latent, *period, *stage_rates(epidemic.immunity, "immunity")]
    last, wanes = len(rates), epidemic.immunity is not None
    infected = tuple(range(1, len(latent) + len(period) + 1))
    infectious = infected[len(latent) :]
    moves = [Move(epidemic.rate, ((SUSCEPTIBLE,), infectious), {SUSCEPTIBLE: -1, 1: 1}, rough(people) ** 2 / 4)]
    for place, rate in enumerate(rates, 1):
        onward = {place + 1: 1} if place < last else {SUSCEPTIBLE: 1} if wanes else {}
        moves.append(Move(rate, ((place,),), {place: -1} | onward, 0.7 * rough(people) / last))
    return Chain(
        start=(n, *(m * (place == infectious[0]) for place in range(1, last + 1))),
        moves=tuple(move for move in moves if move.rate != 0),
        needs=(infected,),
        infectious=infectious,
        people=people,
        tops=(people,) * (last + 1),
        size=rough(_ways(people, last + 1) if wanes else _state_count(n, m, len(latent), len(period))),
        depth=(last + 1) * people,
        has_cycles=wanes,
    )


def _ways(people: int, places: int) -> int:
    """To share alike people among places."""
    return math.comb(people + places - 1, places - 1)


def _state_count(n: int, m: int, latent: int, infectious: int) -> int:
    """The lesser of two upper bounds. The second is the better one when most people start as infectives."""
    places = latent + infectious + 2
    anywhere = _ways(n + m, places) - (_ways(m - 1, places) if m else 0)
    return min(anywhere, _ways(n, latent + 2) * _ways(n + m, infectious + 1))


def in_severity(epidemic: Epidemic) -> Chain:
    """A chain that lasts as long as all the infectious periods together.

    If immunity is for good, the infectives may as well act one after another (Sellke 1983), and latency plays no part.
    A state then counts the susceptibles, and the infectious stages that are still to come.
    """
    if epidemic.immunity is not None:
        chain = in_time(epidemic)
        people = rough(chain.people)
        moves = (replace(move, most=1 if move.factors[0][0] in chain.infectious else people) for move in chain.moves)
        return replace(chain, moves=tuple(moves), clock=chain.infectious)
    n, m, rates = epidemic.n, epidemic.m, stage_rates(epidemic.period, "period")
    stages = len(rates)
    infection = Move(epidemic.rate, ((SUSCEPTIBLE,),), {SUSCEPTIBLE: -1, 1: stages}, rough(n))
    return Chain(
        start=(n, stages * m),
        moves=(*[infection] * (n > 0), Move(rates[0], (), {1: -1}, 1)),
        needs=((1,),),
        infectious=(),
        people=n + m,
        tops=(n, stages * (n + m)),
        size=rough(n + 1) * (stages * rough(m + n // 2) + 1),
        depth=n + stages * (n + m),
    )


def counting(chain: Chain, most: int) -> Chain:
    """With one more place, which counts down from ``most`` infections and ends the chain at 0. That opens its cycles.

    Black and Ross (2015) count the infections of the SIRS model in this way.
    """
    place = len(chain.start)
    return replace(
        chain,
        start=(*chain.start, most),
        moves=tuple(replace(move, change=move.change | {place: -move.infects}) for move in chain.moves),
        needs=(*chain.needs, (place,)),
        tops=(*chain.tops, most),
        size=min(chain.size, rough(_ways(most + chain.infectives, place))) * rough(most + 1),
        depth=place * (most + chain.infectives),
        has_cycles=False,
    )
