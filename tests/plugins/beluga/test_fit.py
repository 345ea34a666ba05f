"""A short fit, through to its projection. The full-length ones are in test_paper.py."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.plugins.beluga.history import follow
from marmam.plugins.beluga.population import describe
from marmam.plugins.beluga.posterior import read_values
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
    forecast = core.Forecast(core.Context(settings=ProjectionSettings(resample_from=2022, replicates=100)), whales)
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


def test_scenarios_share_their_random_numbers_and_take_a_users_own(run):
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
