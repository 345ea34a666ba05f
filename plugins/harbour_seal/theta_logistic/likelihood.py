"""Maximum likelihood, with intervals from the profile likelihood, since standard errors mislead on its ridges."""

import itertools
import math
import operator
from dataclasses import dataclass

import numpy as np

from marmam.core import Array
from marmam.plugins.harbour_seal.theta_logistic.inputs import Series

PARAMETERS = ("n_init", "k", "r_max", "theta")
STABLE = 2.0  # where r_max times theta passes this, the stock cycles around K rather than settling
_UPPER = 1  # of the two sides of an interval
R_MAX = PARAMETERS.index("r_max")
THETA = PARAMETERS.index("theta")


@dataclass(frozen=True)
class MaximumLikelihood:
    """A region's best fit, with the 95% limits of its parameters.

    `unbounded` says, for each parameter, whether its lower and upper limits are only those of the search.
    """

    estimate: Array
    limits: Array
    unbounded: Array
    log_likelihood: float
    sd: float
    trajectory: Array


def trajectory(n_init: float, k: float, r_max: float, theta: float, years: int) -> Array:
    """Return the abundance in each year, by Equation 8, which is followed on the log scale."""
    # This is the profiles' inner loop, so core's `theta_logistic` is written out for plain floats.
    path = [math.log(n_init / k)]
    r_max = float(r_max)
    theta = float(theta)
    for _ in range(years - 1):
        crowding = math.exp(min(theta * path[-1], 50))
        path.append(max(path[-1] + r_max * (1 - crowding), -30))
    return np.asarray(k * np.exp(path))


def residuals(series: Series, values: Array) -> Array:
    n_init, k, r_max, theta = values
    fitted = trajectory(n_init, k, r_max, min(theta, STABLE / r_max), series.years.size)[series.rows]
    return np.asarray(np.sqrt(series.weight) * np.log(series.estimate / fitted))


def log_likelihood(series: Series, values: Array) -> float:
    """Return the lognormal log likelihood at its best sd."""
    variance = max(float(np.mean(residuals(series, values) ** 2)), 1e-12)
    of_logs = -0.5 * np.log(2 * np.pi * math.e * variance / series.weight)
    return float(np.sum(of_logs - np.log(series.estimate)))


def _bounds(series: Series) -> tuple[Array, Array]:
    low = series.estimate.min()
    high = series.estimate.max()
    return np.log([low / 100, low / 10, 0.005, 0.1]), np.log([high * 10, high * 100, 1, 100])


def _minimise(series: Series, start: Array, held: int | None = None) -> tuple[float, Array]:
    """Minimise the squares over log parameters, with one of them held if asked."""
    from scipy.optimize import least_squares

    lower, upper = _bounds(series)
    if held == THETA:
        upper[R_MAX] = min(upper[R_MAX], math.log(STABLE) - start[THETA])
    free = np.arange(len(PARAMETERS)) != held

    def whole(x: Array) -> Array:
        values = start.copy()
        values[free] = x
        return values

    inside = np.clip(start, lower + 1e-9, upper - 1e-9)[free]
    found = least_squares(
        lambda x: residuals(series, np.exp(whole(x))), inside, bounds=(lower[free], upper[free]), ftol=1e-10
    )
    best = whole(found.x)
    best[THETA] = min(best[THETA], math.log(STABLE) - best[R_MAX])
    return 2 * float(found.cost), best


def maximise(series: Series) -> MaximumLikelihood:
    from scipy.stats import f

    capacities = (series.estimate[-3:].mean(), 1.5 * series.estimate.max())
    starts = [
        np.log([series.estimate[0], *rest]) for rest in itertools.product(capacities, (0.05, 0.12, 0.25), (1, 3, 7))
    ]
    squares, best = _best_of(series, starts)
    freedom = series.rows.size - len(PARAMETERS)
    threshold = max(squares, 1e-10) * (1 + f.ppf(0.95, 1, freedom) / freedom)
    limits = np.empty((len(best), 2))
    at_edge = np.empty((len(best), 2))
    for index, side in np.ndindex(limits.shape):
        limits[index, side], at_edge[index, side] = _profile_limit(series, best, index, side, threshold)
    estimate = np.exp(best)
    n_init, k, r_max, theta = estimate
    path = trajectory(n_init, k, r_max, theta, series.years.size)
    sd = math.sqrt(squares / series.rows.size)
    return MaximumLikelihood(estimate, np.exp(limits), at_edge, log_likelihood(series, estimate), sd, path)


def _best_of(series: Series, starts: list[Array], held: int | None = None) -> tuple[float, Array]:
    """Return the least sum of squares from any of the starts, and where it is."""
    fits = [_minimise(series, start, held) for start in starts]
    return min(fits, key=operator.itemgetter(0))


def _profile_limit(series: Series, best: Array, index: int, side: int, threshold: float) -> tuple[float, bool]:
    """Walk out from the estimate until the fit is too poor, then bisect. Say if the walk reached the search's edge."""
    edge = _bounds(series)[side][index]
    inside = best
    step = 0.02

    def profile(value: float) -> tuple[float, Array]:
        starts = [np.where(np.arange(len(PARAMETERS)) == index, value, start) for start in (inside, best)]
        return _best_of(series, starts, index)

    here = best[index]
    outside = None
    while outside is None or abs(outside - here) > 1e-3:
        if outside is not None:
            trial = (here + outside) / 2
        elif side == _UPPER:
            trial = min(here + step, edge)
        else:
            trial = max(here - step, edge)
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
    _, _, log_r_max, log_theta = inside
    nearly_cycles = log_r_max + log_theta > math.log(STABLE) - 1e-3
    return here, bool(index == THETA and side == _UPPER and nearly_cycles)
