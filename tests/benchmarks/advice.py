"""The harp seal's projection against the first release's, and `evaluate` on the generic example."""

import statistics
import tempfile

from support.timing import first_release, publish_speed, timed_command


def after_fitting(model, verb, **release):
    with tempfile.TemporaryDirectory() as folder:
        timed_command("fit", "fit", model, "--out", f"{folder}/run", **release)
        return statistics.median(timed_command(verb, verb, f"{folder}/run", **release)[0] for _ in range(3))


if __name__ == "__main__":
    with first_release() as release:
        before = after_fitting("harp-seal", "project", release=release)
    today, testing = after_fitting("harp-seal", "project"), after_fitting("generic", "evaluate")
    rows = [
        ("`project`, harp seal", f"{today:.1f}", f"{before:.1f}", f"{today / before:.2f}"),
        ("`evaluate`, generic example, 5,000 futures of 100 years", f"{testing:.1f}", "", ""),
    ]
    publish_speed("advice", rows, ["Command", "Seconds", "The first release", "Ratio"])
