"""What naming a JAGS model's nodes adds to its fit, and how long a model of 20 ages takes to find its quota."""

import statistics
import sys
import tempfile
from pathlib import Path

from support.jags_stocks import NEXT_YEAR, with_ages
from support.timing import publish_speed, timed_command

MOST_ADDED = 2
MOST_FOR_A_QUOTA = 15


def fit(stock, folder, *, named):
    arguments = ["fit", "r2jags", "--set", f"monitor={stock.monitor}", "--force", "--out", f"{folder}/run"]
    for name, source in stock.files().items():
        file = Path(folder) / f"{name}.{'jags' if name == 'model' else 'R'}"
        file.write_bytes(source.content)
        arguments += ["--data", f"{name}={file}"]
    if named:
        for key, value in (stock.stock | {"first_year": 2011}).items():
            arguments += ["--set", f"stock.{key}={value}"]
    return timed_command("fit", *arguments, statuses=(0, 3))[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rounds = [(fit(NEXT_YEAR, folder, named=False), fit(NEXT_YEAR, folder, named=True)) for _ in range(3)]
        plain, named = map(statistics.median, zip(*rounds, strict=True))
        fit(with_ages(20, 1), folder, named=True)
        project = ["project", f"{folder}/run", "--set", "rule=increase", "--set", "years=20", "--set", "quota_step=1"]
        quota = statistics.median(timed_command("project", *project, statuses=(0, 3))[0] for _ in range(3))
    rows = [
        ("A small fit, with no stock", f"{plain:.1f}", "1.0"),
        ("The same, with its nodes named", f"{named:.1f}", f"{named / plain:.1f}"),
        (
            "The quota of 20 ages with binomial deaths, on 10,000 futures of 20 years",
            f"{quota:.1f}",
            f"{quota / plain:.1f}",
        ),
    ]
    publish_speed("jags-stock", rows, ["Work", "Seconds", "Ratio"])
    sys.exit(int(named - plain > MOST_ADDED or quota > MOST_FOR_A_QUOTA))
