"""Maximum likelihood, with intervals from the profile likelihood, since standard errors mislead on its ridges."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from marmam.core import Array
from marmam.plugins.harbour_seal.theta_logistic.inputs import Series

PARAMETERS = ("n_init", "k", "r_max", "theta")
STABLE = 2.0  # where r_max times theta passes this, the stock cycles around K rather than settling
_THETA = 3


@dataclass(frozen=True)
class MaximumLikelihood:
    """`unbounded` says, for each parameter, whether its lower and upper limits are only those of the search."""

    estimate: Array
    limits: Array
    unbounded: Array
    log_likelihood: float
    sd: float
    trajectory: Array


def trajectory(n_init: float, k: float, r_max: float, theta: float, years: int) -> Array:
    """Equation 8, on the log scale."""
    # This is the profiles' inner loop, so core's `theta_logistic` is written out for plain floats.
    path = [math.log(n_init / k)]
    r_max = float(r_max)
    theta = float(theta)
    for _ in range(years - 1):
        path.append(max(path[-1] + r_max * (1 - math.exp(min(theta * path[-1], 50))), -30))
    return np.asarray(k * np.exp(path))


def residuals(series: Series, values: Array) -> Array:
    n_init, k, r_max, theta = values
    fitted = trajectory(n_init, k, r_max, min(theta, STABLE / r_max), series.years.size)[series.rows]
    return np.asarray(np.sqrt(series.weight) * np.log(series.estimate / fitted))


def log_likelihood(series: Series, values: Array) -> float:
    """Return the lognormal log likelihood at its best sd."""
    variance = max(float(np.mean(residuals(series, values) ** 2)), 1e-12)
    return float(np.sum(-0.5 * np.log(2 * np.pi * math.e * variance / series.weight) - np.log(series.estimate)))


def _bounds(series: Series) -> tuple[Array, Array]:
    low = series.estimate.min()
    high = series.estimate.max()
    return np.log([low / 100, low / 10, 0.005, 0.1]), np.log([high * 10, high * 100, 1, 100])


def _minimise(series: Series, start: Array, held: int | None = None) -> tuple[float, Array]:
    """Minimise the squares over log parameters, with one of them held if asked."""
    from scipy.optimize import least_squares

    lower, upper = _bounds(series)
    if held == _THETA:
        upper[2] = min(upper[2], math.log(STABLE) - start[_THETA])
    free = np.arange(4) != held

    def whole(x: Array) -> Array:
        values = start.copy()
        values[free] = x
        return values

    inside = np.clip(start, lower + 1e-9, upper - 1e-9)[free]
    found = least_squares(
        lambda x: residuals(series, np.exp(whole(x))), inside, bounds=(lower[free], upper[free]), ftol=1e-10
    )
    best = whole(found.x)
    best[_THETA] = min(best[_THETA], math.log(STABLE) - best[2])
    return 2 * float(found.cost), best


def maximise(series: Series) -> MaximumLikelihood:
    from scipy.stats import f

    capacities = (series.estimate[-3:].mean(), 1.5 * series.estimate.max())
    starts = [
        np.log([series.estimate[0], *rest]) for rest in itertools.product(capacities, (0.05, 0.12, 0.25), (1, 3, 7))
    ]
    squares, best = min((_minimise(series, start) for start in starts), key=lambda found: found[0])
    freedom = series.rows.size - 4
    threshold = max(squares, 1e-10) * (1 + f.ppf(0.95, 1, freedom) / freedom)
    ends = np.array([[_profile_limit(series, best, i, side, threshold) for side in (0, 1)] for i in range(4)])
    estimate = np.exp(best)
    path = trajectory(estimate[0], estimate[1], estimate[2], estimate[3], series.years.size)
    sd = math.sqrt(squares / series.rows.size)
    return MaximumLikelihood(estimate, np.exp(ends[..., 0]), ends[..., 1], log_likelihood(series, estimate), sd, path)


def _profile_limit(series: Series, best: Array, index: int, side: int, threshold: float) -> tuple[float, bool]:
    """Walk out from the estimate until the fit is too poor, then bisect. Say if the walk reached the search's edge."""
    edge = _bounds(series)[side][index]
    inside = best
    step = 0.02

    def profile(value: float) -> tuple[float, Array]:
        starts = [np.where(np.arange(4) == index, value, start) for start in (inside, best)]
        return min((_minimise(series, start, index) for start in starts), key=lambda found: found[0])

    here = best[index]
    outside = None
    while outside is None or abs(outside - here) > 1e-3:
        trial = (
            (here + outside) / 2 if outside is not None else min(here + step, edge) if side else max(here - step, edge)
        )
        squares, found = profile(trial)
        if squares > threshold:
            outside = trial
        elif trial == edge:
            return edge, True
        else:
            here = trial
            inside = found
            step = min(2 * step, 0.4)
    # An upper limit of theta that the bar on cycles sets is not one that the data set.
    return here, bool(index == _THETA and side and inside[2] + inside[_THETA] > math.log(STABLE) - 1e-3)
