import numpy as np
import pytest

from marmam import core


def test_a_thin_tilted_normal_gives_its_own_mean_and_covariance():
    mean, covariance = np.array([3, -1]), np.array([[1, 0.00999], [0.00999, 1e-4]])
    found = core.find_optimum(
        lambda x: np.einsum("pi,ij,pj->p", x - mean, np.linalg.inv(covariance), x - mean) / 2, np.zeros((1, 2))
    )
    assert found.verdict.converged and found.x == pytest.approx(mean, abs=1e-4)
    assert found.covariance == pytest.approx(covariance, rel=1e-3)
    assert found.estimates(np.exp).sd[0] == pytest.approx(np.exp(3), rel=1e-3)
    assert found.draws(lambda x: 2 * x, np.random.default_rng(1), 20_000).std(axis=0) == pytest.approx(
        [2, 0.02], rel=0.02
    )


def test_a_surface_with_no_bottom_is_not_converged():
    assert (
        core.find_optimum(lambda x: x[:, 0] ** 2 - np.log1p(x[:, 1] ** 2), np.ones((1, 2))).verdict.converged is False
    )
