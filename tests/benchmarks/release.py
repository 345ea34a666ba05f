"""Commands against the last release, as ratios. Name some of them, or none for all."""

import statistics
import sys
import tempfile

from support import FIXTURES
from support.timing import last_release, timed_command

CASES = sorted((FIXTURES / "cases/advice").glob("*.csv"))
# The arguments of the fits whose times are added up under each name.
FITS = {
    "generic": [["generic", "--seed", seed] for seed in "123"],
    "cases": [["generic", "--data", f"surveys={path}", "--set", "taxon=pinniped"] for path in CASES],
    "colonies": [["grey-seal", "--example", "canada-2021"]],
    "beluga": [["beluga"]],
    "informed": [["beluga", "--example", "st-lawrence-informed"]],
}


def fit_seconds(name, release=None):
    """Today's fits must converge. The last release's need not."""
    total = 0
    for arguments in FITS[name]:
        with tempfile.TemporaryDirectory() as folder:
            given = [*arguments, "--cores", "2", "--out", f"{folder}/run"]
            total += timed_command(name, "fit", *given, release=release, statuses=(0, 3) if release else (0,))[0]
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
