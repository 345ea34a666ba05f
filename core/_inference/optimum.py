"""Searches: a fit by optimisation, with its errors from the curvature, and a root for each of many draws."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._contract import Array, Verdict

_Z = 1.959964
_NUDGE = 1e-3  # of a standard error
_LARGEST_GAIN = 1e-3  # that a further step may promise, in log likelihood


@dataclass(frozen=True)
class Optimum:
    """Where a negative log likelihood is least."""

    x: Array
    """The parameters there."""
    covariance: Array
    """Their covariance, from the curvature."""
    verdict: Verdict
    """Whether it is a clear minimum."""

    def _linearised(self, quantities: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the quantities at the optimum, and their change for one standard error in each direction."""
        steps = _NUDGE * np.linalg.cholesky(self.covariance).T
        at_optimum = quantities(self.x[None])[0]
        return at_optimum, (quantities(self.x + steps) - quantities(self.x - steps)) / (2 * _NUDGE)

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

    def estimates(self, quantities: Callable[[Array], Array], **labels: Any) -> pd.DataFrame:
        """Return a table of positive `quantities`, after any `labels`, with lognormal limits from the delta method."""
        mean, changes = self._linearised(quantities)
        sd = np.sqrt((changes**2).sum(axis=0))
        factor = np.exp(_Z * np.sqrt(np.log1p((sd / mean) ** 2)))
        return pd.DataFrame(
            labels | {"mean": mean, "sd": sd, "lower": mean / factor, "median": mean, "upper": mean * factor}
        )


def find_optimum(objective: Callable[[Array], Array], starts: Array) -> Optimum:
    """Return the minimum of a negative log likelihood, with its curvature.

    Args:
        objective: Takes an array of (point, parameter), and returns a value for each point. Give it parameters of
            about unit size and with no bounds, such as logs and logits.
        starts: Points to try, as (point, parameter). The search starts from the best.
    """
    from scipy.optimize import minimize

    x = starts[np.nanargmin(objective(starts))]
    scale = np.eye(x.size)
    # Each round measures its steps in the last one's standard errors, in which a thin ridge is round.
    for nudge in (1e-5, _NUDGE, _NUDGE):

        def local(z: Array, x: Array = x, scale: Array = scale, nudge: float = nudge) -> tuple[float, Array, Array]:
            return _derivatives(lambda offsets: objective(x + (z + offsets) @ scale.T), x.size, nudge)

        z = minimize(
            lambda z: local(z)[:2], np.zeros(x.size), jac=True, hess=lambda z: local(z)[2], method="trust-exact"
        ).x
        _, slope, curvature = local(z)
        sizes, directions = np.linalg.eigh(curvature)
        x = x + scale @ z
        scale = scale @ directions / np.sqrt(np.maximum(np.abs(sizes), 1e-6))
    if sizes.min() > 0 and slope @ np.linalg.solve(curvature, slope) / 2 < _LARGEST_GAIN:
        return Optimum(x, scale @ scale.T, Verdict(True, "Converged: the optimiser found a minimum."))
    failed = Verdict(False, "Not converged: do not rely on these estimates. The optimiser found no clear minimum.")
    return Optimum(x, scale @ scale.T, failed)


def solve_each(enough: Callable[[Array], Any], low: Array, high: Array, halvings: int = 30) -> Array:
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


def _derivatives(function: Callable[[Array], Array], size: int, nudge: float) -> tuple[float, Array, Array]:
    """Return the value, slope and curvature at zero, by central differences, from one call."""
    steps = nudge * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    values = function((steps[:, None] + steps).reshape(-1, size)).reshape(len(steps), -1)
    up = slice(1, size + 1)
    down = slice(size + 1, None)
    curvature = (values[up, up] - values[up, down] - values[down, up] + values[down, down]) / (4 * nudge**2)
    return float(values[0, 0]), (values[0, up] - values[0, down]) / (2 * nudge), curvature
