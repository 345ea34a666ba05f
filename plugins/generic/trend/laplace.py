"""The trend's posterior, by Laplace's approximation.

Given the four sds, the log sizes are normal but for the counts' likelihood, whose peak and curvature stand in for it.
The sites are independent once the curve that they share is known, so each needs only a matrix of years by years.
"""

from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.plugins.generic.trend.inputs import Counts

LEVEL_SD = 2.0
DRIFT_SD = 0.1
# The half-normal scales of the shared walk's steps, the spread of the sites' slopes, their own steps, and the extra CV.
SCALES = {"shared_sd": 0.05, "slope_sd": 0.05, "site_sd": 0.1, "extra_cv": 0.3}
_FEWEST_ANIMALS = 0.5  # the centre of the level's prior, at a site where none was ever seen
_MOST_STEPS = 100
_SMALLEST_GAIN = 1e-7


class Peak(NamedTuple):
    """The most likely log sizes for one set of sds, and the curvature there. Arrays are by site, then by year."""

    log_posterior: float  # of the sds' logs, with all else integrated out
    log_size: Array
    of_site: Array  # (year, term): a site's curve from its standard normal level, slope and steps
    of_all: Array  # (year, term): the shared curve from the standard normal drift and steps
    root_weight: Array
    targets: Array  # what the counts say of the log sizes, over their priors' centres, times `root_weight`
    inverse: Array  # of the identity plus each site's weighted covariance
    shared_precision: Array


class Drawn(NamedTuple):
    """A block of draws from the posterior, for one set of sds."""

    log_size: Array  # (site, year, draw)
    drift: Array
    slopes: Array  # (site, draw): the drift and the site's own slope together


class Posterior:
    """The posterior of the sites' log sizes, for any values of the sds.

    `removed` is each year's change in log size from the catches of the years before it.
    """

    def __init__(self, counts: Counts, removed: Array) -> None:
        self._count = counts.rows["count"].to_numpy()
        self._cv = counts.rows.cv.to_numpy()
        self._shape = (len(counts.sites), counts.years.size)
        self._cells = np.ravel_multi_index((counts.site_of, counts.year_of), self._shape)
        site_means = counts.rows.groupby("site")["count"].mean().loc[counts.sites].to_numpy()
        self._centre = np.log(np.maximum(site_means, _FEWEST_ANIMALS))[:, None] + removed
        self._start = self._centre
        self.names = list(SCALES) if len(counts.sites) > 1 else ["shared_sd", "extra_cv"]
        self.scales = np.array([SCALES[name] for name in self.names])

    def _likelihood(self, log_size: Array, extra_cv: float) -> tuple[float, Array, Array]:
        """Return the log likelihood, and by site and year its slope and its curvature."""
        from scipy.special import betaln

        x = log_size.ravel()[self._cells]
        count = self._count
        size = extra_cv**-2
        mean = np.exp(np.minimum(x, 40))
        # A count is negative binomial.
        value = -betaln(count + 1, size) - np.log(count + size) - size * np.log1p(mean / size)
        value += count * (x - np.log(size + mean))
        slope = size * (count - mean) / (size + mean)
        curvature = size * mean * (size + count) / (size + mean) ** 2
        # An estimate with an error is lognormal, with the size as its mean.
        has_error = ~np.isnan(self._cv)
        variance = np.log1p(self._cv[has_error] ** 2 + extra_cv**2)
        gap = np.log(count[has_error]) - x[has_error] + variance / 2
        value[has_error] = -(gap**2 / variance + np.log(variance)) / 2
        slope[has_error] = gap / variance
        curvature[has_error] = 1 / variance

        def by_cell(values: Array) -> Array:
            return np.bincount(self._cells, values, log_size.size).reshape(self._shape)

        return float(value.sum()), by_cell(slope), by_cell(curvature)

    def peak(self, log_sds: Array) -> Peak:
        """Climb by Newton's method, from wherever the last climb ended."""
        sds = dict.fromkeys(SCALES, 0.0) | dict(zip(self.names, np.exp(log_sds), strict=True))
        t = np.arange(self._shape[1], dtype=float)
        steps = np.tril(np.ones((t.size, t.size)))[:, 1:]
        of_all = np.column_stack([DRIFT_SD * t, sds["shared_sd"] * steps])
        of_site = np.column_stack([np.full(t.size, LEVEL_SD), sds["slope_sd"] * t, sds["site_sd"] * steps])
        covariance = of_site @ of_site.T

        log_size = self._start
        for _ in range(_MOST_STEPS):
            _, slope, curvature = self._likelihood(log_size, sds["extra_cv"])
            root = np.sqrt(curvature)
            targets = root * (log_size - self._centre) + slope / np.maximum(root, 1e-150)
            spread = np.eye(t.size) + root[:, :, None] * covariance * root[:, None, :]
            inverse = np.linalg.inv(spread)
            weighted = np.einsum("si,sij,sj->ij", root, inverse, root)
            shared_precision = np.eye(of_all.shape[1]) + of_all.T @ weighted @ of_all
            peak = Peak(0, log_size, of_site, of_all, root, targets, inverse, shared_precision)
            shared, own = _most_likely(peak, targets[:, :, None])
            step = self._centre + (of_all @ shared + of_site @ own)[:, :, 0] - log_size
            longest = np.abs(step).max()
            log_size = log_size + step / max(longest, 1)  # far from the peak, a whole step can overshoot
            if longest < 1 and (curvature * step**2).sum() < _SMALLEST_GAIN:
                break
        self._start = log_size

        log_likelihood, _, _ = self._likelihood(log_size, sds["extra_cv"])
        log_prior = -((shared**2).sum() + (own**2).sum()) / 2
        log_determinant = np.linalg.slogdet(spread).logabsdet.sum() + np.linalg.slogdet(shared_precision).logabsdet
        of_sds = (log_sds - (np.exp(log_sds) / self.scales) ** 2 / 2).sum()
        return peak._replace(log_posterior=log_likelihood + log_prior - log_determinant / 2 + of_sds, log_size=log_size)

    def draw(self, peak: Peak, count: int, rng: np.random.Generator) -> Drawn:
        """Draw from the priors, and move each draw by what the counts would say of its own error."""
        sites, years = self._shape
        shared = rng.standard_normal((peak.of_all.shape[1], count))
        own = rng.standard_normal((sites, peak.of_site.shape[1], count))
        from_priors = peak.root_weight[:, :, None] * (peak.of_all @ shared + peak.of_site @ own)
        gaps = peak.targets[:, :, None] - from_priors - rng.standard_normal((sites, years, count))
        shared_move, own_move = _most_likely(peak, gaps)
        shared += shared_move
        own += own_move
        log_size = self._centre[:, :, None] + peak.of_all @ shared + peak.of_site @ own
        drift = DRIFT_SD * shared[0]
        slope_sd = peak.of_site[1, 1]
        return Drawn(log_size, drift, drift + slope_sd * own[:, 1])


def _most_likely(peak: Peak, targets: Array) -> tuple[Array, Array]:
    """Return the standard normal terms, shared and by site, that best meet some (site, year, draw) of targets."""
    root = peak.root_weight[:, :, None]
    pull = (root * (peak.inverse @ targets)).sum(axis=0)
    shared = np.linalg.solve(peak.shared_precision, peak.of_all.T @ pull)
    left = targets - root * (peak.of_all @ shared)
    return shared, peak.of_site.T @ (root * (peak.inverse @ left))
