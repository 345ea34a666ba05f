"""Every bundled JAGS file runs unchanged in R, on the data that marmam gives it, and each pair has one posterior."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core, r
from marmam.core._runs.assessment import assemble
from marmam.jags import JagsSettings, sample
from marmam.jags._chains import Chains
from marmam.plugins import kit
from marmam.plugins.harp_seal import bayes
from marmam.plugins.harp_seal.ipm.jags_model import jags_data, jags_inits
from marmam.plugins.harp_seal.ipm.stock import read_stock
from support import ROOT, coast, gaps_in_standard_errors, rscript
from support.replicates import open_stock

USED_BY = {
    "surplus_production_tuned.jags": ("generic", "simulated", {}),
    "surplus_production_literal.jags": ("generic", "simulated", {"parameterization": "literal"}),
    "model.jags": ("walrus", None, {}),
    "beluga.jags": ("beluga", "simulated", {"engine": "jags", "age_classes": [0, 1, 2, 8, 32]}),
    "births_tuned.jags": ("grey-seal", None, {}),
    "births_literal.jags": ("grey-seal", None, {"parameterization": "literal"}),
    "harp_seal_tuned.jags": ("harp-seal:bayes", "simulated", {}),
    "harp_seal_literal.jags": ("harp-seal:bayes", "simulated", {"parameterization": "literal"}),
    "beta_binomial_tuned.jags": ("harbour-seal:haulout", None, {}),
    "beta_binomial_literal.jags": ("harbour-seal:haulout", None, {"parameterization": "literal"}),
    "northeast_seals_tuned.jags": ("northeast-seals:bayes", "simulated", {}),
    "northeast_seals_literal.jags": ("northeast-seals:bayes", "simulated", {"parameterization": "literal"}),
    "population.jags": ("grey-seal:population", "simulated", {}),
    "theta_logistic.jags": ("harbour-seal:theta-logistic", None, {}),
}
TELEMETRY = coast.telemetry(np.random.default_rng(1), days=60, rho=0.15)


class CompiledError(Exception):
    pass


def start_sampling(path):
    if path.name == "trend.jags":  # marmam fits this model without JAGS, so the data are the test's own
        data = {"count": [90, 99, 30, 41], "site": [1, 1, 2, 2], "year": [1, 3, 1, 2]}
        data |= {"n_sites": 2, "n_years": 3, "typical": [95, 35]}
        return sample(core.Context(settings=JagsSettings(chains=1), cores=1), path, data, ["total"])
    if path.name == "harp_seal_ipm.jags":  # and this one by NUTS
        stock = read_stock(assemble("harp-seal:ipm", example="simulated").open(cores=1, progress=False))
        context = core.Context(settings=JagsSettings(chains=1), cores=1)
        return sample(context, path, jags_data(stock), ["N0"], inits=lambda rng: jags_inits(stock, rng))
    target, example, settings = USED_BY[path.name]
    assessment = assemble(target, example=example, settings=settings | {"chains": 1})
    return assessment.model.fit(assessment.open(cores=1, progress=False))


@pytest.mark.r
@pytest.mark.parametrize("path", sorted((ROOT / "plugins").rglob("*.jags")), ids=lambda path: path.name)
def test_a_bundled_file_runs_in_rjags(path, monkeypatch):
    def save_and_stop(chains, data, inits):
        assert chains.model.name == path.name
        Path("data.R").write_bytes(r.dump_values(data, "data").content)
        Path("inits.R").write_bytes(r.dump_values(inits[0], "inits").content)
        raise CompiledError

    monkeypatch.setattr(Chains, "start", save_and_stop)
    monkeypatch.setattr("marmam.plugins.beluga.jags_model._SETTLING", 5)
    iterations = {"beluga.jags": 2, "harp_seal_ipm.jags": 2, "population.jags": 500}.get(path.name, 20)
    core.use_plugin(kit.new_plugin("walrus"))
    monkeypatch.delitem(sys.modules, "marmam_walrus", raising=False)
    with pytest.raises(CompiledError):
        start_sampling(path)
    shown = rscript(f"""suppressMessages({{ library(rjags); load.module("dic") }})
      model <- jags.model("{path}", dget("data.R"), dget("inits.R"), n.adapt = {iterations - 2}, quiet = TRUE)
      deviance <- unlist(coda.samples(model, "deviance", {iterations}, progress.bar = "none"))
      cat("moved", all(is.finite(deviance)) && sd(deviance) > 0)""")
    assert shown.endswith("moved TRUE")


@pytest.mark.parametrize(
    ("model", "data", "settings", "fewest"),
    [
        ("harbour-seal:haulout", dict(zip(("tags", "tides"), TELEMETRY, strict=True)), {"iter": 8000}, 3),
        # Few and rough surveys, so that the literal file mixes tolerably and the priors shape the answer.
        (
            "generic",
            {
                "surveys": pd.DataFrame(
                    {"year": [2000, 2003, 2001, 2004], "estimate": [900, 1100, 30, 33], "cv": 0.3}
                ).assign(type=["absolute"] * 2 + ["index"] * 2),
                "catches": pd.DataFrame({"year": range(2000, 2005), "catch": 40}),
            },
            {"iter": 100_000, "process_sd_prior": [0.2, 0.3], "struck_and_lost": 0.3, "struck_and_lost_sd": 0.1},
            12,
        ),
    ],
    ids=["haulout", "generic"],
)
def test_a_plain_file_has_its_tuned_twins_posterior(model, data, settings, fewest, no_drawing):
    tuned, literal = (
        core.fit(model, data=data, settings=settings | {"chains": 2, "extend": False} | form, figures=False)
        for form in ({}, {"parameterization": "literal"})
    )
    gaps = gaps_in_standard_errors(tuned, literal)
    assert len(gaps) >= fewest and gaps.abs().max() < 3.5
    assert (tuned.summary().sd / literal.summary().sd)[gaps.index].between(0.75, 1.33).all()


def test_the_harp_seals_two_files_have_one_density():
    # The plain file mixes far too slowly to compare by draws. So it is evaluated at the tuned file's.
    context, stock = open_stock(model="harp-seal:bayes", iter=40, chains=1, extend=False)
    data, folder, differences = bayes.jags_data(stock, context.settings), Path(bayes.__file__).parent, []
    moving = {"centre": [np.log(0.3), -1, np.log(8e6), -0.3, -2, -3], "root": 0.01 * np.eye(6)}
    moving |= {"ridge_origin": [0.35, 8e6], "ridge": np.full(6, 0.01)}
    names = ["x", "a", "b", "deviance"]
    tuned = sample(context, folder / "harp_seal_tuned.jags", data | moving, names, inits={"z": np.zeros(6)})
    for x, a, b, deviance in zip(*(core.pooled(tuned[name])[::7] for name in names), strict=True):
        logged = dict(zip(["alpha", "mortality", "K", "pup_cv", "dispersion"], np.exp(np.delete(x, 3)), strict=True))
        given = data | logged | {"free_slope": x[3], "rate": np.full(a.size, 0.5)}
        plain = sample(context, folder / "harp_seal_literal.jags", given, ["deviance"])["deviance"].values.flat[0]
        # Integrate the rates out by Bayes' rule, and move the priors to the log scale.
        rates = stats.beta.logpdf(0.5, a + data["pregnant"], b + data["sampled"] - data["pregnant"]).sum()
        differences.append((-plain / 2 - rates + np.delete(x, 3).sum()) + deviance / 2)
    assert np.ptp(core.pooled(tuned["deviance"])[::7]) > 1 and np.ptp(differences) < 1e-6
