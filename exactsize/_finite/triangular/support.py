"""Which outcomes are possible. No precision can show that a probability is 0, so this reads the model's structure.

An outcome v happens when every infective misses all who stay well, and between them they reach all v. Hitting more
of the v never hinders that, so only each infective's largest choices need to be tried.
"""

from exactsize._arithmetic.lattice import Counts
from exactsize._finite.triangular.system import System


def is_possible(system: System, v: Counts) -> bool:
    among = v if system.types is None else (sum(v),)
    first = [(law.reach(among), count) for law, count in system.first]
    later = [(law.reach(among) if law and count else [], count) for law, count in zip(system.cases, v, strict=True)]
    if any(count and not choices for choices, count in first + later):
        return False
    if system.types is None:
        return _all_can_be_reached(v, first, [choices for choices, _ in later])
    # Types can be infected in any order, so the most infectious go first.
    start, more = (sum(max(choices)[0] * count for choices, count in part if count) for part in (first, later))
    return sum(v) == 0 or (start > 0 and start + more >= sum(v))


def _all_can_be_reached(v: Counts, first: list[tuple[list[Counts], int]], later: list[list[Counts]]) -> bool:
    """A search over states (cases so far, infectives of each kind that have acted)."""
    choices = [options for options, _ in first] + later
    initial = tuple(min(count, sum(v)) for _, count in first)
    start = ((0,) * len(v), (0,) * len(choices))
    waiting, seen = [start], {start}
    while waiting:
        cases, acted = waiting.pop()
        if cases == v:
            return True
        idle = [total - done for total, done in zip(initial + cases, acted, strict=True)]
        kind = next((i for i, count in enumerate(idle) if count), None)
        if kind is None:
            continue
        batch = idle[kind] if len(choices[kind]) == 1 else 1
        acted = (*acted[:kind], acted[kind] + batch, *acted[kind + 1 :])
        for hits in choices[kind]:
            state = (
                tuple(min(most, now + batch * more) for most, now, more in zip(v, cases, hits, strict=True)),
                acted,
            )
            if state not in seen:
                seen.add(state)
                waiting.append(state)
    return False
