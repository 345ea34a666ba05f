"""What the bridge offers the host."""

from marmam.core import Check, MarmamError, hookimpl
from marmam.core._basics import find_rscript, how_to_install_rjags
from marmam.r._bridge import MissingPackageError, RError, call_own, missing_part
from marmam.r._running import installed_versions, r_not_found


@hookimpl
def marmam_checks() -> list[Check]:
    try:
        rscript = find_rscript()
    except MarmamError as error:
        return [Check("R", "failed", str(error))]
    if rscript is None:
        return [Check("R", "absent", f"Needed for 'import' of a script, and 'diagnose --script'. {r_not_found()}")]
    versions = installed_versions()
    if "r" not in versions:
        return [Check("R", "failed", f"{rscript} does not start. Try it in a terminal to see why.")]
    return [Check("R", "ok", f"{versions['r']}, at {rscript}"), _check_rjags(versions.get("jags")), _check_bridge()]


def _check_rjags(jags_version: str | None) -> Check:
    if jags_version is None:
        needed = "Needed for 'import' of a script, though not of a saved fit."
        return Check("rjags", "absent", f"{needed} {how_to_install_rjags()}")
    return Check("rjags", "ok", f"with JAGS {jags_version}")


def _check_bridge() -> Check:
    """Start R through rpy2, and load coda."""
    if missing := missing_part():
        return Check("rpy2", "absent", f"Needed for 'diagnose --r'. {missing}")
    try:
        coda = call_own("package_version_of", "coda").strings()[0]
    except MissingPackageError as error:
        return Check("rpy2", "absent", str(error))
    except RError as error:
        return Check("rpy2", "failed", str(error))
    return Check("rpy2", "ok", f"with coda {coda}")
