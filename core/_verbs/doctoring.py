"""`marmam doctor`: is this machine ready?"""

import platform
from importlib.metadata import version

from marmam.core._basics import available_cores
from marmam.core._contract import Check, plugin_checks


def doctor() -> list[Check]:
    """Return a line for the versions in use, and one for each plugin and for whatever it needs of this machine."""
    machine = f"Python {platform.python_version()} on {platform.system()}, {available_cores()} cores"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pandas", "arviz", "matplotlib"))
    return [
        Check("marmam", "ok", f"{version('marmam')}, {machine}"),
        Check("libraries", "ok", libraries),
        *plugin_checks(),
    ]
