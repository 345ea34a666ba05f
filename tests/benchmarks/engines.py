"""Sable Island's births through rjags, against the same fit through pyjags."""

import os
import statistics
import sys
import tempfile

from support.timing import publish_speed, timed_command

MOST_RATIO = 1.25
REPEATS = 5

if __name__ == "__main__":
    times = {"pyjags": [], "rjags": []}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(REPEATS):
            for engine, own in times.items():
                os.environ["MARMAM_JAGS"] = engine
                seconds, _ = timed_command(engine, "fit", "grey-seal", "--out", f"{folder}/run", "--force")
                own.append(seconds)
    by_pyjags = statistics.median(times["pyjags"])
    by_rjags = statistics.median(times["rjags"])
    ratio = by_rjags / by_pyjags
    row = (f"{by_pyjags:.1f}", f"{by_rjags:.1f}", f"{ratio:.2f}")
    publish_speed("engines", [row], ["Through pyjags, seconds", "Through rjags, seconds", "Ratio"])
    sys.exit(int(ratio > MOST_RATIO))
