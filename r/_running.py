"""Running R as a program of its own."""

import contextlib
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from marmam.core._basics import CHOOSE_R, SECONDS_PER_WAIT, Child, find_rscript, how_to_install_r, run_own_file


def r_not_found() -> str:
    return (
        f"R was not found. If it is installed, set the environment variable {CHOOSE_R} to its folder. "
        f"{how_to_install_r()}"
    )


def follow(r: Child, log: Path, show: Callable[[str], object]) -> int:
    """Wait for R, and `show` what it writes to its `log` as that comes. Return its exit status."""
    with log.open(encoding="utf-8", errors="replace") as said:
        while True:
            status = r.status(SECONDS_PER_WAIT)
            with contextlib.suppress(OSError):  # an output that is full or closed must not stop R
                show(said.read())
            if status is not None:
                return status


def installed_versions() -> dict[str, str]:
    """Ask the user's R for its version, its folder `home`, and the version of its `jags` if it has rjags.

    Return nothing if there is no R, or if it does not start.
    """
    rscript = find_rscript()
    if rscript is None:
        return {}
    command, environment = run_own_file(rscript, Path(__file__).with_name("versions.R"))
    said: list[str] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        log = Path(scratch, "output.log")
        with log.open("wb") as output, Child(command, environment=environment, output=output) as r:
            follow(r, log, said.append)
    return dict(re.findall(r"^marmam (\w+): (.+)$", "".join(said), re.MULTILINE))
