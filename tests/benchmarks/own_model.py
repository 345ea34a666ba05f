"""Long chains of a user's own small model, as a whole process, against plain rjags."""

import statistics
import sys
import tempfile
import time

from support import LEGACY, rscript
from support.timing import OWN_MODEL, publish_speed, timed_command

ITERATIONS = 200_000


def in_marmam(iterations):
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed_command("trend", *OWN_MODEL, "--iter", str(iterations), "--out", f"{folder}/run")
    return seconds


def in_rjags(iterations):
    started = time.perf_counter()
    rscript(f"""suppressMessages({{ library(rjags); load.module("dic"); load.module("glm") }})
      source("{LEGACY}/trend_data.R", local = data <- new.env())
      model <- jags.model("{LEGACY}/trend.jags", as.list(data), n.chains = 3, n.adapt = 100, quiet = TRUE)
      update(model, {iterations // 2}, progress.bar = "none")
      nodes <- c("r", "sigma", "x", "deviance")
      draws <- coda.samples(model, nodes, {iterations // 2}, thin = {iterations // 2000}, progress.bar = "none")
      print(summary(draws))""")
    return time.perf_counter() - started


if __name__ == "__main__":
    rounds = [(in_marmam(ITERATIONS), in_rjags(ITERATIONS)) for _ in range(5)]
    ours, plain = map(statistics.median, zip(*rounds, strict=True))
    row = (f"{ITERATIONS:,}", f"{ours:.1f}", f"{plain:.1f}", f"{ours / plain:.2f}")
    publish_speed("own-model", [row], ["Iterations", "marmam, seconds", "Plain rjags, seconds", "Ratio"])
    sys.exit(int(ours > plain))
