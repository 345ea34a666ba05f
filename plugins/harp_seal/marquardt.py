"""Many small least-squares problems at once, by Levenberg and Marquardt's method within bounds.

SciPy solves one at a time, and would spend its time in Python rather than in arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array, IntArray

# Takes (parameter, ..., problem) and the problems' indices. Returns (residual, ..., problem).
type Residuals = Callable[[Array, IntArray], Array]

_DIFFERENCE = 1e-7
_TOLERANCE = 1e-9
_USUAL_ITERATIONS = 15
_MOST_ITERATIONS = 300


@dataclass(frozen=True)
class Solution:
    """Where each search ended. `x` is (parameter, problem), and `cost` is each problem's sum of squares."""

    x: Array
    cost: Array
    converged: NDArray[np.bool_]


def minimise(
    residuals: Residuals, start: Array, lower: Array, upper: Array, advance: Callable[[int], object]
) -> Solution:
    """Solve each column of `start`. `advance` hears of progress, in problems' worth of work."""
    size, count = start.shape
    x = np.clip(start, lower[:, None], upper[:, None])
    identity = np.eye(size)
    active = np.arange(count)
    cost = (residuals(x, active) ** 2).sum(axis=0)
    damping = np.full(count, 1e-3)
    converged = np.zeros(count, bool)
    nudges = np.column_stack([np.zeros(size), _DIFFERENCE * identity])
    reported = 0
    for iteration in range(1, _MOST_ITERATIONS + 1):
        here = x[:, active]
        evaluated = residuals(here[:, None] + nudges[:, :, None], active).T
        value = evaluated[:, 0]
        jacobian = (evaluated[:, 1:] - evaluated[:, :1]) / _DIFFERENCE
        gradient = np.einsum("npr,nr->np", jacobian, value)
        held = ((lower >= here.T) & (gradient > 0)) | ((upper <= here.T) & (gradient < 0))
        jacobian[held] = 0
        gradient[held] = 0
        curvature = jacobian @ jacobian.transpose(0, 2, 1)
        damped = curvature + identity * (damping[active, None, None] * curvature + 1e-10)
        step = -np.linalg.solve(damped, gradient[..., None])[..., 0]
        trial = np.clip(here + step.T, lower[:, None], upper[:, None])
        trial_cost = (residuals(trial, active) ** 2).sum(axis=0)

        gain = cost[active] - trial_cost
        better = gain > 0
        small = _TOLERANCE * (1 + cost[active])
        # A heavily damped step gains little wherever it is. If even a tiny one fails, this is a kink's bottom.
        done = np.where(damping[active] < 1e-2, np.abs(gain) < small, ~better & (damping[active] > 1e9))
        x[:, active[better]] = trial[:, better]
        cost[active[better]] = trial_cost[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 0.1, 8), 1e-9)
        converged[active[done]] = True
        active = active[~done]
        work = count - round(active.size * max(0.0, 1 - iteration / _USUAL_ITERATIONS))
        advance(work - reported)
        reported = work
        if not active.size:
            break
    return Solution(x, cost, converged & np.isfinite(cost))
