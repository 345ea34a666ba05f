"""A user's own small model, as a whole process, against the last release and against plain rjags."""

import statistics
import sys
import tempfile
import time

from support import LEGACY, rscript
from support.timing import last_release, publish_speed, timed_command

SHORT, LONG = 2000, 200_000


def in_marmam(iterations, folder, *flags, **release):
    arguments = ["jags", f"{LEGACY}/trend.jags", "--data", f"{LEGACY}/trend_data.R", "--monitor", "r,sigma,x"]
    return timed_command(
        "trend",
        *arguments,
        *flags,
        "--iter",
        str(iterations),
        "--out",
        tempfile.mkdtemp(dir=folder),
        statuses=(0, 3),
        **release,
    )[0]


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
    with tempfile.TemporaryDirectory() as folder, last_release() as release:
        rounds = [
            (
                in_marmam(SHORT, folder),
                in_marmam(SHORT, folder, release=release),
                in_marmam(SHORT, folder, "--no-figures"),
                in_marmam(LONG, folder),
                in_rjags(LONG),
            )
            for _ in range(3)
        ]
    short, released, bare, long, plain = map(statistics.median, zip(*rounds, strict=True))
    rows = [
        (f"{SHORT:,}", f"{short:.1f}", "", ""),
        (f"{SHORT:,}, with `--no-figures`", f"{bare:.1f}", "", ""),
        (f"{LONG:,}", f"{long:.1f}", f"{plain:.1f}", f"{long / plain:.2f}"),
    ]
    publish_speed("own-model", rows, ["Iterations", "marmam, seconds", "Plain rjags, seconds", "Ratio"])
    print(f"{SHORT:,} iterations take {short / released:.2f} of the last release's time.")
    print(f"With no figures they take {bare / released:.2f} of it.")
    sys.exit(int(long > plain))
