"""Searches: a fit by optimisation, with its errors from the curvature, and a root for each of many draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marmam.core._contract import Array, Verdict

_Z = 1.959964  # standard errors either side, for a 95% interval
_FIRST_NUDGE = 1e-5  # of a parameter, before its standard error is known
_NUDGE = 1e-3  # of a standard error
_LARGEST_GAIN = 1e-3  # that a further step may promise, in log likelihood
_LEAST_CURVATURE = 1e-6


@dataclass(frozen=True)
class Optimum:
    """Where a negative log likelihood is least.

    Attributes:
        x: The parameters there.
        covariance: Their covariance, from the curvature.
        verdict: Whether it is a clear minimum.
    """

    x: Array
    covariance: Array
    verdict: Verdict

    def _linearised(self, quantities: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the quantities at the optimum, and their change for one standard error in each direction."""
        steps = _NUDGE * np.linalg.cholesky(self.covariance).T
        at_optimum = quantities(self.x[None])[0]
        changes = (quantities(self.x + steps) - quantities(self.x - steps)) / (2 * _NUDGE)
        return at_optimum, changes

    def draws(self, quantities: Callable[[Array], Array], rng: np.random.Generator, count: int) -> Array:
        """Return an array of (draw, quantity), from the normal that the delta method gives.

        Args:
            quantities: Takes (point, parameter) and returns (point, quantity). Choose ones that the data measure
                directly, for on a curved ridge normal draws of the parameters themselves fall off it.
            rng: The source of random numbers.
            count: How many draws to make.
        """
        mean, changes = self._linearised(quantities)
        return np.asarray(mean + rng.standard_normal((count, self.x.size)) @ changes)

    def estimates(self, quantities: Callable[[Array], Array], **labels: object) -> pd.DataFrame:
        """Return a table of positive `quantities`, after any `labels`, with lognormal limits from the delta method."""
        mean, changes = self._linearised(quantities)
        sd = np.sqrt((changes**2).sum(axis=0))
        factor = np.exp(_Z * np.sqrt(np.log1p((sd / mean) ** 2)))
        return pd.DataFrame(
            labels | {"mean": mean, "sd": sd, "lower": mean / factor, "median": mean, "upper": mean * factor}
        )


class _Derivatives(NamedTuple):
    """A function's value at a point, and its first and second derivatives there."""

    value: float
    slope: Array
    curvature: Array


def find_optimum(objective: Callable[[Array], Array], starts: Array) -> Optimum:
    """Return the minimum of a negative log likelihood, with its curvature.

    Args:
        objective: Takes an array of (point, parameter), and returns a value for each point. Give it parameters of
            about unit size and with no bounds, such as logs and logits.
        starts: Points to try, as (point, parameter). The search starts from the best.
    """
    x = starts[np.nanargmin(objective(starts))]
    scale = np.eye(x.size)
    # Each round measures its steps in the last one's standard errors, in which a thin ridge is round.
    for nudge in (_FIRST_NUDGE, _NUDGE, _NUDGE):
        derivatives_after = partial(_derivatives, objective, x, scale, nudge)
        step = _best_step(derivatives_after, x.size)
        reached = derivatives_after(step)
        curvatures, directions = np.linalg.eigh(reached.curvature)
        x = x + scale @ step
        scale = scale @ directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))

    if curvatures.min() > 0 and _promised_gain(reached) < _LARGEST_GAIN:
        verdict = Verdict(True, "Converged: the optimiser found a minimum.")
    else:
        verdict = Verdict(False, "Not converged: do not rely on these estimates. The optimiser found no clear minimum.")
    return Optimum(x, scale @ scale.T, verdict)


def solve_each(enough: Callable[[Array], NDArray[np.bool_]], low: Array, high: Array, halvings: int = 30) -> Array:
    """Return, for all draws at once, the least value that is enough, by bisection.

    Args:
        enough: Takes a value for each draw, and says for each whether it is enough.
        low: Values that are too low.
        high: Values that are enough.
        halvings: How many times to halve the gap.
    """
    for _ in range(halvings):
        middle = (low + high) / 2
        above = enough(middle)
        low = np.where(above, low, middle)
        high = np.where(above, middle, high)
    return high


def _best_step(derivatives_after: Callable[[Array], _Derivatives], size: int) -> Array:
    """Return the step after which the objective is least, by a trust-region search that starts from no step."""
    from scipy.optimize import minimize

    def value_and_slope(step: Array) -> tuple[float, Array]:
        found = derivatives_after(step)
        return found.value, found.slope

    def curvature(step: Array) -> Array:
        return derivatives_after(step).curvature

    search = minimize(value_and_slope, np.zeros(size), jac=True, hess=curvature, method="trust-exact")
    return np.asarray(search.x)


def _promised_gain(here: _Derivatives) -> float:
    """Return how much lower one more of Newton's steps would go, if the objective were quadratic."""
    return float(here.slope @ np.linalg.solve(here.curvature, here.slope) / 2)


def _derivatives(
    objective: Callable[[Array], Array], x: Array, scale: Array, nudge: float, step: Array
) -> _Derivatives:
    """Return the objective's derivatives at a `step` from `x`, by central differences, from one call.

    The step, the nudge and the derivatives are all in the units of `scale`.
    """
    size = x.size
    nudges = nudge * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    pairs_of_nudges = (nudges[:, None] + nudges).reshape(-1, size)
    values = objective(x + (step + pairs_of_nudges) @ scale.T).reshape(len(nudges), -1)
    still = 0
    up = slice(1, size + 1)
    down = slice(size + 1, None)
    slope = (values[still, up] - values[still, down]) / (2 * nudge)
    curvature = (values[up, up] - values[up, down] - values[down, up] + values[down, down]) / (4 * nudge**2)
    return _Derivatives(float(values[still, still]), slope, curvature)
