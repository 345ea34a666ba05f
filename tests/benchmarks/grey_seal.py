"""Effective draws a second on Sable Island, against rjags on the literal model with the paper's settings."""

import sys
import tempfile
import time

import pandas as pd
from arviz_stats.base import array_stats

from marmam import core
from support import LEGACY, rscript
from support.timing import publish_speed, timed_command

REQUIRED_RATIO = 100


def in_r(folder):
    started = time.perf_counter()
    rscript(f"""suppressMessages(library(rjags)); for (module in c("dic", "glm")) load.module(module)
      read <- function(file) {{ source(file, local = values <- new.env()); as.list(values) }}
      start <- read("{LEGACY}/grey_seal_sable_inits.R")
      inits <- lapply(1:5, function(i) c(start, .RNG.name = "base::Wichmann-Hill", .RNG.seed = i))
      data <- read("{LEGACY}/grey_seal_sable_data.R")
      model <- jags.model("{LEGACY}/grey_seal_literal.jags", data, inits, 5, 10000, TRUE)
      nodes <- c("birth_rate", "birth_shape", "born", "day_50", "duration", "shift")
      draws <- coda.samples(model, nodes, 10000, thin = 10, progress.bar = "none")
      write.csv(as.matrix(draws), "{folder}/draws.csv", row.names = FALSE)""")
    seconds, draws = time.perf_counter() - started, pd.read_csv(f"{folder}/draws.csv")
    return min(array_stats.ess(draws[name].to_numpy().reshape(5, -1), method="bulk") for name in draws), seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed_command("Grey seal", "fit", "grey-seal", "--out", f"{folder}/run")
        both = {"marmam, report included": (core.Run(f"{folder}/run").verdict.ess_bulk, seconds), "rjags": in_r(folder)}
    rates = [ess / seconds for ess, seconds in both.values()]
    rows = [
        (name, f"{ess:.0f}", f"{s:.0f}", f"{ess / s:.2f}", f"{ess / s / rates[1]:.0f}")
        for name, (ess, s) in both.items()
    ]
    publish_speed("grey-seal", rows, ["Whole process", "Smallest bulk ESS", "Seconds", "ESS a second", "Ratio"])
    sys.exit(int(rates[0] / rates[1] < REQUIRED_RATIO))
