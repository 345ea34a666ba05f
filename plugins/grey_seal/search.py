"""A rough sample of one season's posterior, which shows where its modes lie before any chain is run.

The samples' weights are integrated out on a grid, and a cloud of points is cooled from the prior to the posterior.
The result only guides the chains. An error here can cost time, but cannot change their posterior.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from marmam.core import Array
from marmam.plugins.grey_seal.priors import DurationPriors
from marmam.plugins.grey_seal.process import DIRICHLET_FLOOR, Curves
from marmam.plugins.grey_seal.seasons import Season
from marmam.plugins.grey_seal.settings import BirthsSettings

_LOG_WEIGHTS = np.arange(-3.0, 9.5)
_WEIGHT_PRIOR_RATE = 0.001
_MOVES_AT_EACH_HEAT = 6


@dataclass(frozen=True)
class Posterior:
    """The density of `theta`, as `births_tuned.jags` defines it. Points are in rows.

    Attributes:
        least_weights: The least weight that each sample is made to have. That shows where the fit goes if the sample is
            trusted.
    """

    season: Season
    priors: DurationPriors
    settings: BirthsSettings
    least_weights: Array | float = 0.0

    @property
    def start(self) -> Array:
        """A likely `theta`: first birth, mean birth date, log sd of births, log durations, log shapes."""
        return np.array([0, 16, np.log(7), *np.log(self.priors.mean_days), *np.log(self.priors.shape_mean)])

    @property
    def scale(self) -> Array:
        """A rough sd of each element of `theta`."""
        of_births = [2, 3, 0.25]
        of_durations = np.full(self.priors.rate_mean.size, 0.25)
        of_shapes = np.full(self.priors.shape_mean.size, 0.1)
        return np.concatenate([of_births, of_durations, of_shapes])

    def curves(self, theta: Array) -> Curves:
        stages = self.priors.rate_mean.size
        first_birth, mean_birth, log_sd = theta[:, :3].T
        mean = np.maximum(mean_birth - first_birth, 1e-6)
        variance = np.exp(2 * log_sd)
        duration = np.exp(theta[:, 3 : 3 + stages])
        shape = np.exp(theta[:, 3 + stages :])
        return Curves(first_birth, mean**2 / variance, mean / variance, duration, shape / duration)

    def log_prior(self, theta: Array) -> Array:
        from scipy import stats

        settings = self.settings
        priors = self.priors
        curves = self.curves(theta)
        shape = np.exp(theta[:, 3 + priors.rate_mean.size :])
        density = -0.5 * (curves.shift / settings.first_birth_sd) ** 2 + 2 * np.log(curves.birth_rate)
        density += _gamma_on_log_scale(shape, priors.shape_mean, priors.shape_var)
        density += _gamma_on_log_scale(curves.rate, priors.rate_mean, priors.rate_var)
        if priors.lactation:
            nursing = slice(settings.lactation_stages)
            mean = curves.duration[:, nursing].sum(axis=1)
            variance = (curves.duration / curves.rate)[:, nursing].sum(axis=1)
            if settings.lactation_term == "gamma":
                density += stats.gamma.logpdf(settings.lactation_days, mean**2 / variance, scale=variance / mean)
            else:
                density += stats.norm.logpdf(settings.lactation_days, mean, settings.lactation_sd)
        has_its_shape = (curves.birth_shape >= 1) & (curves.birth_shape <= 30)
        has_its_rate = (curves.birth_rate >= 0.001) & (curves.birth_rate <= 7)
        return np.where(has_its_shape & has_its_rate, density, -np.inf)

    def by_weight(self, theta: Array) -> Array:
        """Return (weight, point, sample): the log of a sample's likelihood times its weight's prior."""
        from scipy.special import gammaln

        pups = self.season.pups
        weights = np.exp(_LOG_WEIGHTS)[:, None, None]
        shares = self.curves(theta).shares(self.season.days(self.season.dates))
        alpha = weights[..., None] * shares + DIRICHLET_FLOOR
        whole = weights + DIRICHLET_FLOOR * pups.shape[1]
        of_stages = (gammaln(alpha + pups) - gammaln(alpha)).sum(axis=-1)
        of_totals = gammaln(whole) - gammaln(whole + pups.sum(axis=1))
        prior = np.where(weights >= self.least_weights, np.log(weights) - _WEIGHT_PRIOR_RATE * weights, -np.inf)
        return np.asarray(of_stages + of_totals + prior)

    def log_likelihood(self, theta: Array) -> Array:
        return np.asarray(np.logaddexp.reduce(self.by_weight(theta), axis=0).sum(axis=1))

    def draw_log_weights(self, theta: Array, rng: np.random.Generator) -> Array:
        """Return (point, sample): a draw of each sample's log weight."""
        by_weight = self.by_weight(theta)
        chosen = (by_weight + rng.gumbel(size=by_weight.shape)).argmax(axis=0)
        return np.asarray(_LOG_WEIGHTS[chosen] + rng.uniform(-0.5, 0.5, chosen.shape))


def _gamma_on_log_scale(values: Array, mean: Array, variance: Array) -> Array:
    return np.asarray(((mean * np.log(values) - values) * mean / variance).sum(axis=1))


def search(posterior: Posterior, rng: np.random.Generator, *, points: int, heats: int) -> Array:
    """Return values of `theta` that are spread over the bulk of the posterior, by sequential Monte Carlo."""
    theta = posterior.start + posterior.scale * rng.normal(size=(points, posterior.start.size))
    with np.errstate(all="ignore"):  # a wild proposal is rejected, and need not be reported
        theta = theta[np.isfinite(posterior.log_prior(theta))]
        likelihood = posterior.log_likelihood(theta)
        for heat, next_heat in itertools.pairwise(np.linspace(0, 1, heats + 1) ** 2):
            chances = np.exp((next_heat - heat) * (likelihood - likelihood.max()))
            kept = rng.choice(len(theta), points, p=chances / chances.sum())
            theta = theta[kept]
            likelihood = likelihood[kept]
            for _ in range(_MOVES_AT_EACH_HEAT):
                theta, likelihood = _move(posterior, theta, likelihood, next_heat, rng)
    return theta


def _move(
    posterior: Posterior, theta: Array, likelihood: Array, heat: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Take one Metropolis step from each point, along the difference between two others."""
    difference = rng.permutation(theta) - rng.permutation(theta)
    proposed = theta + 0.4 * difference + 0.02 * posterior.scale * rng.normal(size=theta.shape)
    proposed_likelihood = posterior.log_likelihood(proposed)
    gain = heat * (proposed_likelihood - likelihood) + posterior.log_prior(proposed) - posterior.log_prior(theta)
    accepted = np.log(rng.uniform(size=len(theta))) < gain
    return np.where(accepted[:, None], proposed, theta), np.where(accepted, proposed_likelihood, likelihood)
