"""Running the kernel, a level at a time, so that progress is shown and Ctrl-C is heard. This loads Numba."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from exactsize._arithmetic.lattice import Counts
from exactsize._errors import TooLargeError
from exactsize._finite.one_at_a_time.boxes import levels
from exactsize._finite.one_at_a_time.boxes.levels import BLOCKS, KEY, Level, Rules
from exactsize._finite.one_at_a_time.boxes.problem import Problem
from exactsize._finite.one_at_a_time.boxes.sheets import SHEETS, Array, Sheets
from exactsize._finite.one_at_a_time.boxes.stages import EXPONENTIAL, POOL_SHARES, WITH_REPLACEMENT, Stage
from exactsize._finite.one_at_a_time.lanes import LANES, aligned_zeros
from exactsize._finite.triangular.system import System
from exactsize._models.transmission.mechanisms import FixedChance
from exactsize._planning.parallel import thread_count
from exactsize._planning.progress import Report, silent

NEGLIGIBLE = 1e-17
_LEAST_SHARED_BLOCKS = 20_000  # times the passes over each; on less, waking a thread takes longer than the work


@cache
def warm_up() -> None:
    """Compile the kernel, or load it."""
    law = FixedChance(Fraction(1, 2), 1)
    final_size(Problem(System((1,), (law,), ((law, 1),), None)), math.inf, silent)


def final_size(problem: Problem, most_bytes: float, report: Report) -> tuple[list[Counts], list[float], int]:
    """The outcomes that have mass, in order; their masses; and a bound on how often any path's weight was rounded."""
    system, rules = problem.system, _rules(problem)
    keys, masses = [], []
    with ThreadPoolExecutor(threads := thread_count()) as pool:
        run = _Run(rules, problem.passes, threads, most_bytes, pool.submit)
        for position, (_, count) in enumerate(system.first):
            for _ in range(count):
                run.first_generation(len(problem.kinds) + position)
                report(0)
        while run.count:
            found, ending = run.step()
            keys.append(found)
            masses.append(ending)
            report(len(keys) / problem.levels)
    found = np.concatenate(keys)
    order = np.argsort(found)
    outcomes = np.zeros((len(found), len(system.cases)), np.int64)
    outcomes[:, problem.kinds] = found[order, None] // rules.units % (np.array(system.corner)[problem.kinds] + 1)
    acts = len(keys) + sum(count for _, count in system.first)
    return (
        list(zip(*outcomes.T.tolist(), strict=True)),
        np.concatenate(masses)[order].tolist(),
        _roundings(problem, acts),
    )


def _roundings(problem: Problem, acts: int) -> int:
    """As docs/proofs.md counts them."""
    step = 2 * len(problem.sizes) + 20
    branches = [stages for law in problem.branches for _, stages in law]
    adding = sum(1 + len(stage.contacts) for law in problem.branches for _, stages in law for stage in stages) + len(
        branches
    )
    each = max(
        sum(step if x.kind == EXPONENTIAL else (step + 2) * len(x.contacts) for x in stages) for stages in branches
    )
    return acts * (each + adding + 16) + sum(problem.sizes) * step


def _rules(problem: Problem) -> Rules:
    groups, sizes = problem.groups, problem.system.susceptibles
    branches = [branch for law in problem.branches for branch in law]
    stages = [stage for _, own in branches for stage in own]
    contacts = np.zeros((len(stages), len(POOL_SHARES), max((len(x.contacts) for x in stages), default=0) + 1))
    for table, stage in zip(contacts, stages, strict=True):
        table[:, : len(stage.contacts)] = _thinned(stage) if stage.kind == WITH_REPLACEMENT else stage.contacts
    growth = [
        np.max(
            [sum((np.array(x.most_cases(sizes)) for x in own), np.zeros(len(sizes), np.int64)) for _, own in law],
            axis=0,
        )
        for law in problem.branches
    ]
    digits = [problem.system.corner[kind] + 1 for kind in problem.kinds]
    return Rules(
        sizes=np.array(problem.sizes),
        pace=1 / np.maximum(problem.expected, 1e-9),
        homes=np.array(problem.homes),
        shares=np.array(problem.shares),
        units=np.array(list(accumulate(digits[:0:-1], mul, initial=1))[::-1]),
        growth=np.ascontiguousarray(np.array(growth)[:, groups]),
        branches=np.cumsum([0, *map(len, problem.branches)]),
        weights=np.array([weight for weight, _ in branches]),
        stages=np.cumsum([0, *(len(own) for _, own in branches)]),
        kinds=np.array([stage.kind for stage in stages], np.int64),
        rates=np.array([[stage.rates[group] for group in groups] for stage in stages]).reshape(-1, len(groups)),
        contacts=contacts,
        tails=contacts[:, :, ::-1].cumsum(axis=2)[:, :, ::-1].copy(),
        negligible=NEGLIGIBLE,
    )


def _thinned(stage: Stage) -> Array:
    """For each pool, the law of the contacts that fall in it: the pgf at ``1 - share + share z``, by Horner's rule."""
    shares = np.array(POOL_SHARES)[:, None]
    laws = np.zeros((len(shares), len(stage.contacts)))
    for done, chance in enumerate(reversed(stage.contacts)):
        falling = laws[:, :done] * shares
        laws[:, :done] *= 1 - shares
        laws[:, 1 : done + 1] += falling
        laws[:, 0] += chance
    return np.where(laws > 1e-40, laws, 0)


class _Run:
    """The two levels that are alive, and each thread's sheets. Any of them is made larger when it proves too small."""

    def __init__(
        self, rules: Rules, passes: float, threads: int, most_bytes: float, submit: Callable[..., Any]
    ) -> None:
        self.rules, self.passes, self.most_bytes, self.submit = rules, passes, most_bytes, submit
        self.axes, self.kinds = len(rules.sizes), len(rules.homes)
        self.sheets = [Sheets.with_room(self.axes, 2**10, 2**14) for _ in range(threads)]
        self.scratch = [np.zeros((2, self.axes + 16)) for _ in range(threads)]
        self.level, self.following, self.count = self._level(16, 2**14), self._level(16, 2**14), 1
        self.level.boxes[0, levels.INNER], self.level.boxes[0, [levels.LAST_ROW, BLOCKS]] = np.argmax(rules.sizes), 1
        self.level.rows[0, self.axes], self.level.masses[0] = 1, 1.0

    def _level(self, boxes: int, blocks: int) -> Level:
        """Pages that are never written cost no memory."""
        corners, rows = np.zeros((boxes, 3, self.axes), np.int64), np.zeros((blocks, self.axes + 2), np.int32)
        return Level(np.zeros((boxes, levels.FIELDS), np.int64), corners, rows, aligned_zeros(blocks * LANES))

    def first_generation(self, law: int) -> None:
        self.following.boxes[0], self.following.corners[0] = self.level.boxes[0], self.level.corners[0]
        self._advance(1, np.zeros((1, 1), np.int64), law)

    def step(self) -> tuple[Array, Array]:
        """Returns the keys and masses of the outbreaks that end on the level that is left."""
        most = self.count * self.kinds
        if len(self.following.boxes) < most:
            self.following = self.following._replace(
                **dict(zip(Level._fields[:2], self._level(2 * most, 0), strict=False))
            )
        parents, ending = np.empty((most + 1, self.kinds), np.int64), np.empty(self.count)
        count = levels.link(
            self.rules, self.level, self.count, self.following, parents, ending, self.sheets[0].low, self.sheets[0].high
        )
        (found,) = ending.nonzero()
        keys = self.level.boxes[found, KEY]
        self._advance(count, parents, 0)
        return keys, ending[found]

    def _advance(self, count: int, parents: Array, first_law: int) -> None:
        """Each box is made by one thread, in the same way whichever that is."""
        work = self.following.boxes[:count, BLOCKS].cumsum()
        is_shared = count > 1 and work[-1] * self.passes > _LEAST_SHARED_BLOCKS
        threads = len(self.sheets) if is_shared else 1
        cuts = [0, *(np.searchsorted(work, work[-1] * np.arange(1, threads) / threads) if is_shared else ()), count]

        def make(thread: int) -> int:
            room = len(self.following.rows) // threads
            share = np.array([thread * room] * 2 + [(thread + 1) * room] * 2 + cuts[thread : thread + 2] + [0] * 8)
            arguments = self.sheets[thread], self.scratch[thread]
            return levels.advance(self.rules, self.level, self.following, parents, first_law, share, *arguments)

        while True:
            others = [self.submit(make, thread) for thread in range(1, threads)]
            results = [make(0), *(other.result() for other in others)]
            if not any(results):
                break
            self._make_room(results)
        self.level, self.following, self.count = self.following, self.level, count

    def _make_room(self, results: list[int]) -> None:
        if levels.STORE_FULL in results:
            blocks = max(len(self.level.rows), 2 * len(self.following.rows))
            self._allow(blocks * (LANES * 8 + 4 * self.axes + 8))
            larger = self._level(0, blocks)
            self.following = self.following._replace(rows=larger.rows, masses=larger.masses)
        for thread, result in enumerate(results):
            if result != levels.DONE:
                _, blocks, rows = map(int, (sheets := self.sheets[thread]).shape[:3])
                cells = max(len(sheets.cells), 2 * SHEETS * rows * blocks * LANES)
                rows = max(len(sheets.first), 2 * SHEETS * rows)
                self._allow(4 * cells)
                self.sheets[thread] = Sheets.with_room(self.axes, rows, cells)

    def _allow(self, size: float) -> None:
        if size > self.most_bytes:
            raise TooLargeError(
                f"the float kernel needs over {math.floor(size / 1e8) / 10:g} GB here; pass a larger limit"
            )
