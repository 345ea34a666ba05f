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
    """The parameters `x` that minimise a negative log likelihood, and their covariance."""

    x: Array
    covariance: Array
    verdict: Verdict

    def _linearised(self, quantities: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the quantities at the optimum, and their change for one standard error in each direction."""
        steps = _NUDGE * np.linalg.cholesky(self.covariance).T
        point, up, down = (quantities(self.x + step) for step in (0 * steps[:1], steps, -steps))
        return point[0], (up - down) / (2 * _NUDGE)

    def draws(self, quantities: Callable[[Array], Array], rng: np.random.Generator, count: int) -> Array:
        """Return (draw, quantity) from the normal that the delta method gives.

        `quantities` takes (point, parameter) and returns (point, quantity). Choose ones that the data measure directly:
        on a curved ridge, normal draws of the parameters themselves fall off it.
        """
        mean, changes = self._linearised(quantities)
        return np.asarray(mean + rng.standard_normal((count, self.x.size)) @ changes)

    def estimates(self, quantities: Callable[[Array], Array], **labels: Any) -> pd.DataFrame:
        """Return a table of positive quantities, with the point estimate as mean and median and lognormal limits."""
        mean, changes = self._linearised(quantities)
        sd = np.sqrt((changes**2).sum(axis=0))
        factor = np.exp(_Z * np.sqrt(np.log1p((sd / mean) ** 2)))
        return pd.DataFrame(
            labels | {"mean": mean, "sd": sd, "lower": mean / factor, "median": mean, "upper": mean * factor}
        )


def find_optimum(objective: Callable[[Array], Array], starts: Array) -> Optimum:
    """Minimise a function of (point, parameter) that returns a value for each point, from the best of `starts`.

    Give it parameters of about unit size and no bounds, such as logs and logits.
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
    """Return, for all draws at once, the least value between `low` and `high` that is `enough`, by bisection."""
    for _ in range(halvings):
        above = enough(middle := (low + high) / 2)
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
