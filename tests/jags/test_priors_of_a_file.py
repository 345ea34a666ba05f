"""The table `priors` of a user's JAGS file, against R's quantiles and against JAGS run with no data."""

import numpy as np
import pytest

from marmam.core import flatten
from support import rscript
from support.jags_files import description_of, fit_file
from support.jags_stocks import NEXT_YEAR

NA = np.nan
PRIOR = ["prior_lower", "prior_median", "prior_upper"]
POSTERIOR = ["posterior_lower", "posterior_median", "posterior_upper"]
# Each is the right side of a statement, its text in the table, and R's quantiles at p.
KNOWN = {
    "normal": ("dnorm(centre, 1 / 4)", "Normal(mean = 3, sd = 2)", "qnorm(p, 3, 2)"),
    "half": ("dnorm(0, tau) T(0, )", "Normal(mean = 0, sd = 0.1), x > 0", "qnorm((1 + p) / 2, 0, 0.1)"),
    "lognormal": ("dlnorm(log(9000), 4)", "Lognormal(median = 9000, sdlog = 0.5)", "qlnorm(p, log(9000), 0.5)"),
    "gamma": (
        "dgamma(2, 4) I(0.1, 1)",
        "Gamma(shape = 2, rate = 4), 0.1 < x < 1",
        "qgamma(pgamma(0.1, 2, 4) + p * diff(pgamma(c(0.1, 1), 2, 4)), 2, 4)",
    ),
    "beta": ("dbeta(shapes[1], shapes[2])", "Beta(shape1 = 2, shape2 = 5)", "qbeta(p, 2, 5)"),
    "uniform": ("dunif(1, twice)", "Uniform(min = 1, max = 6)", "qunif(p, 1, 6)"),
    "student": ("dt(1, 0.04, 3)", "Student t(location = 1, scale = 5, df = 3)", "1 + 5 * qt(p, 3)"),
    "logistic": ("dlogis(0, 2)", "Logistic(location = 0, scale = 0.5)", "qlogis(p, 0, 0.5)"),
    "exponential": ("dexp(5)", "Exponential(rate = 5)", "qexp(p, 5)"),
    "weibull": ("dweib(2, 0.25)", "Weibull(shape = 2, scale = 2)", "qweibull(p, 2, 2)"),
    "poisson": ("dpois(82)", "Poisson(mean = 82)", "qpois(p, 82)"),
    "binomial": (
        "dbin(0.3, 9) T(2, )",
        "Binomial(prob = 0.3, size = 9), x ≥ 2",
        "qbinom(pbinom(1, 9, 0.3) + p * pbinom(1, 9, 0.3, FALSE), 9, 0.3)",
    ),
}
NO_DATA = f"""data {{ twice <- 2 * centre }}
model {{
  tau <- pow(0.1, -2)
  {"; ".join(f"{name} ~ {right}" for name, (right, _, _) in KNOWN.items())}
  for (i in 1:2) {{ effect[i] ~ dnorm(normal, 1 / uniform^2) }}
  shares ~ ddirch(c(1, 2, 7))
  pair[1:2] ~ dmnorm(c(1, 2), omega)
  spread[1:2, 1:2] ~ dwish(omega, 4)
}}"""
OF_EVERY_KIND = """data { for (i in 1:n) { zeros[i] <- 0 } }
model {
  mu ~ dnorm(0, 0.01)
  for (i in 1:n) { zeros[i] ~ dpois(100 - logdensity.norm(w[i], mu, 1)) }
  low ~ dnorm(0, 1)
  high ~ dnorm(0, 1)
  one ~ dbern(step(high - low))
  custom ~ dunif(0, 10)
  zero ~ dpois(10 + (custom - 3)^2)
  rate ~ dexp(1)
  for (i in 1:n) { none[i] ~ dpois(rate * effort[i]) }
  tau ~ dscaled.gamma(1, 2)
  vague ~ dgamma(0.001, 0.001)
  x[1] ~ dnorm(0, vague)
  for (t in 1:n) { e[t] ~ dnorm(0, tau); x[t + 1] ~ dnorm(x[t] + e[t], 100); y[t] ~ dnorm(x[t] + q[2], 4) }
  for (j in 1:2) { q[j] ~ dunif(0, 2) }
  idle ~ dunif(0, 4)
  new ~ dnorm(mu, 1)
}"""
VALUES = np.linspace(1, 3, 14)
ITS_DATA = {
    "n": 14,
    "w": VALUES,
    "y": np.where(np.arange(14) == 5, NA, VALUES),
    "one": 1,
    "zero": 0,
    "none": np.zeros(14),
    "effort": VALUES,
    "q": [1, NA],
}


@pytest.fixture(scope="module")
def no_data(tmp_path_factory):
    data = {"centre": 3, "shapes": [2, 5], "omega": np.array([[4.0, 1], [1, 2]])}
    monitor = [*KNOWN, "effect", "shares", "pair", "spread"]
    return fit_file(tmp_path_factory.mktemp("priors"), NO_DATA, data, monitor, iter=4000, burnin=0, thin=1)


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    return fit_file(tmp_path_factory.mktemp("priors"), OF_EVERY_KIND, ITS_DATA, "mu", inits={"low": 0, "high": 1})


def priors_of(run):
    return run.table("priors").set_index("parameter")


def caption_of(run):
    return next(table.caption for table in run.manifest.parts["fit"].tables if table.name == "priors")


def test_each_distribution_is_named_with_its_numbers_worked_out(no_data):
    assert priors_of(no_data).prior[list(KNOWN)].tolist() == [text for _, text, _ in KNOWN.values()]


@pytest.mark.r
def test_the_priors_quantiles_are_those_of_r(no_data):
    of_r = {name: quantiles for name, (_, _, quantiles) in KNOWN.items()}
    of_r["shares[2]"] = "qbeta(p, 2, 8)"
    of_r["pair[2]"] = "qnorm(p, 2, sqrt(solve(matrix(c(4, 1, 1, 2), 2))[2, 2]))"
    rscript(f"p <- c(0.025, 0.5, 0.975); writeBin(c({', '.join(of_r.values())}), 'quantiles.bin')")
    expected = np.fromfile("quantiles.bin").reshape(-1, 3)
    np.testing.assert_allclose(priors_of(no_data).loc[list(of_r), PRIOR], expected, rtol=1e-6, atol=1e-9)


def test_every_prior_is_what_jags_draws_with_no_data(no_data):
    draws = flatten(no_data.posterior()["posterior"].to_dataset())
    table = priors_of(no_data)
    assert set(table.index) == set(draws)
    shares = np.array([0.025, 0.5, 0.975])
    allowed = 4.5 * np.sqrt(shares * (1 - shares) * (1 / 4000 + 1 / 20_000))
    for name, quantiles in table[PRIOR].iterrows():
        own = draws[name].reshape(-1, 1)
        assert ((own < quantiles.to_numpy()).mean(axis=0) < shares + allowed).all(), name
        assert ((own <= quantiles.to_numpy()).mean(axis=0) > shares - allowed).all(), name


def test_a_precision_that_is_estimated_is_called_a_precision(no_data):
    assert priors_of(no_data).prior["effect[2]"] == "Normal(mean = normal, precision = 1 / uniform^2)"


def test_data_states_and_predictions_have_no_rows_and_process_errors_share_one(every_kind):
    expected = ["mu", "low", "high", "custom", "rate", "tau", "vague", "x[1]", "e[1:14]", "q[2]", "idle"]
    assert priors_of(every_kind).index.tolist() == expected
    assert "follow from the model's equations: x." in caption_of(every_kind)


def test_a_prior_that_a_trick_bears_on_is_marked(every_kind):
    priors = priors_of(every_kind).prior
    assert priors.index[priors.str.endswith("*")].tolist() == ["mu", "low", "high", "custom"]


def test_a_prior_has_no_numbers_if_they_would_be_wrong(every_kind):
    table = priors_of(every_kind)
    assert table.index[table.prior_median.isna()].tolist() == ["low", "high", "custom", "tau", "x[1]", "e[1:14]"]
    assert table.prior["tau"] == "dscaled.gamma(1, 2)"


def test_a_parameter_that_was_not_monitored_has_the_posterior_that_the_run_kept(every_kind):
    # With no counts, the rate's posterior is exponential, and the total effort is 28.
    assert priors_of(every_kind).posterior_median["rate"] == pytest.approx(np.log(2) / 29, rel=0.3)


def test_a_node_that_jags_never_drew_has_no_posterior_and_the_caption_says_why(every_kind):
    assert priors_of(every_kind).loc["idle", POSTERIOR].isna().all()
    assert "No data bear on idle, so the prior is also the posterior." in caption_of(every_kind)


def test_the_table_of_data_tells_tricks_from_counts_that_are_all_zero(every_kind):
    table = every_kind.table("data_given").set_index("node")
    assert set(table.index[table.use == "trick or constraint"]) == {"zeros", "one", "zero"}
    assert set(table.index[table.use == "fitted data"]) == {"none", "y"}
    assert table.loc["y", ["values", "missing", "least", "greatest"]].tolist() == [13, 1, 1, 3]


def test_a_fit_with_only_the_draws_that_r_monitored_says_what_it_lacks(every_kind):
    description, _ = description_of(every_kind, only_the_posterior=True)
    parameters = {one.name: one for one in description.parameters()}
    assert [name for name, one in parameters.items() if one.posterior is not None] == ["mu"]
    assert parameters["mu"].prior.notation == "Normal(mean = 0, sd = 10) *"
    assert "The run has no draws of low, high, custom, rate" in " ".join(one.note for one in parameters.values())


def test_a_file_that_marmam_cannot_read_is_still_fitted(tmp_path):
    too_deep = "-(" * 200 + "m" + ")" * 200
    run = fit_file(tmp_path, f"model {{ m ~ dnorm(0, 1); y ~ dnorm({too_deep}, 1) }}", {"y": 2}, "m")
    assert run.summary().loc["m", "mean"] == pytest.approx(1, abs=0.2)
    assert "priors" not in run.table_names
    assert any(warning.startswith("There is no table of priors") for warning in run.warnings)


def test_a_stock_has_its_priors_and_its_named_surveys_are_plotted_once(no_drawing, tmp_path):
    settings = {"stock": {"first_year": 2011} | NEXT_YEAR.stock, "taxon": "pinniped", "advice_year": 2021}
    run = fit_file(tmp_path, NEXT_YEAR.code, NEXT_YEAR.data, NEXT_YEAR.monitor, figures=True, **settings)
    figures = {figure.name for figure in run.manifest.figures}
    assert {"r", "K"} <= set(priors_of(run).index)
    assert {"priors", "survey_fit"} <= figures
    assert "fit_y" not in figures
