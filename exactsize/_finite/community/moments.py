"""The chain in any field. A state holds, for each k, the chance of being there with k given people all unmarked.

An outbreak multiplies each of these by one number, so a step costs one product for each k.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from operator import add, mul

from exactsize._arithmetic.fields import Value
from exactsize._arithmetic.lattice import Counts, box, minus
from exactsize._finite.community.chain import Chain, Home
from exactsize._finite.inputs import Inputs
from exactsize._planning.budget import rough
from exactsize._planning.progress import Report

Level = dict[int, list[Value]]  # the states with the same susceptibles of each kind


def steps(chain: Chain) -> float:
    """Roughly how many products and sums it takes."""
    people, width = chain.model.people, chain.width
    tags = 1 + (chain.immune_counts - 1) / 4  # the more are immune, the fewer states remain
    return rough(chain.states * tags * (chain.moves / 1.5 + 1) * (6 + (people / (width + 1) + 1) ** width))


def law(chain: Chain, given: Inputs, report: Report) -> list[Value]:
    """Of 0, 1, ... cases."""
    model, zero = chain.model, given.field.rational(0)
    levels: dict[Counts, Level] = defaultdict(dict)
    for start in chain.starts():
        chance, first, founders = chain.chance(given, start), start.totals[0], model.infectives
        unmarked = [Fraction(math.comb(first - k[0], founders), math.comb(first, founders)) for k in box(start.totals)]
        moments = [chance * given.field.rational(share) for share in unmarked]
        for code, ways in start.ways.items():
            levels[start.totals][code + start.immune * chain.immune_place] = [moment * ways for moment in moments]

    masses, outbreaks = [zero] * (model.susceptibles + 1), cache(partial(chain.outbreaks, given))
    while levels:
        totals = max(levels, key=sum)
        report(1 - sum(totals) / model.people)
        states = levels.pop(totals)
        for code, moments in states.items():
            cases = model.susceptibles - sum(totals) - code // chain.immune_place
            if cases >= 0:  # or an initial infective is still waiting
                masses[cases] = masses[cases] + moments[-1]
        for first, picked in _picks(totals, states):
            for home, place in chain.places.items():
                radix = chain.radices[home]
                if not (members := [(code, n) for code in states if (n := code // place % radix * home.left[first])]):
                    continue
                for left, chances in outbreaks(home, first).items():
                    _move(chain, levels, totals, home, left, chances, members, picked)
    return masses


def _picks(totals: Counts, states: Level) -> Iterator[tuple[int, Level]]:
    """For each kind: the chance that the next to act is one given person of it, with k others unmarked.

    That person is drawn from the marked of the first kind that has any.
    """
    points = list(box(totals))
    position = {k: i for i, k in enumerate(points)}
    for kind, count in enumerate(totals):
        terms = [
            (position[totals[:kind] + k[kind:]], position[totals[: kind + 1] + k[kind + 1 :]], max(count - k[kind], 1))
            for k in points
        ]
        if count:
            yield kind, {code: [(w[some] - w[none]) / n for some, none, n in terms] for code, w in states.items()}


def _move(
    chain: Chain,
    levels: dict[Counts, Level],
    totals: Counts,
    home: Home,
    left: Counts,
    chances: dict[Counts, Value],
    members: list[tuple[int, int]],
    picked: Level,
) -> None:
    """``members`` are the states that have such a household, each with its number of people who could start it."""
    remaining, change = minus(totals, minus(home.left, left)), chain.change(home, left)
    position = {k: i for i, k in enumerate(box(totals))}
    kept = [position[k] for k in box(remaining)]
    factors = {n: [chances[k] * n for k in box(remaining)] for n in {n for _, n in members}}
    level = levels[remaining]
    for code, n in members:
        arriving = map(mul, map(picked[code].__getitem__, kept), factors[n])
        known = level.get(code + change)
        level[code + change] = list(arriving if known is None else map(add, known, arriving))
