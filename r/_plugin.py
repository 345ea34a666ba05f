"""What the bridge offers the host."""

from marmam.core import Check, hookimpl
from marmam.r._bridge import RError, call_own, missing_part, r_version


@hookimpl
def marmam_checks() -> list[Check]:
    """Start R through rpy2, and load coda."""
    if missing := missing_part():
        return [Check("R", "absent", f"Needed only for 'diagnose --r' and '--script'. {missing}")]
    try:
        coda = call_own("package_version_of", "coda").strings()[0]
    except RError as error:
        return [Check("R", "absent" if "install.packages" in str(error) else "failed", str(error))]
    return [Check("R", "ok", f"{'.'.join(map(str, r_version() or ()))}, through rpy2, with coda {coda}")]
