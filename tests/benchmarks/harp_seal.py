"""Replicates fitted a second, against a plain R optim loop."""

import sys
import time

import numpy as np

from support.replicates import Replicates
from support.timing import publish_speed

IN_R, REQUIRED_RATIO = 100, 50


def main():
    replicates = Replicates("northwest-atlantic-2019", 10_000)
    started = time.perf_counter()
    ours = replicates.fit()
    our_rate = ours.cost.size / (time.perf_counter() - started)
    theirs = replicates.fit_in_r(IN_R)
    ratio = our_rate / (IN_R / theirs["seconds"])
    gap = ours.cost[:IN_R] / theirs["cost"] - 1
    row = (f"{our_rate:,.0f}", f"{our_rate / ratio:.2f}", f"{ratio:,.0f}", f"{np.sum(gap <= 1e-4)} of {IN_R}")
    publish_speed("harp-seal", [row], ["Replicates a second", "R's optim", "Ratio", "Optima as good as R's, to 0.01%"])
    return ratio < REQUIRED_RATIO or np.mean(gap > 1e-4) > 0.05


if __name__ == "__main__":
    sys.exit(int(main()))
