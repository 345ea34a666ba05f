"""Draw for draw against saved R2jags output and live rjags."""

from pathlib import Path

import numpy as np
import pytest

from marmam import core
from marmam.jags._r2jags_recipe import r_uniforms
from marmam.plugins.r2jags import jags
from support import LEGACY, ROOT, rscript
from support.rjags import assert_same_draws, assert_same_summary, rjags

TREND = {"data": LEGACY / "trend_data.R", "model_file": LEGACY / "trend.jags", "parameters_to_save": "r,sigma,x"}

MODELS = {
    "discrete latent states": (
        """model {
          phi ~ dbeta(1, 1); p.seen ~ dbeta(1, 1); N ~ dpois(30); seen.total ~ dbin(p.seen, N)
          for (i in 1:n) { z[i, 1] <- 1
            for (t in 2:4) { z[i, t] ~ dbern(phi * z[i, t - 1]); y[i, t] ~ dbern(p.seen * z[i, t]) } }
        }""",
        """y <- rbind(c(1, 1, 0, 0), c(1, 0, 1, 0), c(1, 0, 0, 0), c(1, 1, 1, 1), c(1, NA, 0, 1))
        data <- list(y = y, n = 5L, seen.total = 14); inits <- list(list(z = cbind(NA, matrix(1, 5, 3)), N = 30))""",
        ["phi", "p.seen", "N", "z"],
    ),
    "GLM blocks": (
        """model {
          for (k in 1:2) { b[k] ~ dnorm(0, 0.1); a[k] ~ dnorm(0, 0.1) }
          tau ~ dgamma(1, 1)
          for (g in 1:3) { u[g] ~ dnorm(0, tau) }
          for (i in 1:12) {
            count[i] ~ dpois(exp(b[1] + b[2] * x[i] + u[site[i]]))
            logit(p[i]) <- a[1] + a[2] * x[i]; hit[i] ~ dbern(p[i]) }
        }""",
        """data <- list(x = seq(-1, 1, length.out = 12), site = rep(1:3, 4),
        count = c(1, 0, 3, 2, 2, 5, 4, 3, 9, 6, 8, 14), hit = c(0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1))""",
        ["a", "b", "u", "tau"],
    ),
    "multivariate nodes": (
        """model {
          Omega ~ dwish(R, 3); mu ~ dmnorm(c(0, 0), R); share ~ ddirch(c(1, 1, 1)); ages ~ dmulti(share, 20)
          for (i in 1:4) { y[i, ] ~ dmnorm(mu, Omega) }
        }""",
        "data <- list(R = diag(2), y = matrix(c(1, 2, 1.5, 0.3, -1, 0, 2, 0.7), 4), ages = c(3, 12, 5))",
        ["Omega", "mu", "share"],
    ),
    "no sampler adapts": (
        "model { mu ~ dnorm(0, 0.01); tau ~ dgamma(1, 1); for (i in 1:4) { y[i] ~ dnorm(mu, tau) } }",
        "data <- list(y = c(1.2, 3.4, NA, 2.2)); inits <- list(list(mu = -50), list(mu = 0), list(mu = 50))",
        ["mu", "tau", "y"],
    ),
    "partly defined arrays and a data block": (
        """data { logged <- log(y) }
        model { s ~ dunif(0, 5)
          for (i in 2:3) { for (j in 1:i) { m[i, j] ~ dt(logged[j], 1 / s^2, 4) } }
          for (j in 1:3) { logged[j] ~ dnorm(1, 1 / s^2); v[j] <- s * j } }""",
        "data <- list(y = c(2, 5, 9))",
        ["m", "s", "v[2:3]"],
    ),
}


@pytest.mark.parametrize(("version", "file"), [("0.8-10", "trend_summary"), ("0.7-1", "trend_summary_r2jags_0.7")])
def test_saved_r2jags_summaries_are_reproduced(version, file, engine):
    fit = jags(**TREND, n_thin=5, r_seed=123, r2jags_version=version)
    assert_same_summary(fit.summary, LEGACY / f"{file}.csv")


@pytest.mark.validation
def test_the_saved_grey_seal_summary_is_reproduced(engine):
    monitor = "birth_rate,birth_shape,born,day_50,duration,shift"
    files = (LEGACY / "grey_seal_sable_data.R", LEGACY / "grey_seal_sable_inits.R")
    fit = jags(*files, monitor, LEGACY / "grey_seal_literal.jags", 5, 20_000, 10_000, 10, r_seed=2021)
    assert_same_summary(fit.summary, LEGACY / "grey_seal_sable_summary.csv")


def test_the_command_prints_r2jags_table_with_no_r_on_the_path(marmam, monkeypatch):
    monkeypatch.setenv("PATH", "")
    command = ["jags", TREND["model_file"], "--data", TREND["data"], "--monitor", "r,sigma,x", "--thin", 5]
    printed = marmam(*command, "--r-seed", 123, "--cores", 1, "--out", "run")
    assert printed.status == 3  # R2jags' 600 draws are too few to pass
    ours = [line.split() for line in printed.out.splitlines()]
    table = [line.split() for line in (LEGACY / "trend_print.txt").read_text().splitlines()[3:29]]
    assert ours[3:29] == table
    assert "pV = 8.6 and DIC = -18.9" in printed.out
    refit = core.fit("run/assessment.toml", figures=False)
    assert_same_summary(refit.summary(), LEGACY / "trend_summary.csv")


@pytest.mark.r
@pytest.mark.parametrize("seed", [0, 123, -5, 2**31 - 1])
def test_uniforms_are_rs(seed):
    theirs = rscript(f"set.seed({seed}); cat(sprintf('%.17g', runif(700)))")
    assert r_uniforms(seed, 700) == [float(text) for text in theirs.split()]


@pytest.mark.r
@pytest.mark.parametrize("version", ["0.8-10", "0.7-1"])
@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.filterwarnings("ignore:Like R2jags")
def test_both_engines_draws_equal_live_rjags(kind, version, monkeypatch):
    code, setup, monitor = MODELS[kind]
    Path("model.jags").write_text(code)
    setup += "\ndump('data', 'data.R'); saveRDS(if (length(inits) == 1) inits[[1]] else inits, 'inits.rds')"
    options = {"seed": 77, "iterations": 505, "burnin": 120, "thin": 4, "old": version == "0.7-1"}
    theirs = rjags("model.jags", setup, [*monitor, "deviance"], **options)
    for engine in ("pyjags", "rjags"):
        monkeypatch.setenv("MARMAM_JAGS", engine)
        fit = jags("data.R", "inits.rds", monitor, "model.jags", 3, 505, 120, 4, r_seed=77, r2jags_version=version)
        assert_same_draws(core.flatten(fit.posterior["posterior"]), theirs)


@pytest.mark.r
def test_a_plugin_takes_the_same_sampler_settings(marmam, engine):
    marmam("fit", "toy", "--r-seed", 5, "--chains", 2, "--iter", 400, "--burnin", 100, "--thin", 3, "--out", "run")
    setup = "data <- list(count = c(12, 17, 11), prior_rate = 0.01)"
    options = {"seed": 5, "chains": 2, "iterations": 400, "burnin": 100, "thin": 3}
    theirs = rjags(ROOT / "tests/support/toy.jags", setup, ["expected"], **options)
    assert_same_draws(core.flatten(core.Run("run").posterior()["posterior"]), theirs)


def test_random_data_blocks_give_every_chain_the_same_data(engine):
    Path("model.jags").write_text("data { y ~ dnorm(0, 1) }\nmodel { x ~ dnorm(y, 1e12) }")
    with pytest.warns(UserWarning, match="cannot be repeated"):
        fit = jags(None, None, ["x"], "model.jags", n_iter=20, DIC=False)
    assert np.ptp(fit.sims_list["x"]) < 1e-4
