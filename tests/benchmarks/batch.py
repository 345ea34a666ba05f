"""A batch on one core and on two, and the driver's memory from 20 fits to 200."""

import subprocess
import sys
import tempfile
from pathlib import Path

from support.timing import publish_speed, timed_command

REQUIRED_RATIO, MOST_GROWTH = 1.7, 1.15
DRIVER = """import resource, sys
from marmam import core
core.batch(sys.argv[1], out=sys.argv[2], progress=False)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))"""


def write(folder, fits, iterations):
    settings = f"settings = {{ chains = 1, iter = {iterations}, extend = false }}"
    Path(file := f"{folder}/{fits}.toml").write_text(
        f'model = "generic"\n{settings}\ngrid.seed = {list(range(2, fits + 1))}'
    )
    return file


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = write(folder, 20, 5000)
        one, two = (
            timed_command(
                f"{cores} cores", "batch", file, "--cores", str(cores), "--out", f"{folder}/{cores}", statuses=(0, 3)
            )[0]
            for cores in (1, 2)
        )
        few, many = (
            float(
                subprocess.check_output([sys.executable, "-c", DRIVER, write(folder, fits, 20), f"{folder}/of-{fits}"])
            )
            for fits in (20, 200)
        )
    rows = [
        ("Seconds for 20 fits, on one core and on two", f"{one:.0f}", f"{two:.0f}", f"{one / two:.2f} times as fast"),
        ("The driver's MB, for 20 fits and for 200", f"{few:.0f}", f"{many:.0f}", f"{many / few:.2f} times as much"),
    ]
    publish_speed("batch", rows, ["", "First", "Second", "Ratio"])
    sys.exit(int(one / two < REQUIRED_RATIO or many / few > MOST_GROWTH))
