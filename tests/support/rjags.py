"""Live rjags, driven by R2jags' recipe, since Debian has no R2jags."""

from pathlib import Path

import numpy as np
import pandas as pd

from support import rscript

_FIT = """
suppressMessages({{ library(rjags); load.module("dic"); load.module("glm") }})
set.seed({seed})
inits <- lapply(seq_len({chains}), function(chain) {{
  c(inits[[min(chain, length(inits))]], list(.RNG.name = "base::Wichmann-Hill", .RNG.seed = runif(1, 0, 2^31)))
}})
model <- jags.model("{model}", data, inits, {chains}, n.adapt = 0, quiet = TRUE)
invisible(adapt(model, if ({old}) {burnin} else 100, end.adaptation = TRUE, progress.bar = "none"))
if (!{old}) update(model, max({burnin}, {iterations} / 2), progress.bar = "none")
samples <- coda.samples(model, c({monitor}), {iterations} - {burnin}, thin = {thin}, progress.bar = "none")
writeLines(varnames(samples), "names.txt")
writeBin(as.vector(sapply(samples, as.vector)), "draws.bin")
"""


def rjags(model, setup, monitor, *, seed, chains=3, iterations=2000, burnin=1000, thin=1, old=False, then=""):
    """Return (chain, draw) arrays by name. `setup` is R code that defines `data`, and may define the list `inits`."""
    names = ", ".join(f'"{name}"' for name in monitor)
    options = {"seed": seed, "chains": chains, "iterations": iterations, "burnin": burnin, "thin": thin}
    fit = _FIT.format(model=model, monitor=names, old=str(old).upper(), **options)
    rscript(f"inits <- list(list())\n{setup}\n{fit}\n{then}")
    labels = Path("names.txt").read_text().split()
    values = np.fromfile("draws.bin").reshape(chains, len(labels), -1)
    return {name: values[:, i] for i, name in enumerate(labels)}


def assert_same_draws(ours, theirs):
    assert sorted(ours) == sorted(theirs)
    for name in ours:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-9, atol=1e-11, err_msg=name)


def assert_same_summary(ours, file):
    pd.testing.assert_frame_equal(ours, pd.read_csv(file, index_col=0), check_dtype=False, rtol=1e-8, atol=0)
