"""The regions of a posterior that has several modes, and the maps by which `births_tuned.jags` jumps between them.

When samples contradict each other, the model can give little weight to either set, and each choice is a mode. A chain
that moves one value at a time seldom crosses, because the dates and all the weights must change together. So the
posterior is described as a mixture of normals, and the chain holds a region and a standardised place within it. To
change the region alone is to jump to the matching place in another. Any maps give the same posterior. The method is
Wang, Jones and Meng's Warp-U (2022, J. Am. Stat. Assoc. 117: 835).
"""

from dataclasses import dataclass, replace

import numpy as np

from marmam.core import Array
from marmam.plugins.grey_seal.search import Posterior, search

LITTLE_WEIGHT = 3.0  # a sample with this weight counts for about as much as four pups
_CLEARLY_WEIGHTY = 15.0  # a first glance is rough, so a weight under this gets a second look
_WEIGHTS_OF_TRUST = (0, 2, 6, 20, 60)  # a region starts from the fit in which those samples have at least each of these
_MOST_SAMPLES = 40  # among more than this, a few cannot outweigh the rest
_ROUNDS = 8
_DRAWS_OF_A_REGION = 1500
_FEWEST_DRAWS = 60
_LEAST_SHARE = 1e-6
_WIDENING = 1.2


@dataclass(frozen=True)
class Region:
    """A normal that stands for one part of the posterior.

    At the standardised place u, `theta` is `centre + root u`. The log weights are `w_centre + w_slope u`, with the
    sd `w_scale` around that.
    """

    share: float
    centre: Array
    root: Array
    w_centre: Array
    w_slope: Array
    w_scale: Array

    def place_of(self, theta: Array) -> Array:
        return np.asarray(np.linalg.solve(self.root, (theta - self.centre).T).T)

    def free_weights(self, theta: Array, log_weights: Array) -> Array:
        return np.asarray((log_weights - self.w_centre - self.place_of(theta) @ self.w_slope.T) / self.w_scale)

    @property
    def log_volume(self) -> float:
        return float(np.log(np.diag(self.root)).sum() + np.log(self.w_scale).sum())

    def nearness(self, theta: Array, log_weights: Array) -> Array:
        """Return the log of the region's share times its density, but for a constant."""
        squares = (self.place_of(theta) ** 2).sum(axis=-1) + (self.free_weights(theta, log_weights) ** 2).sum(axis=-1)
        return np.asarray(np.log(self.share) - self.log_volume - squares / 2)


@dataclass(frozen=True)
class Modes:
    """The regions, and values of `theta` for the chains to start at."""

    regions: list[Region]
    points: Array

    def start(self, rng: np.random.Generator) -> dict[str, object]:
        theta = self.points[rng.integers(len(self.points))]
        number = int(np.argmin([np.linalg.norm(region.place_of(theta)) for region in self.regions]))
        region = self.regions[number]
        return {"region": number + 1, "z": region.place_of(theta), "free_w": np.zeros(region.w_centre.size)}


def whole_posterior(posterior: Posterior) -> Region:
    """Return the one region of a posterior with a single mode. Its maps change nothing."""
    size = posterior.start.size
    samples = len(posterior.season.pups)
    return Region(1.0, np.zeros(size), np.eye(size), np.zeros(samples), np.zeros((samples, size)), np.ones(samples))


def regions_as_data(regions: list[Region]) -> dict[str, object]:
    """Return the maps as the JAGS file takes them, with the region as the last index."""
    by_region = {
        "region_centre": [region.centre for region in regions],
        "region_root": [region.root for region in regions],
        "region_w_centre": [region.w_centre for region in regions],
        "region_w_slope": [region.w_slope for region in regions],
        "region_w_scale": [region.w_scale for region in regions],
        "region_inverse": [np.linalg.inv(region.root) for region in regions],
    }
    data = {name: np.stack(arrays, axis=-1) for name, arrays in by_region.items()}
    log_volumes = np.array([region.log_volume for region in regions])
    data["region_volume"] = np.exp(log_volumes - log_volumes.max())
    data["region_share"] = np.array([region.share for region in regions])
    return data | {"n_regions": len(regions)}


def find_modes(posterior: Posterior, rng: np.random.Generator) -> Modes | None:
    """Return the posterior's regions, or None if the model can fit all the samples at once."""
    if len(posterior.season.pups) > _MOST_SAMPLES:
        return None
    if _typical_weights(posterior, rng, points=100, heats=8).min() > _CLEARLY_WEIGHTY:
        return None
    is_set_aside = _typical_weights(posterior, rng, points=400, heats=24) < LITTLE_WEIGHT
    if not is_set_aside.any():
        return None
    regions = []
    points = []
    for weight in _WEIGHTS_OF_TRUST:
        trusting = replace(posterior, least_weights=np.where(is_set_aside, float(weight), 0.0))
        theta = search(trusting, rng, points=200, heats=12)
        log_weights = trusting.draw_log_weights(theta, rng)
        regions.append(_fit_region(theta, log_weights, np.ones(len(theta)), 1 / len(_WEIGHTS_OF_TRUST)))
        points.append(theta)
    for _ in range(_ROUNDS):
        regions = _improve(posterior, regions, rng)
    return Modes(regions, np.concatenate(points))


def _typical_weights(posterior: Posterior, rng: np.random.Generator, *, points: int, heats: int) -> Array:
    theta = search(posterior, rng, points=points, heats=heats)
    return np.asarray(np.exp(np.median(posterior.draw_log_weights(theta, rng), axis=0)))


def _improve(posterior: Posterior, regions: list[Region], rng: np.random.Generator) -> list[Region]:
    """Draw as many points from each region, weigh them by the posterior, and refit each region to those nearest it."""
    size = posterior.start.size
    places = _WIDENING * rng.normal(size=(len(regions), _DRAWS_OF_A_REGION, size))
    theta = np.concatenate([one.centre + own @ one.root.T for one, own in zip(regions, places, strict=True)])
    with np.errstate(all="ignore"):  # a wild point has no weight, and need not be reported
        density = posterior.log_prior(theta) + posterior.log_likelihood(theta)
    is_possible = np.isfinite(density)
    theta = theta[is_possible]
    proposals = []
    for region in regions:
        squares = ((region.place_of(theta) / _WIDENING) ** 2).sum(axis=1)
        proposals.append(-squares / 2 - np.log(np.diag(region.root)).sum())
    importance = _as_shares(density[is_possible] - np.logaddexp.reduce(proposals, axis=0))
    log_weights = posterior.draw_log_weights(theta, rng)
    membership = _as_shares(np.array([region.nearness(theta, log_weights) for region in regions]))

    improved = []
    for members in membership * importance:
        # A few heavy points would shrink the region onto themselves, so the heaviest are given equal weights.
        capped = np.minimum(members, np.sort(members)[-_FEWEST_DRAWS])
        improved.append(_fit_region(theta, log_weights, capped, members.sum()))
    return improved


def _as_shares(logs: Array) -> Array:
    return np.asarray(np.exp(logs - np.logaddexp.reduce(logs, axis=0)))


def _fit_region(theta: Array, log_weights: Array, members: Array, share: float) -> Region:
    """Fit a region that holds this `share` of the posterior to points that count for as much as `members` says."""
    within = members / members.sum()
    centre = within @ theta
    covariance = np.cov(theta, rowvar=False, aweights=within, ddof=0)
    root = np.linalg.cholesky(covariance + 0.005 * np.diag(theta.var(axis=0)))
    places = np.linalg.solve(root, (theta - centre).T).T
    w_centre = within @ log_weights
    w_slope = ((log_weights - w_centre).T * within) @ places
    residuals = log_weights - w_centre - places @ w_slope.T
    return Region(max(share, _LEAST_SHARE), centre, root, w_centre, w_slope, np.sqrt(within @ residuals**2))
