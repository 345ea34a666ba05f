"""The harp seal's projection against the last release's, and `evaluate` on the generic example."""

import statistics
import tempfile

from support.timing import last_release, publish_speed, timed_command


def after_fitting(model, verb, **release):
    with tempfile.TemporaryDirectory() as folder:
        timed_command("fit", "fit", model, "--out", f"{folder}/run", **release)
        return statistics.median(timed_command(verb, verb, f"{folder}/run", **release)[0] for _ in range(3))


if __name__ == "__main__":
    with last_release() as release:
        before = after_fitting("harp-seal", "project", release=release)
    projecting = after_fitting("harp-seal", "project")
    evaluating = after_fitting("generic", "evaluate")
    rows = [
        ("`project`, harp seal", f"{projecting:.1f}"),
        ("`evaluate`, generic example, 5,000 futures of 100 years", f"{evaluating:.1f}"),
    ]
    publish_speed("advice", rows, ["Command", "Seconds"])
    print(f"The harp seal's projection takes {projecting / before:.2f} of the last release's time.")
