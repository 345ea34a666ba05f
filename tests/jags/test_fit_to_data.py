"""The figure of each observed node against the fit. Its intervals are held to those of conjugate models."""

import numpy as np
import pytest
from scipy import stats

from marmam.core._drawing import render
from support.jags_files import description_of, fit_file
from support.jags_stocks import NEXT_YEAR

NA = np.nan
CONJUGATE = """model {
  mu ~ dnorm(0, 1.0E-6)
  rate ~ dgamma(1, 1)
  p ~ dbeta(1, 1)
  shares ~ ddirch(c(1, 1, 1))
  for (i in 1:5) {
    size[i] ~ dlnorm(mu, 4)
    pregnant[i] ~ dbin(p, sampled[i])
    for (j in 1:2) { count[i, j] ~ dpois(rate * j) }
  }
  for (i in 1:4) { ages[i, 1:3] ~ dmulti(shares, 20) }
  kinds ~ ddirch(c(1, 1))
  for (i in 1:30) { kind[i] ~ dcat(kinds) }
}"""
DATA = {
    "size": np.exp([1, 2, NA, 2, 3]),
    "pregnant": [30, 0, 20, 45, 5],
    "sampled": [50, 0, 40, 100, 10],
    "count": np.array([[40.0, 80]] * 5),
    "ages": np.array([[10.0, 6, 4]] * 4),
    "kind": [1] * 20 + [2] * 10,
}
CAPTURES = """model {
  phi ~ dunif(0, 1)
  p ~ dunif(0, 1)
  for (i in 1:n) {
    z[i, 1] <- 1
    for (t in 2:5) { z[i, t] ~ dbern(phi * z[i, t - 1]); y[i, t] ~ dbern(p * z[i, t]) }
  }
}"""


def figures_of(run, **options):
    description, _ = description_of(run, **options)
    return {figure.name: figure for figure in description.data_and_fit([], []).figures}


def panels_of(figure):
    (layout,) = figure.draw.args
    return layout.panels


@pytest.fixture(scope="module")
def conjugate(tmp_path_factory):
    return fit_file(tmp_path_factory.mktemp("fit"), CONJUGATE, DATA, "mu", iter=2100, burnin=100, thin=1)


@pytest.fixture(scope="module")
def figures(conjugate):
    return figures_of(conjugate)


def test_every_observed_node_has_a_figure_of_its_fit(figures):
    assert set(figures) == {"fit_size", "fit_pregnant", "fit_count", "fit_ages", "fit_kind"}
    assert {figure.section for figure in figures.values()} == {"fit"}
    assert render(figures["fit_count"], "").startswith(b"\x89PNG")


def test_the_two_intervals_of_a_lognormal_are_those_of_algebra(figures):
    (panel,) = panels_of(figures["fit_size"])
    normal = np.array([-1.96, 0, 1.96])
    assert panel.x.tolist() == [1, 2, 4, 5]
    np.testing.assert_allclose(np.log(panel.expected[:, 0]), 2 + normal * np.sqrt(1 / 16), atol=0.05)
    np.testing.assert_allclose(np.log(panel.predicted).mean(axis=1), 2 + normal * np.sqrt(1 / 16 + 1 / 4), atol=0.08)


def test_a_binomial_is_shown_as_a_share_and_an_empty_sample_is_left_out(figures):
    (panel,) = panels_of(figures["fit_pregnant"])
    assert panel.observed.tolist() == [0.6, 0.5, 0.45, 0.5]
    expected = stats.betabinom.ppf([0.025, 0.5, 0.975], 100, 101, 101) / 100
    np.testing.assert_allclose(panel.predicted[:, 2], expected, atol=0.021)


def test_a_matrix_of_counts_has_a_panel_for_each_column(figures):
    _, second = panels_of(figures["fit_count"])
    assert second.title == "count[i,2]"
    expected = stats.nbinom.ppf([0.025, 0.5, 0.975], 601, 16 / 18)
    np.testing.assert_allclose(second.predicted.mean(axis=1), expected, atol=1.5)


def test_a_multinomial_has_a_panel_for_each_class(figures):
    expected = [panel.expected[1, 0] for panel in panels_of(figures["fit_ages"])]
    np.testing.assert_allclose(expected, stats.beta.median([41, 25, 17], [42, 58, 66]), atol=0.01)


def test_categories_are_counted(figures):
    (panel,) = panels_of(figures["fit_kind"])
    assert panel.observed.tolist() == [20, 10]
    np.testing.assert_allclose(panel.predicted[:, 0], stats.betabinom.ppf([0.025, 0.5, 0.975], 30, 21, 11), atol=1)


def test_a_figure_that_lacks_draws_names_the_nodes_to_monitor(conjugate):
    description, context = description_of(conjugate, only_the_posterior=True)
    assert [figure.name for figure in description.data_and_fit([], []).figures] == ["fit_size"]
    assert "The fit to count is not plotted. Add rate to the nodes to monitor, and fit again." in context.warnings


def test_a_plugins_own_figure_takes_the_place_of_a_nodes(conjugate):
    description, _ = description_of(conjugate)
    assert "fit_ages" not in [figure.name for figure in description.data_and_fit(["fit_ages"], []).figures]


def test_a_node_that_is_no_named_survey_goes_by_the_year_of_the_stock_that_it_observes(tmp_path):
    code = NEXT_YEAR.code.rstrip().removesuffix("}") + "for (i in 1:3) { late[i] ~ dpois(N[i + 6] / 100) } }"
    stock = {"first_year": 2011} | NEXT_YEAR.stock
    run = fit_file(
        tmp_path, code, NEXT_YEAR.data | {"late": [64, 66, 70]}, "r", stock=stock, iter=200, advice_year=2021
    )
    (panel,) = panels_of(figures_of(run)["fit_late"])
    assert (panel.x_label, panel.x.tolist()) == ("Year", [2017, 2018, 2019])


def test_large_capture_histories_are_sampled_and_their_states_are_drawn_afresh(tmp_path, monkeypatch):
    monkeypatch.setattr("marmam.jags._kept_nodes.MOST_MEGABYTES", 0.1)
    monkeypatch.setattr("marmam.jags._stock.described.sample.MOST_OBSERVATIONS", 400)
    rng = np.random.default_rng(1)
    is_alive = np.cumprod(rng.random((200, 5)) < [1, 0.8, 0.8, 0.8, 0.8], axis=1)
    seen = is_alive * (rng.random((200, 5)) < [1, 0.6, 0.6, 0.6, 0.6])
    known = np.where(np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] > 0, 1, NA)
    known[:, 0] = NA
    run = fit_file(tmp_path, CAPTURES, {"n": 200, "y": seen, "z": known}, "phi,p", iter=600)
    figures = figures_of(run)
    assert list(figures) == ["fit_y"]
    assert figures["fit_y"].title == "Fit to a random sample of 'y'"
    assert "'z' was too large to keep" in figures["fit_y"].caption
    (panel,) = panels_of(figures["fit_y"])
    phi, p = run.summary().loc[["phi", "p"], "mean"]
    assert panel.x.tolist() == [2, 3, 4, 5]
    np.testing.assert_allclose(panel.expected[1], 100 * p * phi ** np.arange(1, 5), atol=2)
