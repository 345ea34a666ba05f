"""`generic:trend` and `generic:pbr` on small and large tables, as whole processes with their reports."""

import sys
import tempfile

import numpy as np
import pandas as pd

from support.site_counts import simulate_sites
from support.timing import publish_speed, timed_command


def timed(model, table, frame):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(f"{folder}/table.csv", index=False)
        given = ["--data", f"{table}={folder}/table.csv", "--set", "multiplier=1", "--out", f"{folder}/run"]
        return timed_command(model, "fit", model, *given)


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    sds = [0.03, 0.02, 0.05, 0.2]
    small = timed("generic:trend", "counts", simulate_sites(rng, 8, 25, sds=sds)[0])
    large = timed("generic:trend", "counts", simulate_sites(rng, 200, 40, sds=sds)[0])
    stocks = pd.DataFrame({"stock": [f"Stock {number}" for number in range(100)], "estimate": 5200, "cv": 0.35})
    measured = {
        "`generic:trend`, 8 sites over 25 years": small,
        "`generic:trend`, 200 sites over 40 years": large,
        "`generic:pbr`, 100 stocks": timed("generic:pbr", "stocks", stocks),
    }
    rows = [
        (name, f"{seconds:.0f}", f"{seconds / small[0]:.1f}", f"{mb:,.0f}") for name, (seconds, mb) in measured.items()
    ]
    publish_speed("trend", rows, ["Work", "Seconds", "Ratio", "MB"])
    sys.exit(int(large[0] > 60 or large[1] > 1024))
