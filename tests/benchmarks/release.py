"""Commands against the last release, as ratios. Name some of them, or none for all."""

import statistics
import sys
import tempfile

from support.timing import last_release, timed_command

# Each fit's arguments, and the seeds that it is run with.
FITS = {
    "generic": (["generic"], (1, 2, 3)),
    "colonies": (["grey-seal", "--example", "canada-2021"], (1,)),
    "beluga": (["beluga"], (1,)),
    "informed": (["beluga", "--example", "st-lawrence-informed"], (1,)),
}


def fit_seconds(name, release=None):
    arguments, seeds = FITS[name]
    total = 0
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            given = [*arguments, "--seed", str(seed), "--cores", "2", "--out", f"{folder}/run"]
            total += timed_command(name, "fit", *given, release=release)[0]
    return total


def summary_seconds(release=None):
    with tempfile.TemporaryDirectory() as folder:
        timed_command(
            "a run to sum up", "fit", "whales", "--example", "simulated", "--out", f"{folder}/run", release=release
        )
        rounds = [timed_command("summary", "summary", f"{folder}/run", release=release, quiet=False) for _ in range(7)]
    return statistics.median(seconds for seconds, _ in rounds)


if __name__ == "__main__":
    with last_release() as release:
        for name in sys.argv[1:] or ["summary", *FITS]:
            if name == "summary":
                now, before = summary_seconds(), summary_seconds(release)
            elif name == "informed":
                print(f"informed: {fit_seconds(name) / fit_seconds('beluga'):.2f} of the open-data example's time.")
                continue
            else:
                now, before = fit_seconds(name), fit_seconds(name, release)
            print(f"{name}: {now:.1f} s, which is {now / before:.2f} of the last release's time.")
