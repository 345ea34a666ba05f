"""Telling the user how to install what is missing."""

import sys
from pathlib import Path

from marmam.core._basics.system.quoting import command_line


def install_command(*packages: str | Path) -> str:
    """Return the command that adds some Python `packages` to this marmam, whether uv, pipx or pip installed it."""
    home = Path(sys.prefix)
    if (home / "pipx_metadata.json").is_file():
        return command_line("pipx", "inject", home.name, *packages)
    if _is_made_by_uv(home):  # which leaves pip out
        return command_line("uv", "pip", "install", "--python", sys.executable, *packages)
    return command_line(sys.executable, "-m", "pip", "install", *packages)


def _is_made_by_uv(environment: Path) -> bool:
    try:
        return b"\nuv = " in (environment / "pyvenv.cfg").read_bytes()
    except OSError:
        return False


def how_to_install_r() -> str:
    if sys.platform == "linux":
        return "Install R, as on Debian or Ubuntu with: sudo apt-get install r-base-dev r-cran-rjags"
    return "Install R from www.r-project.org."


def how_to_install_rjags() -> str:
    if sys.platform == "linux":
        return "Install rjags, as on Debian or Ubuntu with: sudo apt-get install r-cran-rjags"
    return 'Install JAGS 4 from mcmc-jags.sourceforge.io, and then run in R: install.packages("rjags")'
