"""A quasi-Poisson GAM of one variable, as mgcv's `gam(y ~ s(x, k = k), quasipoisson, weights = w)` fits it.

The smooth is a thin plate regression spline, its penalty is chosen by GCV, and the dispersion is Fletcher's.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from marmam.core import Array


@dataclass(frozen=True)
class Gam:
    """A fitted GAM. `unscaled` times `dispersion` is the coefficients' Bayesian covariance."""

    design: Callable[[Array], Array]
    coefficients: Array
    unscaled: Array
    dispersion: float
    edf: float
    gcv: float

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Return the fitted mean and the standard error of its log."""
        design = self.design(x)
        variance = self.dispersion * np.einsum("ij,jk,ik->i", design, self.unscaled, design)
        return np.exp(design @ self.coefficients), np.sqrt(variance)


def fit_gam(x: Array, y: Array, weights: Array, size: int) -> Gam:
    """Fit with a basis of `size` functions: 1 is a constant, and 2 a straight line on the log scale."""
    from scipy.optimize import minimize_scalar

    design, penalty = _basis(x, size)

    def fit(log_smoothing: float) -> Gam:
        return _penalised_fit(design, x, y, weights, np.exp(log_smoothing) * (weights @ y) * penalty)

    if size <= 2:
        return fit(0)
    grid = np.arange(-25.0, 12)
    best = grid[np.argmin([fit(point).gcv for point in grid])]
    return fit(minimize_scalar(lambda point: fit(point).gcv, bounds=(best - 1, best + 1), method="bounded").x)


def _basis(x: Array, size: int) -> tuple[Callable[[Array], Array], Array]:
    from scipy.linalg import block_diag, null_space

    centre = x.mean()
    spread = max(x.std(), 1e-9)
    knots = np.unique((x - centre) / spread)
    wiggles = np.empty((knots.size, 0))
    roughness = np.empty((0, 0))
    if size > 2:
        values, vectors = np.linalg.eigh(np.abs(knots[:, None] - knots) ** 3)
        kept = np.argsort(-np.abs(values))[:size]
        free = null_space(np.vander(knots, 2).T @ vectors[:, kept])
        wiggles = vectors[:, kept] @ free
        roughness = free.T @ (values[kept, None] * free)

    def design(points: Array) -> Array:
        scaled = (points - centre) / spread
        line = np.vander(scaled, min(size, 2), increasing=True)
        return np.column_stack([line, np.abs(scaled[:, None] - knots) ** 3 @ wiggles])

    unpenalised = min(size, 2)  # the constant and the slope
    return design, block_diag(np.zeros((unpenalised, unpenalised)), roughness)


def _penalised_fit(design: Callable[[Array], Array], x: Array, y: Array, weights: Array, penalty: Array) -> Gam:
    matrix = design(x)
    mean = (y + y.mean()) / 2
    for _ in range(100):
        weighted = matrix.T * (weights * mean)
        unscaled = np.linalg.inv(weighted @ matrix + penalty)
        coefficients = unscaled @ weighted @ (np.log(mean) + y / mean - 1)
        before = mean
        mean = np.exp(matrix @ coefficients)
        if np.abs(mean / before - 1).max() < 1e-9:
            break
    edf = float(np.trace(unscaled @ weighted @ matrix))
    left = max(y.size - edf, 1e-9)
    deviance = 2 * weights @ (y * np.log(y / mean) - y + mean)
    pearson = weights @ ((y - mean) ** 2 / mean) / left
    dispersion = pearson / (1 + max(-0.9, float(np.mean(y / mean - 1))))
    return Gam(design, coefficients, unscaled, float(dispersion), edf, float(y.size * deviance / left**2))
