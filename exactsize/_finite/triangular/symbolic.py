"""The final size as formulas."""

from exactsize._arithmetic.fields import RING
from exactsize._finite import inputs
from exactsize._finite.triangular import substitution
from exactsize._finite.triangular.system import System
from exactsize._law.solving import Solution
from exactsize._planning.budget import Cost, Plan, Request, beyond
from exactsize._planning.progress import Report


def plan(system: System, request: Request) -> Plan[Solution]:
    least = inputs.least_formula_cost(system.size, system.terms, system.people)
    if least.load > max(request.limit, 1):
        return beyond(least)
    points = list(dict.fromkeys(map(system.spared, system.outcomes)))
    given, promise = inputs.symbolic(system.laws, points, system.live_types, request)
    powers = dict.fromkeys(system.laws, 0)
    for law, count in (*system.first, *zip(system.cases, system.corner, strict=True)):
        if law is not None:
            powers[law] += count
    cost: Cost = inputs.formula_cost(given, powers, system.corner, 3 * system.terms)

    def run(report: Report) -> Solution:
        escapes = {law: [table[system.spared(v)] for v in system.outcomes] for law, table in given.escapes.items()}
        solution = substitution.solve(system.outcomes, *system.rows(RING, escapes), report)
        weights = (system.ways(v) * given.share(v) for v in system.outcomes)
        return [promise.settle(w * weight) for w, weight in zip(solution, weights, strict=True)], promise

    return Plan(cost, run)
