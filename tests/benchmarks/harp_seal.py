"""Replicates fitted a second, against a plain R optim loop; and whole commands' time and memory."""

import sys
import tempfile
import time

import numpy as np

from support.replicates import Replicates
from support.timing import timed_command

IN_R, REQUIRED_RATIO = 100, 50


def main():
    with tempfile.TemporaryDirectory() as folder:
        timed_command("Harp seal fit", "fit", "harp-seal", "--out", f"{folder}/run")
        timed_command("Harp seal projection", "project", f"{folder}/run")

    replicates = Replicates("northwest-atlantic-2019", 10_000)
    started = time.perf_counter()
    ours = replicates.fit()
    our_rate = ours.cost.size / (time.perf_counter() - started)
    theirs = replicates.fit_in_r(IN_R)
    ratio = our_rate / (IN_R / theirs["seconds"])
    gap = ours.cost[:IN_R] / theirs["cost"] - 1
    print(f"Replicates a second: marmam {our_rate:,.0f}, R optim {our_rate / ratio:.1f}, ratio {ratio:.0f}")
    print(
        f"Of {IN_R} optima: {np.sum(abs(gap) <= 1e-4)} equal to 0.01%, {np.sum(gap < -1e-4)} lower than R's, "
        f"{np.sum(gap > 1e-4)} higher (by at most {max(gap.max(), 0):.3%})"
    )
    return ratio < REQUIRED_RATIO or np.mean(gap > 1e-4) > 0.05


if __name__ == "__main__":
    sys.exit(int(main()))
