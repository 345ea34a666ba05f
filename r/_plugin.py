"""What the bridge offers the host."""

import subprocess

from marmam.core import Check, hookimpl
from marmam.r._bridge import RError, call_own, missing_part, r_version
from marmam.r._importing.script import find_r


@hookimpl
def marmam_checks() -> list[Check]:
    return [_check_bridge(), _check_rjags()]


def _check_rjags() -> Check:
    """`import` runs a script in Rscript, and needs no rpy2."""
    name = "rjags"
    needed = "To 'import' a script you need R with rjags, though not for a saved fit."
    try:
        asked = [find_r(), "-e", "suppressMessages(library(rjags)); cat(format(jags.version()))"]
    except RError:
        return Check(name, "absent", f"{needed} Rscript is not on the PATH.")
    answer = subprocess.run(asked, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if answer.returncode or not answer.stdout.split():
        return Check(name, "absent", f'{needed} Install JAGS, and in R run: install.packages("rjags")')
    return Check(name, "ok", f"with JAGS {answer.stdout.split()[-1]}, which 'import' needs for a script")


def _check_bridge() -> Check:
    """Start R through rpy2, and load coda."""
    if missing := missing_part():
        return Check("R", "absent", f"Needed for 'import' of a script, 'diagnose --r' and '--script'. {missing}")
    try:
        coda = call_own("package_version_of", "coda").strings()[0]
    except RError as error:
        return Check("R", "absent" if "install.packages" in str(error) else "failed", str(error))
    return Check("R", "ok", f"{'.'.join(map(str, r_version() or ()))}, through rpy2, with coda {coda}")
