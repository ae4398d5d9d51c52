"""Profile likelihoods: the intervals, the estimates that lie at an end, and the parameters that the data leave open."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from exactsize._fitting.optimise.ranges import EDGE
from exactsize._fitting.optimise.search import (
    Array,
    Objective,
    Peak,
    flatness,
    maximise,
    moved,
    positive_root,
    rough_start,
)

_ENDS = (EDGE, 1 - EDGE)
_DEEP = 1e-6  # a profile that has levelled off this near an end is taken to reach it
_MOST_RESTARTS = 5


class _HigherPeakError(Exception):
    """A profile has found a point above the supposed maximum."""

    def __init__(self, point: Array) -> None:
        self.point = point


class Profile:
    """The most that the log-likelihood can be with one coordinate held. ``cut`` is the fall that ends the interval."""

    def __init__(self, objective: Objective, top: Peak, axis: int, cut: float, may_restart: bool) -> None:
        self.objective, self.top, self.axis, self.cut, self.may_restart = objective, top, axis, cut, may_restart
        self.centre = float(top.point[axis])
        self.others = [other for other in range(len(top.point)) if other != axis]
        curvature = top.curvature[np.ix_(self.others, self.others)]
        self.peaks = {self.centre: Peak(top.point, top.height, curvature, top.converged)}
        self.interval = self._end(_ENDS[0]), self._end(_ENDS[1])
        for u in (
            () if self.others else np.linspace(*self.interval, 16).tolist()
        ):  # cheap here, and they smooth the plot
            self.fall(u)

    def fall(self, u: float) -> float:
        if u not in self.peaks:
            nearest = sorted(self.peaks, key=lambda known: abs(known - u))
            near, guess = self.peaks[nearest[0]], self._guess(u, nearest)
            before, after = (_breadth(point[self.others]) for point in (near.point, guess))
            stretch = np.where(np.minimum(before, after) > 2 * EDGE, before / after, 1)
            peak = maximise(self.objective, guess, self.others, near.curvature * np.outer(stretch, stretch))
            if self.may_restart and peak.height > self.top.height + 10 * flatness(peak.height):
                raise _HigherPeakError(peak.point)
            self.peaks[u] = peak
        return max(self.top.height - self.peaks[u].height, 0.0)

    def _guess(self, u: float, nearest: list[float]) -> Array:
        """From the line through the two nearest points, on the logit scale, where a trade-off of rates is straight."""
        near = self.peaks[nearest[0]].point
        guess = moved(near, self.axis, u)
        if len(nearest) > 1 and self.others:
            drift = logit(self.peaks[nearest[1]].point) - logit(near)
            drawn = expit(logit(near) + drift * (logit(u) - logit(nearest[0])) / drift[self.axis])
            drawn = moved(guess, self.others, np.where(drift == 0, near, drawn)[self.others])
            if abs(u - nearest[0]) < 0.2 * abs(nearest[1] - nearest[0]) and self.objective(drawn) > -math.inf:
                return drawn
            guess = max(guess, drawn, key=self.objective)
        return guess if self.objective(guess) > -math.inf else rough_start(self.objective, guess, self.others)

    def _excess(self, u: float) -> float:
        """Nearly linear in u, and 0 where the interval ends."""
        excess = math.sqrt(min(self.fall(u), 1e6)) - math.sqrt(self.cut)
        return 0.0 if abs(excess) < 5e-7 else excess

    def _end(self, end: float) -> float:
        inside, room = self.centre, end - self.centre
        units, root = positive_root(self.top.curvature)
        reach = units[self.axis] * math.sqrt(2 * self.cut * np.linalg.inv(root.T @ root)[self.axis, self.axis])
        u = self.centre + 0.4 * math.copysign(min(reach, abs(room)), room)
        while self._excess(u) < 0:
            if u == end or (abs(end - u) < _DEEP and abs(self.fall(u) - self.fall(inside)) < 1e-3):
                self.peaks[end] = self.peaks[u]
                return end
            inside, u = u, self._further(u, end)
        found = brentq(self._excess, inside, u, xtol=1e-7 * abs(u - self.centre) + 1e-16, rtol=1e-15, disp=False)
        if not any(0.05 < (known - self.centre) / (found - self.centre or 1) < 0.7 for known in self.peaks):
            self.fall(self.centre + 0.4 * (found - self.centre))
        return float(found)

    def _further(self, u: float, end: float) -> float:
        """An end is neared by stages, since the other parameters may have to run to their own ends to keep up."""
        room = end - self.centre
        left = (end - u) / room
        wanted = 1 - (1 - left) * min(1.1 * math.sqrt(self.cut / max(self.fall(u), 1e-300)), 10)
        left = max(wanted, left / (4 if left > 0.2 else 10 if left > 0.02 else 100))
        is_plain = (
            wanted < 0 and self.objective(moved(self.peaks[u].point, self.axis, end)) > self.top.height - self.cut
        )
        return end if is_plain or abs(left * room) < EDGE else end - left * room

    def is_flat(self, u: float) -> bool:
        return u in self.peaks and self.fall(u) < flatness(self.top.height)

    @property
    def is_identified(self) -> bool:
        """Not if the profile is flat from end to end, nor along a stretch where other parameters make up for this."""
        here, width = self.top.point[self.others], self.interval[1] - self.interval[0]
        return not all(map(self.is_flat, _ENDS)) and not any(
            self.is_flat(u)
            and abs(u - self.centre) > 0.02 * width
            and (abs(peak.point[self.others] - here) > 1e-3 * _breadth(here) + 1e-9).any()
            for u, peak in self.peaks.items()
        )

    @property
    def estimate(self) -> float:
        """An end that the likelihood rises toward, even if only together with other parameters."""
        return next(filter(self.is_flat, _ENDS), self.centre) if self.is_identified else self.centre

    @property
    def meets_a_cliff(self) -> bool:
        """Whether the interval ends where the likelihood drops to 0 at once."""
        return any(u not in _ENDS and abs(self._excess(u)) > 0.01 for u in self.interval)

    @property
    def converged(self) -> bool:
        return all(self.peaks[u].converged for u in self.interval if u in self.peaks and u not in _ENDS)


def _breadth(u: Array) -> Array:
    return u * (1 - u)


@dataclass(frozen=True)
class Optimum:
    top: Peak
    profiles: list[Profile]


def optimise(objective: Objective, start: Array, cut: float, reached: Callable[[float], None]) -> Optimum:
    """``reached`` is told the share of the work that is done."""
    axes = list(range(len(start)))
    for restart in range(_MOST_RESTARTS + 1):
        top = _snapped(objective, maximise(objective, start, axes))
        try:
            profiles = []
            for axis in axes:
                reached((axis + 1) / (len(axes) + 1))
                profiles.append(Profile(objective, top, axis, cut, restart < _MOST_RESTARTS))
            break
        except _HigherPeakError as higher:
            start = higher.point
    highest = max(peak.height for profile in profiles for peak in profile.peaks.values())
    is_top = highest <= top.height + 10 * flatness(top.height)
    return Optimum(Peak(top.point, top.height, top.curvature, top.converged and is_top), profiles)


def _snapped(objective: Objective, top: Peak) -> Peak:
    """Newton's method only creeps toward an end at which the slope vanishes."""
    point = top.point
    for axis, u in enumerate(point):
        end, far = sorted(_ENDS, key=lambda end: abs(end - u))
        if abs(end - u) ** 2 * abs(top.curvature[axis, axis]) < 1:
            floor = objective(point) - 1e-3 * flatness(top.height)
            if objective(moved(point, axis, end)) >= floor > objective(moved(point, axis, far)):
                point = moved(point, axis, end)
    return Peak(point, objective(point), top.curvature, top.converged)
