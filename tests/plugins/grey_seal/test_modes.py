"""Southwest Nova Scotia, whose samples contradict each other."""

import numpy as np
import pytest
from scipy import stats

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.jags import sample
from marmam.plugins.grey_seal import fitting
from marmam.plugins.grey_seal.inputs import DATA
from marmam.plugins.grey_seal.modes import Region, find_modes, regions_as_data, whole_posterior
from marmam.plugins.grey_seal.priors import duration_priors
from marmam.plugins.grey_seal.search import Posterior
from marmam.plugins.grey_seal.seasons import split_seasons

COLONY = {"colony": "Southwest Nova Scotia"}


def posterior_of(**settings):
    context = assemble("grey-seal", example="canada-2021", settings=settings).open(cores=1, progress=False)
    priors = duration_priors(context)
    (season,) = split_seasons(context, priors.mean_days)
    return context, Posterior(season, priors, context.settings)


def test_short_chains_cross_to_the_late_mode_and_the_samples_are_named():
    run = core.fit("grey-seal", example="canada-2021", seed=2, settings=COLONY | {"max_iter": 4000}, figures=False)
    assert run.verdict.converged
    # Importance sampling, with the weights integrated out, gives a 4 to 5% chance of a date after 23 December.
    is_late = run.posterior()["posterior"]["day_50"] > 13.5
    assert float(is_late.mean()) == pytest.approx(0.045, abs=0.012)
    assert (is_late.mean("draw") > 0.02).all()
    assert run.table("birth_dates").query("percent == 50").upper.item().day in (25, 26, 27)
    (warning,) = run.warnings
    assert "contradict each other" in warning
    assert "12 Jan 2021" in warning
    assert "19 Jan 2021" in warning
    assert "13 Jan" not in warning


def test_a_colony_whose_samples_agree_has_one_region():
    _, pictou = posterior_of(colony="Pictou Island")
    assert find_modes(pictou, np.random.default_rng(1)) is None


def test_the_regions_share_each_point_and_their_maps_change_no_density():
    context, rough = posterior_of(**COLONY, chains=1, iter=2, extend=False)
    rng = np.random.default_rng(1)
    theta = rough.start
    log_weights = np.array([4.0, 2, 1, 3, 2, 5])
    regions = []
    for share in (0.7, 0.3):
        root = np.diag(rough.scale) + np.tril(rng.normal(0, 0.02, (9, 9)))
        maps = (log_weights + rng.normal(0, 0.3, 6), rng.normal(0, 0.2, (6, 9)), rng.uniform(0.8, 1.2, 6))
        regions.append(Region(share, theta + rng.normal(0, 0.03, 9), root, *maps))

    def density(regions, number):
        """Return the density of the point in one region's variables, less its Jacobian and the constants."""
        region = regions[number]
        data = fitting.jags_data(rough.season, rough.priors, rough.settings) | regions_as_data(regions)
        data |= {"centre": np.zeros(9), "root": np.eye(9), "region": number + 1}
        data |= {"z": region.place_of(theta), "free_w": region.free_weights(theta, log_weights)}
        drawn = sample(context, DATA.parent / "births_tuned.jags", data, ["theta", "w", "deviance"])
        np.testing.assert_allclose(drawn["theta"][0, 0], theta, atol=1e-9)
        np.testing.assert_allclose(drawn["w"][0, 0], np.exp(log_weights))
        volumes = np.array([np.linalg.det(one.root) * one.w_scale.prod() for one in regions])
        constant = stats.poisson.logpmf(0, 1) if len(regions) > 1 else 0
        return -drawn["deviance"][0, 0].item() / 2 - np.log(volumes[number] / volumes.sum()) - constant

    whole = density([whole_posterior(rough)], 0)
    shares = np.exp([density(regions, number) - whole for number in (0, 1)])
    assert shares.sum() == pytest.approx(1)
    assert shares.min() > 0.01
