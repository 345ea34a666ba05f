"""Warm-up: the step size, and a change of variables that makes the posterior roughly round."""

import math

import numpy as np

from marmam.core._contract import Array

_RIDGE = 1e-5
_FIRST_WINDOW = 10
_GROWTH = 1.4
_LAST_SHARE = 0.12


def windows(iterations: int) -> list[int]:
    """Split warm-up into stretches of growing length. The last tunes the step size alone."""
    last = math.ceil(_LAST_SHARE * iterations)
    sizes = []
    left = iterations - last
    size = float(_FIRST_WINDOW)
    while left > 0:
        if left < size * (1 + _GROWTH):  # too few would remain for a longer stretch after this one
            sizes.append(left)
        else:
            sizes.append(round(size))
        left = left - sizes[-1]
        size = size * _GROWTH
    return [*sizes, last]


def rounding_map(draws: Array, gradients: Array, previous: Array) -> Array:
    """Return the matrix L for which x = L y makes y most like a standard normal.

    For a normal, the draws' covariance is the inverse of the gradients'. The geometric mean of those two estimates
    is exact once the draws span the space, long before either is good alone. The idea is nutpie's.
    """
    spread = draws.std(axis=0)
    slope = gradients.std(axis=0)
    if not (spread > 0).all() or not (slope > 0).all():
        return previous
    scale = np.sqrt(spread / slope)
    if len(draws) < _FIRST_WINDOW * 6:
        return np.diag(scale)
    ridge = _RIDGE * np.eye(scale.size)
    of_draws = np.cov(draws / scale, rowvar=False) + ridge
    of_gradients = np.cov(gradients * scale, rowvar=False) + ridge
    root = _power(of_gradients, 0.5)
    inverse_root = _power(of_gradients, -0.5)
    return np.asarray(scale[:, None] * _power(inverse_root @ _power(root @ of_draws @ root, 0.5) @ inverse_root, 0.5))


def _power(symmetric: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(symmetric)
    return np.asarray(vectors * np.maximum(values, _RIDGE**2) ** exponent @ vectors.T)


class StepSize:
    """A step size that is tuned by Hoffman and Gelman's dual averaging, with their constants."""

    def __init__(self, start: float, target: float) -> None:
        self.current = start
        self.settled = start
        self._centre = math.log(2 * start)
        self._target = target
        self._shortfall = 0.0
        self._count = 0

    def learn(self, acceptance: float) -> None:
        self._count += 1
        self._shortfall += (self._target - acceptance - self._shortfall) / (self._count + 10)
        self.current = math.exp(self._centre - self._shortfall * math.sqrt(self._count) / 0.05)
        weight = self._count**-0.75
        self.settled = self.current**weight * self.settled ** (1 - weight)
