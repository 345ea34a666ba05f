import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import r
from marmam.core import pooled
from marmam.jags import sample
from marmam.plugins.harp_seal import bayes, smoother
from marmam.plugins.harp_seal.examples import DATA
from marmam.plugins.harp_seal.history import history, predicted_pregnancy
from marmam.plugins.harp_seal.posterior import read_parameters
from marmam.plugins.harp_seal.process import Parameters
from support import harp
from support.harp_downloads import LEGACY_OUTPUT, needs_downloads
from support.replicates import Replicates, open_stock


def trajectory(stock, *values):
    return history(stock, Parameters(*np.array(values)), stock.pregnancy.rate)


@pytest.mark.parametrize("shift", [True, False])
def test_pooling_the_oldest_ages_equals_following_all_25(shift):
    context, stock = open_stock(shift_pregnancy=shift)
    ages, expected = 0.4 * context.tables["initial_ages"].abundance.to_numpy()[1:], []
    for t, rates in enumerate(stock.pregnancy.rate):
        pups = harp.births(ages, rates, shift)
        expected.append(ages.sum() + pups)
        removals = (stock.pup_removals[t], stock.older_removals[t])
        ages = harp.next_year(ages, pups, stock.ice_survival[t], *removals, harp.TRUTH)
    np.testing.assert_allclose(trajectory(stock, 0.4, 0.35, 0.03, 8e6, 0).abundance, expected, rtol=1e-12)


@needs_downloads
def test_the_legacy_r_trajectory_is_followed_in_every_year():
    _, stock = open_stock("northwest-atlantic-2019")
    legacy = pd.read_excel(LEGACY_OUTPUT.path).set_index("Year").N_exp.loc[stock.years]
    assert len(legacy) == 68
    np.testing.assert_allclose(trajectory(stock, 0.2119, 0.3206, 0.03, 11.79e6, 0).abundance, legacy, rtol=0.005)
    assert [stock.pup_removals[0], stock.older_removals[0]] == pytest.approx([219_537, 198_636], abs=0.5)


def test_a_stock_that_is_hunted_out_stays_at_zero():
    found = trajectory(open_stock()[1], 0.05, 0.35, 0.03, 8e6, 0)
    assert found.older_exhausted.any()
    assert found.abundance.min() == found.abundance[-1] == 0


@pytest.mark.parametrize("settings", [{}, {"formulation": "previous", "shift_pregnancy": False}])
def test_the_jags_file_has_the_same_process(settings):
    context, stock = open_stock(model="harp-seal:bayes", iter=40, chains=1, extend=False, **settings)
    fitted = bayes.fit(context)
    expected = history(stock, read_parameters(fitted), stock.pregnancy.rate[..., None])
    for name, values in {"abundance": expected.abundance, "next_ages": expected.next_ages}.items():
        np.testing.assert_allclose(pooled(fitted["posterior"][name]), values.T, rtol=1e-9)


@pytest.mark.parametrize(("lag", "density"), [(1, "last-year"), (0, "same-year")])
def test_pregnancy_responds_to_this_years_index_and_the_chosen_years_abundance(lag, density, monkeypatch):
    tables = harp.with_environment(harp.simulate()[0])
    settings = {"iter": 40, "chains": 1, "extend": False, "pregnancy_density": density}
    context, stock = open_stock(None, model="harp-seal:bayes", data=tables, **settings)
    kept = {}

    def sample_with_rates(context, model, data, monitor, **options):
        kept["draws"] = sample(context, model, data, [*monitor, "a"], **options)
        return kept["draws"]

    monkeypatch.setattr(bayes, "sample", sample_with_rates)
    parameters = read_parameters(bayes.fit(context))
    abundance, in_jags = (
        pooled(kept["draws"]["abundance"]).T,
        pooled(kept["draws"]["a"] * kept["draws"]["dispersion"]).T,
    )
    capacity = np.outer(tables["environment"]["index"][1:], parameters.carrying_capacity)
    expected = 0.88 * (1 - (abundance[1 - lag : 50 - lag] / capacity) ** 2.4)
    np.testing.assert_allclose(predicted_pregnancy(stock, parameters, abundance)[1:], expected)
    np.testing.assert_allclose(in_jags[1:], expected.clip(0.001))


@pytest.mark.r
def test_the_optima_are_those_of_r_optim():
    replicates = Replicates("simulated", 10)
    ours, theirs = replicates.fit(), replicates.fit_in_r(10)
    np.testing.assert_allclose(ours.cost, theirs["cost"], rtol=1e-6)
    np.testing.assert_allclose(ours.x, theirs["x"], atol=2e-3)


@pytest.mark.r
@pytest.mark.parametrize("span", [0.4, 0.75, 0.95])
def test_the_smoother_equals_locfit(span, tmp_path):
    rng = np.random.default_rng(1)
    year = np.sort(rng.choice(np.arange(1955.0, 2019), 42, replace=False))
    n = rng.integers(2, 60, year.size)
    samples = smoother.Samples(year, rng.binomial(n, 0.5 + 0.3 * np.sin(year / 9)), n)
    (script := tmp_path / "smooth.R").write_text("""smooth <- function(year, k, n, span, at) {
      suppressMessages(library(locfit))
      exact <- locfit(k ~ lp(year, nn = span, deg = 2), weights = n, family = "binomial", ev = dat())
      exact <- predict(exact, where = "ev", se.fit = TRUE)
      usual <- predict(locfit(k ~ lp(year, nn = span, deg = 2), weights = n, family = "binomial"), at)
      list(logit = qlogis(exact$fit), se = exact$se.fit, usual = qlogis(usual))
    }""")
    every_year = np.arange(1952.0, 2022)
    theirs = r.call("smooth", year, samples.successes, n, span, every_year, script=script)
    fits = [smoother.fit_at(samples, span, x) for x in year]
    np.testing.assert_allclose([fit.value for fit in fits], theirs["logit"], atol=1e-3)
    np.testing.assert_allclose([fit.se for fit in fits], theirs["se"], rtol=1e-3)
    np.testing.assert_allclose(smoother.interpolate(samples, span, every_year), theirs["usual"], atol=1e-3)


@pytest.mark.parametrize("all_years", [True, False])
def test_redrawn_rates_are_binomial_and_tied_within_a_year_or_across_all(all_years):
    pregnancy = open_stock()[1].pregnancy
    rates = pregnancy.redraw(np.random.default_rng(1), 20_000, 0.85, all_years=all_years)
    np.testing.assert_allclose(rates.mean(axis=2), pregnancy.rate, atol=0.003)
    np.testing.assert_allclose(rates.var(axis=2), pregnancy.rate * (1 - pregnancy.rate) / pregnancy.size, rtol=0.06)
    assert stats.pearsonr(rates[20, 3], rates[20, 4])[0] == pytest.approx(0.85, abs=0.02)
    assert stats.pearsonr(rates[20, 4], rates[21, 4])[0] == pytest.approx(float(all_years), abs=0.03)


def test_the_bundled_simulation_is_the_seeded_one():
    assert {path.name: path.read_text() for path in DATA.glob("simulated_*")} == harp.example_files()
