"""A smooth curve through the logs of one region's surveys, under each of several assumptions. No number is random.

With `age` the years before the last survey, the curve is

    log = level - growth * age + bend(age) - step * [before the step] + error

All its unknowns are normal, so each assumption's posterior and marginal likelihood have a closed form.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from marmam.core._contract import Array

_LEVEL_SD = 10
_GROWTH_SD = 0.05
_STEP_MEAN = 0.6
_STEP_SD = 0.25
_RULED_OUT = -1e12  # as a log likelihood
# The values that are averaged over, each with its prior.
_EXTRA_ERRORS = {0.02: 0.5, 0.1: 0.3, 0.2: 0.15, 0.4: 0.05}
_BENDS = {0.001: 0.6, 0.004: 0.25, 0.016: 0.15}


class Gap(NamedTuple):
    """Two successive surveyed years of one series, between which its method may have changed."""

    series: str
    before: int
    after: int


@dataclass(frozen=True)
class Normals:
    """Several normal distributions, as arrays of one shape."""

    mean: Array
    variance: Array

    def mixed(self, weights: Array) -> Self:
        """Return the mean and the variance of their mixture along the first axis, where the `weights` add up to 1."""
        mean = (weights * self.mean).sum(axis=0)
        variance = (weights * (self.variance + (self.mean - mean) ** 2)).sum(axis=0)
        return type(self)(mean, variance)


@dataclass(frozen=True)
class Curves:
    """One region's curves. Each array has a row for each extra error and bend, and a column for each place of a step.

    Attributes:
        gaps: The places of a step. The first column has no step, and each later one has it in one of these.
        log_weight: The log of the marginal likelihood, times the prior of the extra error and the bend.
        growth: The yearly change in the log at the last survey.
        level: The log of the chosen series at the last survey.
    """

    gaps: list[Gap]
    log_weight: Array
    growth: Normals
    level: Normals


def fit_curves(surveys: pd.DataFrame, level_of: str) -> Curves:
    """Fit the curves to some `surveys`, which have the columns year, series, log and variance.

    `level_of` names the series whose level is wanted.
    """
    years = surveys.year.to_numpy()
    series = surveys.series.to_numpy()
    variance = surveys.variance.to_numpy()
    ages = (years.max() - years).astype(float)
    last_log = surveys.log.iloc[-1]
    logs = surveys.log.to_numpy() - last_log
    names = [level_of, *(name for name in dict.fromkeys(series) if name != level_of)]
    in_series = series[:, None] == np.array(names)
    gaps = []
    for name in names:
        gaps += [Gap(name, int(one), int(later)) for one, later in itertools.pairwise(np.unique(years[series == name]))]
    is_before = np.zeros((len(surveys), 1 + len(gaps)))
    for column, gap in enumerate(gaps, start=1):
        is_before[:, column] = (series == gap.series) & (years <= gap.before)
    unit_bend = _unit_bend(ages)

    log_weights = []
    means = []
    variances = []
    for (extra, extra_prior), (bend, bend_prior) in itertools.product(_EXTRA_ERRORS.items(), _BENDS.items()):
        # Each column is scaled so that its coefficient has a standard normal prior.
        design = np.column_stack([-_GROWTH_SD * ages, _LEVEL_SD * in_series, bend * unit_bend])
        log_likelihood, coefficients = _regress(logs, variance + extra**2, design, is_before)
        log_weights.append(log_likelihood + np.log(extra_prior * bend_prior))
        means.append(coefficients.mean)
        variances.append(coefficients.variance)
    growth_mean, level_mean = np.stack(means, axis=1)
    growth_variance, level_variance = np.stack(variances, axis=1)
    return Curves(
        gaps=gaps,
        log_weight=np.array(log_weights),
        growth=Normals(_GROWTH_SD * growth_mean, _GROWTH_SD**2 * growth_variance),
        level=Normals(last_log + _LEVEL_SD * level_mean, _LEVEL_SD**2 * level_variance),
    )


def _unit_bend(ages: Array) -> Array:
    """Return a row for each age, whose product with standard normals is an integrated random walk with q = 1."""
    distinct, row_of = np.unique(ages, return_inverse=True)
    younger = np.minimum.outer(distinct, distinct)
    older = np.maximum.outer(distinct, distinct)
    covariance = younger**3 / 3 + (older - younger) * younger**2 / 2
    values, vectors = np.linalg.eigh(covariance)
    root: Array = vectors * np.sqrt(np.maximum(values, 0))
    return root[row_of]


def _regress(logs: Array, variance: Array, design: Array, is_before: Array) -> tuple[Array, Normals]:
    """Return, for each column of `is_before`, the log marginal likelihood and the first two coefficients' posterior.

    The regression is solved once with no step. A step adds one term to it, whose effect is then worked out for all of
    its places at once.
    """
    weighted = design / variance[:, None]
    precision = np.eye(design.shape[1]) + design.T @ weighted
    covariance = np.linalg.inv(precision)
    to_coefficients = covariance @ weighted.T

    def unexplained(values: Array) -> Array:
        """Multiply each column by the inverse of the surveys' covariance with no step."""
        return np.asarray((values - design @ (to_coefficients @ values)) / variance[:, None])

    raised = logs[:, None] + _STEP_MEAN * is_before
    of_the_step = unexplained(is_before)
    information = 1 / _STEP_SD**2 + (is_before * of_the_step).sum(axis=0)
    score = (raised * of_the_step).sum(axis=0)
    squares = (raised * unexplained(raised)).sum(axis=0) - score**2 / information
    log_determinant = np.log(variance).sum() + np.linalg.slogdet(precision).logabsdet
    log_likelihood = -0.5 * (squares + log_determinant + np.log(information * _STEP_SD**2))
    # A normal prior reaches below 0, so precise surveys could pass a crash off as a change of method.
    step = _STEP_MEAN - score / information
    step_sd = 1 / np.sqrt(information)
    log_likelihood[step < -step_sd] = _RULED_OUT

    first_two = to_coefficients[:2]
    moved_by_step = first_two @ is_before
    mean = first_two @ raised - moved_by_step * score / information
    variances = np.diag(covariance)[:2, None] + moved_by_step**2 / information
    return log_likelihood, Normals(mean, variances)
