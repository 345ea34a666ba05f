import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from marmam.core import McmcSettings, Verdict
from marmam.core._inference.diagnostics import combine, diagnose_draws, judge
from marmam.core._inference.draws import flatten


def noise(chains=4, draws=1000):
    return np.random.default_rng(1).normal(size=(chains, draws))


def verdict(**draws):
    return judge(diagnose_draws(draws, McmcSettings()), McmcSettings())


def test_independent_draws_converge_whatever_their_scale():
    assert verdict(x=noise(), tiny=1e-20 * noise(), constant=np.ones((4, 1000))).converged


@pytest.mark.parametrize(
    "bad",
    [
        noise() + np.array([[0], [0], [0], [0.6]]),
        noise() * np.array([[1], [1], [1], [3]]),
        noise(1) + np.linspace(0, 2, 1000),
        noise(4, 60),
        noise(4, 3),
        np.where(noise() > 3, np.inf, noise()),
        np.repeat([[1.0], [2.0]], 1000, axis=1),
    ],
    ids=["shifted chain", "wider chain", "lone drifting chain", "short", "three draws", "infinite", "stuck apart"],
)
def test_one_bad_quantity_fails_the_fit_and_is_named(bad):
    judged = verdict(fine=noise(), suspect=bad)
    assert judged.converged is False
    assert "suspect" in judged.message


def test_effective_size_matches_that_of_an_autoregression():
    draws = noise(4, 20_000)
    for i in range(1, draws.shape[1]):
        draws[:, i] += 0.8 * draws[:, i - 1]
    assert verdict(x=draws).ess_bulk == pytest.approx(draws.size * 0.2 / 1.8, rel=0.1)


def test_arrays_are_named_column_major_without_undefined_elements():
    values = np.array([[11.0, 12], [21, np.nan]])[None, None]
    flat = flatten(xr.Dataset({"m": (("chain", "draw", "i", "j"), values)}))
    assert [(name, draws.item()) for name, draws in flat.items()] == [("m[1,1]", 11), ("m[2,1]", 21), ("m[1,2]", 12)]


@pytest.mark.parametrize("failing", ["rhat", "ess_bulk", "ess_tail"])
def test_each_of_the_three_thresholds_fails_a_fit_by_itself(failing):
    draws = noise()
    if failing == "ess_bulk":  # slow in its middle, with tails that come and go at random
        slow = lfilter([0.2], [1, -0.9], np.random.default_rng(2).normal(size=draws.shape))
        draws = np.where(np.abs(draws) > 1.5, 10 * draws, slow)
    if failing == "ess_tail":  # each chain makes its visits to the upper tail in a few long stays
        draws[:, np.arange(1000) % 250 < 12] += 10
    found = diagnose_draws({"x": draws}, McmcSettings()).iloc[0]
    other = found.ess_tail if failing == "ess_bulk" else found.ess_bulk
    assert failing == "rhat" or found[failing] < 0.8 * other

    def converged(margin):
        limits = {"max_rhat": found.rhat + margin / 1e6, "min_ess": 1}
        if failing != "rhat":
            limits = {"max_rhat": 2, "min_ess": int(found[failing]) + (margin < 0)}
        return judge(diagnose_draws({"x": draws}, McmcSettings(**limits)), McmcSettings(**limits)).converged

    assert (converged(1), converged(-1)) == (True, False)


def test_the_verdict_gives_the_worst_of_each_diagnostic():
    draws = {"quick": noise(), "slow": lfilter([1], [1, -0.5], noise()), "constant": np.ones((4, 1000))}
    table, judged = diagnose_draws(draws, McmcSettings()), verdict(**draws)
    assert (judged.rhat, judged.ess_bulk, judged.ess_tail) == (table.rhat.max(), *table.filter(like="ess").min())
    assert list(table.status) == ["ok", "ok", "constant"] and not verdict(constant=draws["constant"]).converged
    assert list(table["mean"]) == pytest.approx([values.mean() for values in draws.values()])
    assert list(table.sd) == pytest.approx([values.std(ddof=1) for values in draws.values()])


@pytest.mark.parametrize("chains", [True, False, None])
@pytest.mark.parametrize("own", [True, False])
def test_either_the_chains_or_the_method_can_fail_a_fit(chains, own):
    assert combine(Verdict(chains, "Chains."), Verdict(own, "Method.")).converged == (own and chains is not False)
    assert combine(Verdict(chains, "Chains."), None).converged is chains


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (3, 201), (2, 9), (1, 64), (2, 12)])
def test_the_diagnostics_are_arvizs(chains, length):
    from arviz_stats.base import array_stats

    series = [lfilter([1], [1, -memory], noise(chains, length)) for memory in (-0.7, 0, 0.5, 0.95, 0.999)]
    values = np.array(
        [
            *series,
            np.exp(series[2]),
            series[3].round(),
            1.0 * (series[2] > series[2].mean()),
            series[1] + np.arange(chains)[:, None],
        ]
    )
    found = diagnose_draws(dict(enumerate(values)), McmcSettings())
    assert list(found.ess_bulk) == pytest.approx(array_stats.ess(values, method="bulk"), rel=1e-9)
    assert list(found.ess_tail) == pytest.approx(array_stats.ess(values, method="tail", prob=(0.05, 0.95)), rel=1e-9)
    assert list(found.mcse_mean) == pytest.approx(array_stats.mcse(values), rel=1e-9)
    assert chains == 1 or list(found.rhat) == pytest.approx(array_stats.rhat(values), rel=1e-9)
