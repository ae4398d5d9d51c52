"""Maximising a log-likelihood on the unit cube, by Newton's method with finite differences.

SciPy's searches take no starting curvature, which a profile has from its last point, and they fail on -inf.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from exactsize._fitting.optimise.ranges import EDGE

Array: TypeAlias = NDArray[np.float64]
Objective: TypeAlias = Callable[[Array], float]

_MOST_STEPS = 80
_SCAN = (1e-3, 0.01, 0.1, 0.3, 0.6, 0.9)
_WIDEST_STEP, _LEAST_CURVATURE = 1e-4, 1e-8


@dataclass(frozen=True)
class Peak:
    point: Array
    height: float
    curvature: Array  # minus the Hessian, in the coordinates that were free
    converged: bool


def noise(height: float) -> float:
    return 1e-15 * (1 + abs(height))


def flatness(height: float) -> float:
    """Heights that differ by less count as equal."""
    return 1e-6 + 1e3 * noise(height)


def moved(point: Array, axes: int | Sequence[int], to: Array | float) -> Array:
    result = point.copy()
    result[axes] = np.clip(to, EDGE, 1 - EDGE)
    return result


def rough_start(objective: Objective, start: Array, free: list[int]) -> Array:
    """The best of a coarse scan along each axis in turn."""
    if objective(start) == -math.inf:
        start = max([start, *(moved(start, free, u) for u in _SCAN)], key=objective)
    for axis in free:
        start = max([start, *(moved(start, axis, u) for u in _SCAN)], key=objective)
    return start


def maximise(objective: Objective, point: Array, free: list[int], curvature: Array | None = None) -> Peak:
    """Over the ``free`` coordinates. The curvature is measured afresh when it has predicted a step badly."""
    height = objective(point)
    if not free or height == -math.inf:
        return Peak(point, height, np.eye(len(free)), True)
    matrix, is_stale = (np.eye(len(free)), True) if curvature is None else (curvature, False)
    earlier: tuple[Array, Array] | None = None
    for _ in range(_MOST_STEPS):
        if is_stale:
            slope, matrix = _measure(objective, point, free, matrix)
        else:
            slope = _slope(objective, point, free, matrix)
            matrix = matrix if earlier is None else _updated(matrix, point[free] - earlier[0], earlier[1] - slope)
        if not np.isfinite(slope).all() or not np.isfinite(matrix).all():
            if is_stale:
                return Peak(point, height, np.eye(len(free)), False)
            matrix, is_stale = np.eye(len(free)), True
            continue
        step, promised = _newton_step(point[free], slope, matrix)
        is_there = promised < (1e-10 if curvature is None else 1e-7) + 10 * noise(height)
        if is_there and curvature is not None:
            return Peak(point, height, matrix, True)
        reached = _along(objective, point, free, step, tries=1 if is_there else 12 if is_stale else 2)
        gain = objective(reached) - height
        earlier, point, height = (point[free], slope), reached, height + gain
        if is_stale and (is_there or gain <= 0):
            return Peak(point, objective(point), matrix, promised < 100 * flatness(height))
        is_stale = is_there or not 0.5 * promised < gain < 1.6 * promised
    return Peak(point, objective(point), matrix, False)


def _along(objective: Objective, point: Array, free: list[int], step: Array, tries: int) -> Array:
    for shrinking in range(tries):
        trial = moved(point, free, point[free] + step / 3**shrinking)
        if objective(trial) > objective(point):
            return trial
    return point


def _spacing(curvature: float, height: float) -> float:
    """About a thousandth of a standard error."""
    return min(
        max(math.sqrt((1e-6 + 1e4 * noise(height)) / max(abs(curvature), _LEAST_CURVATURE)), 1e-13), _WIDEST_STEP
    )


def _offset(u: float, h: float) -> float:
    """A step of about h that stays inside, and that floats hold exactly."""
    return (u + h if EDGE <= u + h <= 1 - EDGE else u - 2 * h) - u


def _slope(objective: Objective, point: Array, free: list[int], matrix: Array) -> Array:
    height, slope = objective(point), []
    for axis, curvature in zip(free, matrix.diagonal(), strict=True):
        h = _offset(point[axis], max(_spacing(curvature, height) / 30, 1e-14))
        slope.append((objective(moved(point, axis, point[axis] + h)) - height) / h + curvature * h / 2)
    return np.array(slope)


def _measure(objective: Objective, point: Array, free: list[int], guess: Array) -> tuple[Array, Array]:
    """The slope and curvature, from a parabola through three points on each axis."""
    height = objective(point)

    def rise(axes: list[int], offsets: Sequence[float]) -> float:
        return objective(moved(point, axes, point[axes] + offsets)) - height

    slope, matrix, stencils = np.zeros(len(free)), np.zeros((len(free), len(free))), []
    for i, axis in enumerate(free):
        h = _spacing(guess[i, i], height)
        for _ in range(5):
            a, b = _offset(point[axis], h), _offset(point[axis], -h)
            over_a, over_b = rise([axis], [a]) / a, rise([axis], [b]) / b
            curvature = -2 * (over_a - over_b) / (a - b)
            wanted = _spacing(curvature, height) if math.isfinite(curvature) else max(h / 100, 1e-13)
            if h / 5 < wanted < 30 * h:
                break
            h = wanted
        slope[i], matrix[i, i] = over_a + curvature * a / 2, curvature
        stencils.append((a, b))
    for i, j in combinations(range(len(free)), 2):
        twists = [
            (rise([free[i], free[j]], [x, y]) - rise([free[i]], [x]) - rise([free[j]], [y])) / (x * y)
            for x, y in zip(stencils[i], stencils[j], strict=True)
        ]
        matrix[i, j] = matrix[j, i] = -sum(twists) / 2
    return slope, matrix


def _updated(matrix: Array, step: Array, change: Array) -> Array:
    """Broyden, Fletcher, Goldfarb and Shanno's update."""
    pushed = matrix @ step
    if not (np.isfinite(change).all() and step @ change > 0 and step @ pushed > 0):
        return matrix
    return matrix + np.outer(change, change) / (step @ change) - np.outer(pushed, pushed) / (step @ pushed)


def positive_root(matrix: Array) -> tuple[Array, Array]:
    """Units for the coordinates, and R such that R'R is the curvature in those units, made positive."""
    units = 1 / np.sqrt(np.maximum(abs(matrix.diagonal()), _LEAST_CURVATURE))
    values, vectors = np.linalg.eigh(matrix * np.outer(units, units))
    return units, (vectors * np.sqrt(np.maximum(abs(values), 1e-6))).T


def _newton_step(point: Array, slope: Array, matrix: Array) -> tuple[Array, float]:
    """The step to the top of the quadratic within the cube, and the rise that it promises."""
    units, root = positive_root(matrix)
    target = np.linalg.solve(root.T, slope * units)
    bounds = (EDGE - point) / units, (1 - EDGE - point) / units
    step = np.linalg.solve(root, target)
    if (step < bounds[0]).any() or (step > bounds[1]).any():
        step = lsq_linear(root, target, bounds, method="bvls", tol=1e-14).x
    pushed = root @ step
    return step * units, float(pushed @ (target - pushed / 2))
