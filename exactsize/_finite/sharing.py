"""From the total among people who are all alike to the cases among some of them, which is hypergeometric.

The others leave one at a time. Of N people with k cases, the one who leaves is a case with probability k/N.
"""

from typing import Any

from exactsize._law.distribution import Distribution
from exactsize._law.promise import Floats, rounded_up
from exactsize._planning.budget import Cost, Plan, Request, product_seconds, rough
from exactsize._planning.progress import Report, stage

_ROUNDINGS_PER_PERSON = 3
_DUST = 1e-40  # smaller floats are dropped before they become subnormal


def plan_share(total: Plan[Distribution], people: int, kept: int, request: Request) -> Plan[Distribution]:
    """``total`` gives a law with the meaning of the share already."""
    steps = rough(people - kept) * rough(people + kept) / 2
    bits = {"exact": rough(people) ** 2, "float": 0}.get(request.arithmetic, 4 * request.digits)
    cost = total.cost + Cost(steps * (5e-7 + 2 * product_seconds(bits, 64)) if bits else 3e-9 * steps)
    request.allow(cost, f"{request.arithmetic} arithmetic")

    def run(report: Report) -> Distribution:
        law = total.run(stage(report, 0, 0.5))
        share = _in_floats if isinstance(law._promise, Floats) else _in_field
        values, promise = share([law._stored(k) for k in range(people + 1)], law._promise, kept, stage(report, 0.5, 1))
        return Distribution(dict(enumerate(values)), promise, law._meaning, law.model)

    return Plan(cost, run)


def _in_field(values: list[Any], promise: Any, kept: int, report: Report) -> tuple[list[Any], Any]:
    with promise.working():
        masses, unit = promise.lift(values)
        unit *= promise.field.rational(1)
        for people in range(len(values) - 1, kept, -1):
            masses = [masses[k] * (people - k) + masses[k + 1] * (k + 1) for k in range(people)]
            unit /= people
            report((len(values) - people) / (len(values) - kept))
        return [promise.settle(mass * unit) for mass in masses], promise


def _in_floats(values: list[float], promise: Any, kept: int, report: Report) -> tuple[list[float], Floats]:
    import numpy as np

    masses, counts = np.array(values), np.arange(len(values), dtype=float)
    for people in range(len(values) - 1, kept, -1):
        masses[masses < _DUST] = 0
        masses = (masses[:-1] * counts[people:0:-1] + masses[1:] * counts[1 : people + 1]) / people
        report((len(values) - people) / (len(values) - kept))
    drift = 1.01 * _ROUNDINGS_PER_PERSON * (len(values) - kept) * 2.0**-53
    return masses.tolist(), Floats(rounded_up(promise.error_bound + drift))
