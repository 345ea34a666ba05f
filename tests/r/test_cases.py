"""Ordinary R files and short chains, on which a plausible wrong answer was once given."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core, r
from marmam.core import InputError, Source
from marmam.plugins.r2jags import jags
from support import FIXTURES, rscript

CASES = FIXTURES / "cases/r"
ORDINARY, SLOW = CASES / "validate-refuses-ordinary-outputs", CASES / "validate-passes-ninefold-K"
pytestmark = [pytest.mark.usefixtures("no_drawing"), pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('jags.data <- c("seen", "tagged")', "names of data"),
        ('jags.data <- list("seen", "tagged")', "names of data"),
        ('list("seen", "tagged")', "names of data"),
        ("list(Seen = 3, marked = 40)", "none of the model's variables"),
        ("list()", "none of the model's variables"),
    ],
)
def test_a_file_without_the_data_does_not_return_the_prior(text, expected):
    Path("data.R").write_text(text)
    with pytest.raises(InputError, match=expected):
        jags("data.R", None, "p", CASES / "data-as-names/nm.jags")


def test_names_beside_their_values_are_looked_up():
    source = Source("all.R", b'jags.data <- list("y", "n")\ny <- c(1, 2)\nn <- 2\nother <- 3', ".R")
    assert list(r.read_data(source, pytest.fail, "jags.data")) == ["y", "n"]
    assert r.read_data(source, lambda _: None)["n"] == 2


def test_a_workspaces_object_named_model_is_not_a_variable():
    folder = CASES / "workspace-object-named-model"
    assert jags(folder / "ws.RData", None, "lam,b", folder / "m.jags").summary["mean"]["lam"] == pytest.approx(
        16.8, abs=0.2
    )


@pytest.mark.parametrize("arguments", [("m.jags", "--inits", "inits.R"), ("mf.R",), ("../../scripts/rjags.R",)])
def test_r_code_is_sent_to_import(marmam, arguments):
    given = [a if a.startswith("--") else CASES / "r-function-messages" / a for a in arguments]
    done = marmam("jags", *given, "--monitor", "lam")
    assert done.status == 2 and "marmam import" in done.err


@pytest.mark.r
def test_dumps_whose_attributes_are_code():
    rscript("""
      d <- data.frame(y = 1:4, g = c("a", "b", "a", "b"), h = c(1, 1, 2, 2))
      counts <- xtabs(y ~ g + h, d); frame <- model.frame(y ~ I(h^2), d); z <- scale(d$y)
      dump(c("counts", "frame", "z"), "dump.R"); dput(list(counts = counts, frame = frame), "dput.R")
    """)
    for file in ("dump.R", "dput.R"):
        data = r.read_data(Source.read(file), pytest.fail)
        assert data["counts"].tolist() == [[1, 3], [2, 4]] and data["frame"][:, 1].tolist() == [1, 1, 4, 4]


def test_an_odd_number_of_iterations_is_halved_as_r_does():
    fit = jags(ORDINARY / "d.R", None, "lam,b", ORDINARY / "m.jags", n_iter=9999, r_seed=1, out="run")
    assert set(r.validate(fit.run, CASES / "odd-n-iter/odd2.rds").table.status) == {"identical"}


def test_a_chain_that_would_die_again_is_not_sent_to_resume(marmam):
    folder = CASES / "resume-dies-again"
    options = ["--monitor", "x,pred", "--iter", 200000, "--burnin", 1000, "--r-seed", 1, "--out", "run"]
    done = marmam("jags", folder / "late.jags", "--data", folder / "late.R", *options)
    assert done.status == 1 and "Resuming cannot help" in done.err and "--resume" not in done.err
    assert "iteration" in done.err and not Path("run").exists()
    assert pd.read_csv("run-finished-chains/draws.csv", comment="#").groupby("chain").size().to_dict() == {1: 1000}


def test_short_chains_cannot_tell(marmam):
    for seed in (1, 7):
        jags(SLOW / "slow.R", None, "K,r,N", SLOW / "slow.jags", 2, 1000, r_seed=seed, out=f"seed-{seed}")
    done = marmam("validate", "seed-1", "--against", "seed-7")
    assert done.status == 3 and "Cannot tell" in done.out and "Both the run and" in done.out
    assert "different" not in set(core.Run("seed-1").table("comparison").status)
    assert r.validate("seed-1", "seed-1").matches
    ninefold = r.validate("seed-1", SLOW / "slow10.csv")
    assert not ninefold.matches and "K is -89% off" in ninefold.message and "Matches" not in ninefold.message


@pytest.fixture(scope="module")
def _ordinary(tmp_path_factory):
    return jags(ORDINARY / "d.R", None, "lam,b", ORDINARY / "m.jags", out=tmp_path_factory.mktemp("m") / "run").run


@pytest.mark.parametrize("file", ["summ.rds", "simslist.rds", "rj.txt", "rj.csv"])
def test_ordinary_outputs_are_compared(_ordinary, file):
    comparison = r.validate(_ordinary, ORDINARY / file)
    assert comparison.matches and {"lam", "b"} <= set(comparison.table.quantity)


def test_it_says_which_side_is_short(_ordinary):
    draws = _ordinary.posterior()["posterior"]
    pd.DataFrame({"lam": np.sort(draws["lam"].values[0])}).to_csv("drifting.csv", index=False)
    assert ". The fit in drifting.csv needs longer chains." in r.validate(_ordinary, "drifting.csv").message


@pytest.mark.r
def test_draws_and_summaries_in_the_forms_that_r_saves(trend):
    r.export(trend, "rds", out="draws.rds")
    rscript("""
      library(coda); s <- readRDS("draws.rds"); m <- as.matrix(s)
      write.csv(m, "plain.csv"); write.csv2(m[sample(nrow(m)), ], "french.csv", row.names = FALSE); write.table(m,
      "m.txt")
      write.csv(data.frame(as.matrix(s, iters = TRUE, chains = TRUE)), "chains.csv")
      saveRDS(m, "matrix.rds"); saveRDS(summary(s), "summary.rds"); saveRDS(as.data.frame(m), "frame.rds")
      sims <- list(r = m[, "r"], x = m[, grep("^x", colnames(m))]); save(sims, file = "sims.RData")
      saveRDS(list(r = structure(array(m[, "r"], c(1, 200, 3)), class = "mcarray")), "mcarray.rds")
    """)
    counts = {"sims.RData": 23, "mcarray.rds": 1}
    for file in [*counts, "plain.csv", "french.csv", "m.txt", "chains.csv", "matrix.rds", "summary.rds", "frame.rds"]:
        assert list(r.validate(trend, file).table.status) == ["identical"] * counts.get(file, 25), file
