"""Replicates fitted a second, against a plain R optim loop; and whole commands' time and memory."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from support.replicates import Replicates

IN_R, REQUIRED_RATIO = 100, 50


def command(*arguments):
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "marmam.cli", *arguments, "--quiet"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"marmam {arguments[0]}: {time.perf_counter() - started:.1f} s, {megabytes:.0f} MB, report included")


def main():
    with tempfile.TemporaryDirectory() as folder:
        command("fit", "harp-seal", "--out", f"{folder}/run")
        command("project", f"{folder}/run")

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
