"""`compare` of two small runs, with its report, against the fit of one of them."""

import statistics
import sys
import tempfile

import numpy as np
import pandas as pd

from support.timing import publish_speed, timed_command

MOST_SECONDS = 5
MOST_OF_A_FIT = 1

if __name__ == "__main__":
    years = np.arange(2000, 2025, 2)
    errors = np.random.default_rng(1).lognormal(0, 0.1, years.size)
    surveys = pd.DataFrame({"year": years, "estimate": np.round(5000 * 1.03 ** (years - 2000) * errors), "cv": 0.1})
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in {"old": surveys.iloc[:-1], "new": surveys}.items():
            rows.to_csv(f"{folder}/{name}.csv", index=False)
            given = ["--data", f"surveys={folder}/{name}.csv", "--set", "taxon=pinniped", "--out", f"{folder}/{name}"]
            fitting, _ = timed_command("fit", "fit", "generic", *given, statuses=(0, 3))
        arguments = ["compare", f"{folder}/old", f"{folder}/new", "--out", f"{folder}/both"]
        comparing = statistics.median(timed_command("compare", *arguments, statuses=(0, 3))[0] for _ in range(3))
    rows = [
        ("`fit generic`, 13 surveys", f"{fitting:.1f}", "1.00"),
        ("`compare` of that run and last year's", f"{comparing:.1f}", f"{comparing / fitting:.2f}"),
    ]
    publish_speed("compare", rows, ["Command", "Seconds", "Ratio"])
    sys.exit(int(comparing > MOST_SECONDS or comparing / fitting > MOST_OF_A_FIT))
