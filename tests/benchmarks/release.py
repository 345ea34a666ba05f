"""Whole commands against the last release, as ratios of the time taken and of the processor's time.

Name some kinds of work to measure only those. Their rows are then printed, and the manual's table is left as it is.
"""

import resource
import sys
import tempfile

import numpy as np

from marmam import core
from support import FIXTURES
from support.timing import OWN_MODEL, last_release, publish_speed, timed_command

CASES = sorted((FIXTURES / "cases/advice").glob("*.csv"))
ROUNDS = 9  # of a command that takes a second or two


def cost(*arguments, **options):
    """Return the seconds that a command took, and the seconds of processor that all its processes used."""

    def processor():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = processor()
    seconds, _ = timed_command(" ".join(arguments[:2]), *arguments, **options)
    return np.array([seconds, processor() - before])


def fit_cost(arguments, release=None):
    """Today's fits must converge. The last release's need not, and then its cost is that of giving up."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["fit", *arguments, "--cores", "2", "--out", f"{folder}/run"]
        spent = cost(*command, release=release, statuses=(0, 3))
        converged = core.Run(f"{folder}/run").verdict.converged
    assert converged or release, arguments
    if not converged:
        print("That fit of the last release did not converge.")
    return spent


def compare_fits(fits, release):
    """Return the total cost of these fits today, and in the last release. The two take turns."""
    return np.sum([(fit_cost(arguments), fit_cost(arguments, release)) for arguments in fits], axis=0)


def on_series(path):
    return ["generic", "--data", f"surveys={path}", "--set", "taxon=pinniped"]


def summary(release):
    with tempfile.TemporaryDirectory() as folder:
        for name, version in (("now", None), ("before", release)):
            cost("fit", "whales", "--example", "simulated", "--out", f"{folder}/{name}", release=version)
        rounds = [
            (
                cost("summary", f"{folder}/now", quiet=False),
                cost("summary", f"{folder}/before", quiet=False, release=release),
            )
            for _ in range(ROUNDS)
        ]
    yield "`summary`", *np.median(rounds, axis=0)


def own_model(release):
    def once(*flags, release=None):
        with tempfile.TemporaryDirectory() as folder:
            return cost(*OWN_MODEL, *flags, "--out", f"{folder}/run", release=release, statuses=(0, 3))

    rounds = [(once(), once("--no-figures"), once(release=release)) for _ in range(ROUNDS)]
    whole, bare, before = np.median(rounds, axis=0)
    yield "A small model of your own, 2,000 iterations", whole, before
    yield "The same with `--no-figures`, against the release with them", bare, before


def generic(release):
    yield "`generic`, with three seeds", *compare_fits([["generic", "--seed", seed] for seed in "123"], release)
    usual = [on_series(path) for path in CASES if path.stem != "epidemic"]
    yield f"`generic`, on {len(usual)} made-up series", *compare_fits(usual, release)
    epidemic = [on_series(path) for path in CASES if path.stem == "epidemic"]
    yield "`generic`, on a series that halves at its end", *compare_fits(epidemic, release)


def beluga(release):
    open_data, before = compare_fits([["beluga"]], release)
    yield "The beluga's open data", open_data, before
    informed = fit_cost(["beluga", "--example", "st-lawrence-informed"])
    yield "Its informed example, against today's open data", informed, open_data


if __name__ == "__main__":
    kinds = {work.__name__: work for work in (summary, own_model, generic, beluga)}
    rows = []
    with last_release() as release:
        for kind in sys.argv[1:] or kinds:
            for label, now, before in kinds[kind](release):
                of_time, of_processor = now / before
                rows.append((label, f"{now[0]:.1f}", f"{before[0]:.1f}", f"{of_time:.2f}", f"{of_processor:.2f}"))
    if sys.argv[1:]:
        print(*rows, sep="\n")
    else:
        publish_speed("release", rows, ["Work", "Seconds", "Against", "Ratio", "Ratio of processor time"])
