"""Local quadratic logistic regression, as R's locfit does it: tricube weights over the nearest neighbours."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from marmam.core import Array, IntArray

_CUT = 0.8  # locfit halves a cell that is wider than this share of the bandwidth at its ends
_LARGEST_LOGIT = 20.0
_ROUNDING = 1e-9  # of a log likelihood


@dataclass(frozen=True)
class Samples:
    """Binomial samples along one axis."""

    x: Array
    successes: Array
    trials: Array

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Samples) and self._content == other._content

    @property
    def _content(self) -> bytes:
        return np.array([self.x, self.successes, self.trials], float).tobytes()


@dataclass(frozen=True)
class LocalFit:
    """A fit at one point, on the logit scale."""

    value: float
    slope: float
    se: float
    bandwidth: float


def neighbours(samples: Samples, span: float) -> int:
    return int(samples.x.size * span + 1e-12)


@lru_cache(2048)  # each step of a command reads the stock anew
def fit_at(samples: Samples, span: float, point: float) -> LocalFit:
    distance = np.abs(samples.x - point)
    bandwidth = float(np.sort(distance)[neighbours(samples, span) - 1])
    weights = np.clip(1 - (distance / bandwidth) ** 3, 0, None) ** 3
    design = np.vander((samples.x - point) / bandwidth, 3, increasing=True)
    coefficients, variance = _logistic(design, samples, weights)
    # locfit lets no local fit be more precise than one quadratic through all the data.
    _, global_variance = _logistic(design, samples, np.ones(samples.x.size))
    variance = max(variance, global_variance, 0)
    intercept, linear, _ = coefficients
    return LocalFit(intercept, linear / bandwidth, variance**0.5, bandwidth)


def interpolate(samples: Samples, span: float, points: Array | IntArray) -> Array:
    """Return locfit's default logits: cubics through the fits at the ends of cells that it halves as needed.

    Beyond the data, the curve is a global quadratic plus a straight line for what that leaves at the end.
    """
    from scipy.interpolate import CubicHermiteSpline

    first = float(samples.x.min())
    last = float(samples.x.max())
    fits = {end: fit_at(samples, span, end) for end in (first, last)}
    cells = [(first, last)]
    while cells:
        left, right = cells.pop()
        if right - left > _CUT * min(fits[left].bandwidth, fits[right].bandwidth):
            middle = (left + right) / 2
            fits[middle] = fit_at(samples, span, middle)
            cells += [(left, middle), (middle, right)]
    knots = sorted(fits)
    curve = CubicHermiteSpline(knots, [fits[x].value for x in knots], [fits[x].slope for x in knots])
    design = np.vander((samples.x - first) / (last - first), 3, increasing=True)
    coefficients, _ = _logistic(design, samples, np.ones(samples.x.size))
    _, _, quadratic = coefficients
    curvature = quadratic / (last - first) ** 2
    inside = np.clip(points, first, last)
    beyond = points - inside
    return np.asarray(curve(inside) + curve(inside, 1) * beyond + curvature * beyond**2)


def _logistic(design: Array, samples: Samples, weights: Array) -> tuple[Array, float]:
    """Return the weighted maximum likelihood coefficients, and the intercept's sandwich variance."""

    def log_likelihood(coefficients: Array) -> float:
        logits = design @ coefficients
        return float(weights @ (samples.successes * logits - samples.trials * np.logaddexp(0, logits)))

    coefficients = np.zeros(design.shape[1])
    for _ in range(100):
        rate = np.exp(-np.logaddexp(0, -design @ coefficients))
        information = samples.trials * rate * (1 - rate)
        score = design.T @ (weights * (samples.successes - samples.trials * rate))
        bread = np.linalg.pinv(design.T @ (design * (weights * information)[:, None]))
        step = bread @ score
        worse = log_likelihood(coefficients) - _ROUNDING
        while log_likelihood(coefficients + step) < worse and np.abs(step).max() > 1e-12:
            step /= 2
        coefficients = coefficients + step
        # Where none or all are pregnant, the maximum is at infinity.
        if np.abs(step).max() < 1e-10 or abs(coefficients[0]) > _LARGEST_LOGIT:
            break
    return coefficients, float((weights**2 * information) @ (design @ bread[0]) ** 2)
