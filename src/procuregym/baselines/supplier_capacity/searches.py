"""Searches for the maximum of a function that may have several peaks. None is proven global."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

Point = tuple[float, ...]
Found = tuple[float, Point]
"""A value, and where it is taken."""


class Axis(NamedTuple):
    """A coordinate that runs from 0 to `top`, and at how many points to scan it."""

    top: float
    points: int

    def scan(self) -> list[float]:
        return [float(x) for x in np.linspace(0, self.top, self.points)]


def along_a_line(objective: Callable[[float], float], axis: Axis) -> tuple[float, float]:
    """The maximum and its place: scan, then climb each peak by Brent's method."""
    if axis.top == 0:
        return objective(0.0), 0.0
    grid = axis.scan()
    values = [objective(x) for x in grid]
    found = list(zip(values, grid, strict=True))
    for k, value in enumerate(values):
        left, right = max(k - 1, 0), min(k + 1, axis.points - 1)
        is_peak = value >= max(values[left], values[right])
        if is_peak and (k > 0 or objective(1e-4) > value):
            bounds = grid[left], grid[right]
            peak = minimize_scalar(lambda x: -objective(x), bounds=bounds, options={"xatol": 1e-7})
            found.append((-float(peak.fun), float(peak.x)))
    return max(found, key=lambda pair: pair[0])


def nested(objective: Callable[[Point], float], axes: Sequence[Axis], fixed: Point = ()) -> Found:
    """One search along a line inside another. Each free axis multiplies the work by about 30."""
    if len(fixed) == len(axes):
        return objective(fixed), fixed

    @functools.cache
    def best_given(x: float) -> Found:
        return nested(objective, axes, (*fixed, x))

    return best_given(along_a_line(lambda x: best_given(x)[0], axes[len(fixed)])[1])


def from_several_starts(
    objective: Callable[[Point], float], axes: Sequence[Axis], tolerance: float
) -> Found:
    """Climb from the best point on each axis and on the diagonal, and go on from the highest.

    It stops where no move along one axis, however long, gains more than the tolerance.
    """
    tops, bounds = np.array([axis.top for axis in axes]), [(0, axis.top) for axis in axes]

    def value_at(x: Sequence[float] | np.ndarray) -> Found:
        point = tuple(map(float, x))
        return objective(point), point

    def loss(x: np.ndarray) -> float:
        return -value_at(x)[0]

    def climb(start: Found, method: Any, options: Any) -> Found:
        end = minimize(loss, start[1], (), method, bounds=bounds, options=options)
        return max(start, value_at(end.x))

    def sweep(best: Found) -> Found:
        for i, axis in enumerate(axes):
            head, tail = best[1][:i], best[1][i + 1 :]
            value, x = along_a_line(lambda x: objective((*head, x, *tail)), axis)  # noqa: B023
            best = max(best, (value, (*head, x, *tail)))
        return best

    shares = np.linspace(0, 1, max(axis.points for axis in axes))
    rays = [*np.diag(tops), tops]
    starts = {max(value_at(share * ray) for share in shares) for ray in rays}
    best = max(
        climb(start, "L-BFGS-B", {"eps": 1e-3, "ftol": 1e-7, "maxls": 6}) for start in starts
    )
    while (swept := sweep(best))[0] > best[0] + tolerance:
        # Slopes misled the climb, as they do on a kink. The simplex method needs none.
        corners = np.abs(swept[1] - 0.02 * np.vstack([0 * tops, np.diag(tops)]))
        options = {"initial_simplex": corners, "xatol": 1e-3, "fatol": tolerance / 4}
        best = climb(swept, "Nelder-Mead", options)
    return swept
