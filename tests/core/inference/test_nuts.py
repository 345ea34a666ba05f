"""The NUTS runner, on posteriors that are known exactly."""

import sys

import numpy as np
import pytest

from marmam import core
from marmam.core._basics.checkpoints import Checkpoints
from marmam.core._inference.nuts.kernel import Kernel
from marmam.core._inference.nuts.tuning import rounding_map, windows

COVARIANCE = np.array([[1e4, 0.999], [0.999, 1e-4]])


def context(cores=2, **settings):
    return core.Context(settings=core.NutsSettings(**settings), cores=cores)


def ridge():
    import numpyro
    from numpyro import distributions

    numpyro.sample("x", distributions.MultivariateNormal(np.array([5.0, 1.0]), COVARIANCE))
    rate = numpyro.sample("rate", distributions.Gamma(2, 1))
    numpyro.sample("counts", distributions.Poisson(rate), obs=np.array([3, 5, 4]))
    numpyro.deterministic("doubled", 2 * rate)


def test_it_extends_until_converged_and_the_cores_change_nothing():
    one, two = (context(cores, iter=320, burnin=300, min_ess=1000) for cores in (1, 2))
    first, second = (core.sample_nuts(c, ridge, ["x", "doubled"], dims={"x": ["axis"]}) for c in (one, two))
    posterior = first["posterior"]
    assert posterior.equals(second["posterior"])
    assert posterior.sizes["draw"] > 200 and one.verdict.converged
    np.testing.assert_allclose(np.cov(core.pooled(posterior["x"]).T), COVARIANCE, rtol=0.15)
    # The rate's posterior is a gamma with shape 14 and rate 4.
    assert posterior["doubled"].mean() == pytest.approx(7, abs=4 * 1.87 / 1000**0.5)
    assert first["sample_stats"]["n_steps"].mean() < 10


def test_a_broken_fit_resumes_to_the_same_draws(tmp_path, monkeypatch):
    def run(resume):
        given = context(chains=2, iter=120, extend=False)
        given.host.checkpoints = Checkpoints(tmp_path, "a fit", resume)
        return core.sample_nuts(given, ridge, ["x"])["posterior"]

    unbroken, moves, move = run(False), [], Kernel.move
    max(tmp_path.iterdir(), key=lambda path: path.stat().st_mtime_ns).write_bytes(b"cut short")
    monkeypatch.setattr(Kernel, "move", lambda *arguments: moves.append(1) or move(*arguments))
    assert run(True).equals(unbroken)
    assert len(moves) == 2 + 60  # both chains' starts, and one chain's draws


def test_divergences_fail_the_verdict():
    def cliff():
        import numpyro
        from numpyro import distributions

        numpyro.factor("cliff", -1e5 * (numpyro.sample("x", distributions.Normal()) > 0))

    given = context(iter=200, extend=False)
    core.sample_nuts(given, cliff, ["x"], inits=lambda rng: {"x": -rng.uniform()})
    assert given.verdict.converged is False
    assert "diverged" in given.verdict.message


def test_impossible_data_are_reported():
    def impossible():
        import numpyro
        from numpyro import distributions

        numpyro.factor("never", -np.inf + numpyro.sample("x", distributions.Normal()))

    with pytest.raises(core.MarmamError, match="Chain 1 could not start"):
        core.sample_nuts(context(), impossible, ["x"])


def test_few_draws_and_their_gradients_give_a_normals_covariance():
    rng = np.random.default_rng(1)
    root = np.eye(50) + rng.normal(0, 0.1, (50, 50))
    draws = rng.normal(size=(80, 50)) @ root.T
    matrix = rounding_map(draws, draws @ np.linalg.inv(root @ root.T), np.eye(50))
    np.testing.assert_allclose(matrix @ matrix.T, root @ root.T, atol=0.01)


@pytest.mark.parametrize("iterations", [0, 1, 37, 500])
def test_warm_up_uses_every_iteration(iterations):
    assert sum(windows(iterations)) == iterations


@pytest.mark.parametrize("missing", ["jax", "numpyro"])
def test_without_numpyro_the_error_says_how_to_install_it(missing, monkeypatch):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(core.MarmamError, match=f"NUTS needs NumPyro .*{missing}.* Install it with: .*numpyro"):
        core.sample_nuts(context(), ridge, ["x"])
