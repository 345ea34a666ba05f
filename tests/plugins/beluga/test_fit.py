"""A short fit, through to its projection. The full-length ones are in test_paper.py."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.plugins.beluga.advice import current_capacity, productivity_peak
from marmam.plugins.beluga.equilibrium import growth_rate
from marmam.plugins.beluga.history import follow, parameters_of
from marmam.plugins.beluga.population import describe
from marmam.plugins.beluga.posterior import read_values
from marmam.plugins.beluga.process import Conditions, vital_rates
from marmam.plugins.beluga.settings import ProjectionSettings
from marmam.plugins.beluga.stock import read_stock
from support import untranslated


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = {"chains": 2, "iter": 200, "burnin": 140, "extend": False, "max_tree_depth": 6}
    return core.fit("beluga", example="simulated", settings=settings, out=tmp_path_factory.mktemp("beluga") / "run")


def test_a_short_fit_finds_the_stock_and_says_that_it_has_not_converged(run):
    assert run.verdict.converged is False and "diverged" in run.verdict.message
    assert run.record["caveats"][0].startswith("Simulated")
    last = run.table("abundance").iloc[-1]
    assert last.lower < 3490 < last.upper < 3 * last.lower
    assert len(run.table("parameters")) == 23
    assert len(run.table("influence")) == len(run.table("predictive_checks")) == 8
    assert {"log_likelihood", "posterior_predictive", "observed_data", "sample_stats"} <= set(run.posterior().children)


def test_a_future_that_repeats_a_year_is_one_more_step_of_the_fit(run):
    def stock_to(year):
        return read_stock(
            assemble("beluga", example="simulated", settings={"last_year": year}).open(cores=1, progress=False)
        )

    stock, posterior = stock_to(2022), run.posterior()["posterior"].to_dataset().isel(chain=[0], draw=[0])
    values, fitted = read_values(stock, posterior), xr.DataTree.from_dict({"posterior": posterior})
    whales = describe(assemble("beluga", example="simulated").open(cores=1, progress=False), fitted)
    forecast = core.Forecast(
        core.Context(settings=ProjectionSettings(resample_from=2022, effects_from=2022, replicates=100)), whales
    )
    longer = stock_to(2023)
    vars(longer)["standardised"] = stock.standardised.iloc[[*range(44), 43]]
    repeated = {
        name: np.hstack([values[name], values[name][:, -1:]]) for name in ("epsilon_d", "epsilon_a", "epsilon_z")
    }
    unhunted, hunted = (forecast.simulate([quota], {}) for quota in (0, 50))
    np.testing.assert_allclose(unhunted.abundance, follow(longer, values | repeated).abundance[-1, 0])
    # A whale that is taken might have died anyway, and a pregnant one takes her calf with her.
    assert hunted.taken == pytest.approx(50, rel=1e-3) and 45 < (unhunted.abundance - hunted.abundance).mean() < 60


def test_a_quota_comes_only_with_a_rule(run, no_drawing):
    bare = core.project(run, settings={"replicates": 100, "years": 10})
    assert not untranslated(bare)
    assert "tac" not in bare.table_names and bare.table("projection").year.max() == 2032
    assert bare.table("zones").probability.sum() == pytest.approx(1) and bare.table("decline")["median"].item() < 100
    ruled = core.project(run, settings={"replicates": 100, "rule": "equilibrium", "scenario_years": 5})
    assert {"tac", "risk", "projection", "scenarios", "scenario_projection"} <= set(ruled.table_names)


def test_scenarios_share_their_random_numbers_and_take_a_users_own(run, no_drawing):
    own = pd.DataFrame(
        {"scenario": ["No change", "As 2", "Doom"], "Temperature": [0, 20, 0], "base_hazard": [0, None, 1000]}
    )
    table = core.project(run, settings={"replicates": 300}, data={"scenarios": own}).table("scenarios")
    mean = table.mean_n
    assert (mean[7], mean[8]) == (mean[0], mean[2])
    assert mean[3] > mean[5] > mean[0] > mean[6] > mean[4]
    assert table.p_quasi_extinction[9] == 1 and table.notna().all().all()
    with pytest.raises(core.InputError, match="Did you mean 'base_hazard'"):
        core.project(run, data={"scenarios": own.rename(columns={"base_hazard": "base_hazrd"})})


def test_future_effects_come_from_every_year_that_has_them(run):
    stock = read_stock(context := assemble("beluga", example="simulated").open(cores=1, progress=False))
    posterior = run.posterior()["posterior"].to_dataset().isel(chain=[0], draw=[0])
    # One terrible year, before the period from which the covariates come.
    posterior["epsilon_a"] = 0 * posterior["epsilon_a"] + 3.0 * (posterior["recent_year"] == 1985)
    whales = describe(context, xr.DataTree.from_dict({"posterior": posterior}))

    def share_that_crash(**settings):
        forecast = core.Forecast(core.Context(settings=ProjectionSettings(**settings)), whales)
        next_year = forecast.simulate([0], {}).abundance
        return np.mean(next_year < 0.85 * np.median(next_year))

    assert share_that_crash() == pytest.approx(1 / stock.recent_years.size, rel=0.2)
    assert share_that_crash(effects_from=2010) == 0


def test_quasi_extinction_counts_whales(run, no_drawing):
    def chance(threshold):
        settings = {"replicates": 100, "years": 2, "quasi_extinction": threshold}
        return core.project(run, settings=settings).table("scenarios").p_quasi_extinction[0]

    last = run.table("abundance").iloc[-1]
    assert chance(0.6 * last.lower) == 0 and chance(2 * last.upper) == 1  # adult females are under 0.4 of the stock


def test_productivity_peaks_near_where_a_steady_stock_grows_most(run):
    stock = read_stock(assemble("beluga", example="simulated").open(cores=1, progress=False))
    values = read_values(stock, run.posterior()["posterior"].to_dataset().isel(chain=[0], draw=[0]))
    recent = stock.standardised.loc[2000:].mean()
    today = Conditions(1.0, sum(values[f"beta_{name}"] * level for name, level in recent.items()))
    shares = np.linspace(0.3, 0.9, 121)[:, None]
    sizes = shares * current_capacity(stock, values)
    rates = vital_rates(stock.life, parameters_of(values)._replace(alpha=0.0), sizes, today)
    gains = sizes * (growth_rate(stock.life, rates) - 1)
    # A growing stock's ages lag behind its size, which puts its peak a little later.
    assert 0 < productivity_peak(stock, values).item() - shares[gains.argmax()].item() < 0.06
    assert 0.5 < run.table("productivity_peak")["median"].item() < 0.65
