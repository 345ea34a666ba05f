"""Every model at its usual size and at ten times that. Chains have a fixed, short length, so the work is known."""

import sys
import tempfile

import pandas as pd

from marmam.core._runs.assessment import assemble
from support.timing import publish_speed, timed_command

MOST_GROWTH = 12


def copies(*labels):
    """Grow a job by repeating its tables' rows under new labels."""

    def grow(table, times):
        named = [label for label in labels if label in table]
        parts = [table.assign(**{label: table[label] + f" {i}" for label in named}) for i in range(1, times)]
        return pd.concat([table, *parts]) if named else table

    return grow


def more_years(table, times):
    span = 50  # the simulated example's
    return pd.concat(table.assign(year=table.year - span * i) for i in range(times))


def longer(iterations):
    return lambda times: {"chains": 2, "iter": iterations * times, "thin": 1, "extend": "false"}


def fixed(iterations):
    return lambda times: longer(iterations)(1)


def nuts(times):
    return {"chains": 2, "burnin": 100, "iter": 100 + 100 * times, "max_tree_depth": 5, "extend": "false"}


# The example, what is multiplied, how its tables grow, and its settings. Coverage has a benchmark of its own.
JOBS = {
    "grey-seal:births": ("sable-2021", "colonies", copies("colony"), fixed(400)),
    "grey-seal:mbd": ("sable-2021", "colonies", copies("colony"), lambda times: {}),
    "grey-seal:durations": ("simulated", "pups", copies("pup"), lambda times: {}),
    "harp-seal:least-squares": ("simulated", "replicates", None, lambda times: {"replicates": 10_000 * times}),
    "harp-seal:bayes": ("simulated", "iterations", None, longer(300)),
    "harbour-seal:abundance": ("simulated", "regions", copies("region", "subregion"), lambda times: {}),
    "harbour-seal:haulout": ("simulated", "tags", copies("seal"), fixed(400)),
    "harbour-seal:theta-logistic": ("strait-of-georgia", "iterations", None, longer(4000)),
    "beluga:ipm": ("simulated", "draws", None, nuts),
    "generic:surplus-production": ("simulated", "years", more_years, fixed(1000)),
}


def measure(name, times):
    example, _, grow, settings = JOBS[name]
    arguments = [f"--set={key}={value}" for key, value in settings(times).items()]
    with tempfile.TemporaryDirectory() as folder:
        tables = assemble(name, example=example).open(cores=1, progress=False).tables if grow else {}
        for key, table in tables.items():
            grow(table, times).to_csv(f"{folder}/{key}.csv", index=False)
            arguments.append(f"--data={key}={folder}/{key}.csv")
        command = ["fit", name, "--example", example, *arguments, "--out", f"{folder}/run"]
        return timed_command(f"{name} x {times}", *command, statuses=(0, 3))


if __name__ == "__main__":
    measured = {name: (measure(name, 1), measure(name, 10)) for name in JOBS}
    rows = [
        (f"`{name}`", JOBS[name][1], f"{usual[0]:.0f}", f"{tenfold[0]:.0f}", f"{usual[1]:,.0f}", f"{tenfold[1]:,.0f}")
        for name, (usual, tenfold) in measured.items()
    ]
    publish_speed("scaling", rows, ["Model", "Ten times the", "Seconds", "Tenfold", "MB", "Tenfold"])
    sys.exit(int(any(b > MOST_GROWTH * a for pair in measured.values() for a, b in zip(*pair, strict=True))))
