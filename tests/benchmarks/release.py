"""The long fits against the first release. Name some of them, or none for all."""

import resource
import sys
import tempfile

from support.timing import first_release, timed_command

FITS = {"colonies": ["grey-seal", "--example", "canada-2021"], "beluga": ["beluga"]}
SAME_MODEL = {"colonies": ["--set", "lactation_term=normal"]}  # as that release had it


def timed(name, **release):
    """Return the seconds, and the share of them for which two cores were idle."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        arguments = FITS[name] + ([] if release else SAME_MODEL.get(name, []))
        seconds = timed_command(name, "fit", *arguments, "--cores", "2", "--out", f"{folder}/run", **release)[0]
    return seconds, 1 - (sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before) / (2 * seconds)


if __name__ == "__main__":
    with first_release() as release:
        for name in sys.argv[1:] or FITS:
            seconds, idle = timed(name)
            before, idle_before = timed(name, release=release)
            print(
                f"{name}: {seconds:.0f} s, which is {seconds / before:.2f} of the first release's time. "
                f"The cores were idle for {idle:.0%} of it, against {idle_before:.0%}."
            )
