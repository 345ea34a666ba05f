"""Each built-in model's table `priors` against the model that is really run, which is sampled here with no data."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core, jags
from marmam.core._runs.assessment import assemble
from marmam.core._verbs.declared_priors import parameters_of
from marmam.plugins.beluga import jags_model as beluga_jags
from marmam.plugins.beluga.stock import read_stock as read_belugas
from marmam.plugins.generic.trend import laplace
from marmam.plugins.harp_seal.ipm import jags_model as harp_jags
from marmam.plugins.harp_seal.ipm.stock import read_stock as read_harp_seals
from marmam.plugins.whales import fitting as whale_fitting
from marmam.plugins.whales.inputs import read_stock as read_whales
from support import coast

SHARES = np.array([0.025, 0.5, 0.975])
FEW_SURVEYS = {
    "surveys": pd.DataFrame({"year": [2000, 2002, 2001, 2002], "estimate": [900, 1100, 30, 33], "cv": 0.3}).assign(
        type=["absolute"] * 2 + ["index"] * 2
    )
}
FAST_GROWTH = {"r_max_prior": [0.3, 0.6], "theta_prior": [5, 0.7]}  # so that the bar on cycles cuts off much
OWN_GENERIC = FAST_GROWTH | {
    "k_prior": [3000, 0.7],
    "initial_depletion": [0.2, 0.9],
    "struck_and_lost": 0.3,
    "struck_and_lost_sd": 0.1,
    "multiplier": [2, 0.3],
}
LITERAL = {"parameterization": "literal"}
PREVIOUS = {"formulation": "previous", "adult_mortality_prior": [0.05, 0.4]}
TELEMETRY = dict(zip(("tags", "tides"), coast.telemetry(np.random.default_rng(1), days=30, rho=0.15), strict=True))


class HandedOverError(Exception):
    """Stops a fit at the point where it hands JAGS its model and its data."""


def opened(target, **given):
    assessment = assemble(target, **given)
    return assessment.model, assessment.open(cores=1, progress=False)


def handed_to_jags(model, context, monkeypatch):
    """Return the text and the data that a fit would run."""

    def stop(context, file, data, *arguments):
        raise HandedOverError(file.text() if isinstance(file, core.Source) else file.read_text(), dict(data))

    with monkeypatch.context() as patch:
        patch.setattr("marmam.jags._sample.run_chains", stop)
        patch.setattr("marmam.jags._stock.stock_fit.run_chains", stop)
        with pytest.raises(HandedOverError) as stopped:
            model.fit(context)
    return stopped.value.args


def sample_priors(text, data, monitor, *, inits=None, thin=1, first_cut="# Process"):
    """Sample the part of a JAGS file that comes before its process, which has the priors and no observations."""
    Path("priors.jags").write_text(text[: text.index(first_cut)] + "}")
    settings = jags.JagsSettings(chains=1, iter=4500 * thin, burnin=500 * thin, thin=thin, extend=False)
    context = core.Context(settings=settings, cores=1)
    return jags.sample(context, Path("priors.jags"), data, monitor, inits=inits)


def declared(model, context, posterior):
    import xarray as xr

    return parameters_of(model, context, xr.DataTree.from_dict({"posterior": posterior}))


def assert_drawn_from_their_priors(parameters, names):
    """The share of the draws below each of the table's quantiles is right, to within four Monte Carlo errors."""
    with_draws = [one for one in parameters if one.posterior is not None and not isinstance(one.prior, str)]
    assert {one.name for one in with_draws} == set(names)
    for one in with_draws:
        draws = one.posterior.ravel()
        quantiles = one.prior.quantile(SHARES)
        if np.ptp(quantiles) == 0:
            np.testing.assert_allclose(draws, quantiles[0], err_msg=one.name)
            continue
        # Means of batches give the error, since a chain's draws are correlated.
        batches = (draws[:, None] < quantiles).reshape(40, -1, SHARES.size).mean(axis=1)
        error = np.maximum(batches.std(axis=0) / np.sqrt(40), np.sqrt(SHARES * (1 - SHARES) / draws.size))
        assert error.max() < 0.025, one.name
        assert (np.abs(batches.mean(axis=0) - SHARES) < 4 * error).all(), one.name


@pytest.mark.parametrize("form", ["literal", "tuned"])
def test_the_surplus_production_models_priors(form, monkeypatch):
    model, context = opened("generic", data=FEW_SURVEYS, settings=OWN_GENERIC | {"parameterization": form})
    text, data = handed_to_jags(model, context, monkeypatch)
    text = re.sub(r"estimate\[i\] ~ .*", "", text).rstrip().removesuffix("}") + "# End"
    names = ["k", "r_max", "theta", "initial_depletion", "process_sd", "extra_cv", "struck_and_lost"]
    inits = {"r_max": 0.1, "theta": 1}
    if form == "tuned":
        inits = {"log_r_max": -2, "log_theta": 0, "unscaled": np.full(data["n_knots"], 7.0), "lift": 0}
    posterior = sample_priors(text, data, [*names, "log_q"], inits=inits, thin=10, first_cut="# End")
    assert_drawn_from_their_priors(declared(model, context, posterior), [*names, "multiplier", "log_q[2]"])


def test_the_theta_logistic_models_priors(monkeypatch):
    model, context = opened("harbour-seal:theta-logistic", settings=FAST_GROWTH | {"size_prior_sd": 0.6})
    names = ["n_init", "k", "r_max", "theta", "process_sd", "survey_sd"]
    posterior = sample_priors(*handed_to_jags(model, context, monkeypatch), names, thin=3)
    assert_drawn_from_their_priors(declared(model, context, posterior), names)


@pytest.mark.parametrize("form", ["literal", "tuned"])
def test_the_haul_out_models_priors(form, monkeypatch):
    model, context = opened("harbour-seal:haulout", data=TELEMETRY, settings={"parameterization": form})
    posterior = sample_priors(*handed_to_jags(model, context, monkeypatch), ["P", "rho"], first_cut="# Observations")
    assert_drawn_from_their_priors(declared(model, context, posterior), ["P", "rho"])


@pytest.mark.parametrize(
    ("settings", "has_slope"),
    [
        pytest.param({}, True, id="tuned"),
        pytest.param(LITERAL | {"climate_slope": -0.2}, True, id="literal, with a fixed slope"),
        pytest.param(PREVIOUS, False, id="the previous formulation"),
    ],
)
def test_the_bayesian_harp_models_priors(settings, has_slope, monkeypatch):
    model, context = opened("harp-seal:bayes", example="simulated", settings=settings)
    text, data = handed_to_jags(model, context, monkeypatch)
    data |= {"centre": np.zeros(6), "root": np.eye(6), "ridge": np.full(6, 0.1)}  # any values give the same posterior
    names = ["alpha", "M0", "M", "K", "pup_cv", "dispersion"]
    if has_slope:
        names.append("slope")
    posterior = sample_priors(text, data, names, thin=2)
    assert_drawn_from_their_priors(declared(model, context, posterior), names)


@pytest.mark.parametrize("form", ["literal", "tuned"])
def test_the_northeast_seals_priors(form, monkeypatch):
    settings = {"parameterization": form, "mortality_prior": [0.1, 0.1]}
    model, context = opened("northeast-seals:bayes", example="simulated", settings=settings)
    text, data = handed_to_jags(model, context, monkeypatch)
    data |= {"line": [0, 0.1], "spread": [0.1, 1], "cubic": [13], "powers": [[0, 0]]}  # any ridge will do
    names = ["initial_size", "mortality", "pup_mortality"]
    posterior = sample_priors(text, data, names, thin=3, first_cut="# The year before")
    assert_drawn_from_their_priors(declared(model, context, posterior), names)


def test_the_grey_seal_populations_priors(monkeypatch):
    settings = {"density": "pups", "theta_prior": [3, 2], "first_abundance_prior": [9000, 0.5], "extra_sd_scale": 0.4}
    model, context = opened("grey-seal:population", example="simulated", settings=settings)
    names = ["smax", "theta", "D", "N0", "sf", "sm", "extra_sd"]
    posterior = sample_priors(*handed_to_jags(model, context, monkeypatch), [*names, "b"])
    rates = [f"b[{number}]" for number in range(1, 6)]
    assert_drawn_from_their_priors(declared(model, context, posterior), [*names, *rates])


@pytest.mark.parametrize("common_shape", [True, False])
def test_the_births_models_priors(common_shape, monkeypatch):
    settings = LITERAL | {"common_shape": common_shape, "lactation_prior": False, "first_birth_sd": 4}
    model, context = opened("grey-seal", settings=settings)
    text, data = handed_to_jags(model, context, monkeypatch)
    (weight,) = re.findall(r"w\[i\] (~ .*)", text)
    text = text.replace("# Process", f"w {weight}\n# Process")
    names = ["shift", "birth_shape", "birth_rate", "w"]
    posterior = sample_priors(text, data, [*names, "shape", "rate", "duration"]).expand_dims(group=["Sable"])
    vectors = ["rate", "duration"]
    if common_shape:
        names.append("shape")
    else:
        vectors.append("shape")
    names += [f"{name}[{stage}]" for name in vectors for stage in range(1, 6)]
    assert_drawn_from_their_priors(declared(model, context, posterior), names)


def test_the_integrated_harp_models_priors():
    # Its own tests hold this file to the density that NUTS samples.
    settings = {"priors": {"tau": 30, "psi2": [3, 1], "thetaS": [4, 4], "N0": 3}}
    model, context = opened("harp-seal:ipm", example="simulated", settings=settings)
    text = harp_jags.JAGS_FILE.read_text()
    names = re.findall(r"^  (\w+) ~", text, re.MULTILINE)
    posterior = sample_priors(text, harp_jags.jags_data(read_harp_seals(context)), names)
    assert_drawn_from_their_priors(declared(model, context, posterior), names)


def test_the_belugas_priors():
    # Its own tests hold this file to the density that NUTS samples.
    own = {"theta": [0.3, 0.2], "delta": "cauchy(0, 0.5)", "alpha": "fixed(0.03)", "rho": [0.4, 0.1]}
    model, context = opened("beluga", example="simulated", settings={"priors": own | {"n_1865": [13_000, 2000]}})
    stock = read_belugas(context)
    text = beluga_jags.MODEL.read_text()
    names = re.findall(r"^  (\w+) ~ d\w+\(\w+_prior", text, re.MULTILINE)
    posterior = sample_priors(text, beluga_jags.jags_data(stock), [*names, "beta"], first_cut="# Each step's")
    betas = {name: posterior["beta"][..., number] for number, name in enumerate(stock.betas)}
    posterior = posterior.assign({name: one.drop_vars("beta_dim_0") for name, one in betas.items()})
    parameters = declared(model, context, posterior.rename(n_first="n_1865"))
    assert_drawn_from_their_priors(parameters, {*names, *betas, "n_1865"} - {"n_first"})
    assert {one.name for one in parameters if one.source == "set"} == {*own, "n_1865"}


def test_the_trends_priors():
    # Its own tests hold the approximation to this file.
    model, context = opened("generic:trend", settings={"multiplier": [1]})
    text = Path(laplace.__file__).with_name("trend.jags").read_text()
    names = re.findall(r"^  (\w+) ~", text, re.MULTILINE)
    assert_drawn_from_their_priors(declared(model, context, sample_priors(text, {}, names)), names)


def test_the_whales_priors():
    settings = {"r_max_range": [0.01, 0.08], "recent_range": [3000, 9000], "multiplier": [1.3, 0.2]}
    model, context = opened("whales", example="simulated", settings=settings)
    stock = read_whales(context)
    proposed = whale_fitting._propose(stock, context.settings, np.random.default_rng(1), 2000)
    posterior = core.posterior_from(proposed, year=stock.years)["posterior"].to_dataset()
    names = ["r_max", f"abundance[{stock.recent + 1}]", "multiplier"]
    assert_drawn_from_their_priors(declared(model, context, posterior), names)


def test_draws_of_another_prior_would_be_noticed():
    draws = stats.norm.rvs(0, 1.2, 4000, random_state=1)
    with pytest.raises(AssertionError):
        assert_drawn_from_their_priors([core.Parameter("x", core.Prior("normal", (0, 1)), posterior=draws)], ["x"])
