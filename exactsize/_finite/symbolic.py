"""The final size as formulas."""

from exactsize._arithmetic.fields import RING
from exactsize._finite import inputs, triangular
from exactsize._finite.outbreak import Outbreak
from exactsize._law.solving import Solution
from exactsize._planning.budget import Cost, Plan, Report, Request, beyond


def plan(outbreak: Outbreak, request: Request) -> Plan[Solution]:
    least = inputs.least_formula_cost(outbreak.size, outbreak.terms, outbreak.people)
    if least.load > max(request.limit, 1):
        return beyond(least)
    points = list(dict.fromkeys(map(outbreak.spared, outbreak.outcomes)))
    given, promise = inputs.symbolic(outbreak.laws, points, outbreak.live_types, request)
    powers = dict.fromkeys(outbreak.laws, 0)
    for law, count in (*outbreak.first, *zip(outbreak.cases, outbreak.corner, strict=True)):
        if law is not None:
            powers[law] += count
    cost: Cost = inputs.formula_cost(given, powers, outbreak.corner, 3 * outbreak.terms)

    def run(report: Report) -> Solution:
        escapes = {law: [table[outbreak.spared(v)] for v in outbreak.outcomes] for law, table in given.escapes.items()}
        solution = triangular.solve(outbreak.outcomes, *outbreak.rows(RING, escapes), report)
        weights = (outbreak.ways(v) * given.share(v) for v in outbreak.outcomes)
        return [promise.settle(w * weight) for w, weight in zip(solution, weights, strict=True)], promise

    return Plan(cost, run)
