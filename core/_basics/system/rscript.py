"""Finding the user's R, whose installers for Windows do not put it on the PATH, and starting it."""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from marmam.core._basics.errors import MarmamError

CHOOSE_R = "MARMAM_R"
_PROGRAM = "Rscript.exe" if sys.platform == "win32" else "Rscript"
_ON_A_MAC = ("/Library/Frameworks/R.framework/Resources", "/opt/homebrew", "/usr/local")


def find_rscript() -> Path | None:
    """Return the Rscript that MARMAM_R names, or else the one on the PATH, or else the newest that is installed."""
    if named := os.environ.get(CHOOSE_R, "").strip('"'):  # cmd keeps the quotes of: set MARMAM_R="..."
        path = Path(named).expanduser().absolute()
        chosen = _rscript_in(path.parent if path.is_file() else path)
        if chosen is None:
            raise MarmamError(f"{CHOOSE_R} is {named}, where there is no Rscript. Give R's folder, or unset it.")
        return chosen
    if on_the_path := shutil.which("Rscript"):
        return Path(on_the_path).absolute()
    return next(filter(None, map(_rscript_in, _usual_homes())), None)


def run_own_file(rscript: Path, file: Path) -> tuple[list[str], dict[str, str]]:
    """Return the command that runs one of marmam's R files, and the variables that it needs in its environment."""
    if sys.platform == "win32":
        return [str(rscript), str(file)], {}
    # Here R's launcher is a shell script, which would expand any but a plain name.
    return [str(rscript), "-e", "source(Sys.getenv('MARMAM_OWN'))"], {"MARMAM_OWN": str(file)}


def _rscript_in(folder: Path) -> Path | None:
    places = [folder / "bin" / "x64", folder / "bin", folder]
    return next((place / _PROGRAM for place in places if (place / _PROGRAM).is_file()), None)


def _usual_homes() -> list[Path]:
    if sys.platform == "win32":
        return newest_first([*_registered_homes(), *_homes_by_default()])
    if sys.platform == "darwin":
        return [Path(folder) for folder in _ON_A_MAC]
    return []


def newest_first(homes: Iterable[Path]) -> list[Path]:
    """Sort R's folders by the versions in their names, so that R-4.10.0 comes before R-4.9.1."""
    return sorted(homes, key=lambda home: [int(number) for number in re.findall(r"\d+", home.name)], reverse=True)


def _registered_homes() -> list[Path]:
    """Return the folders that R's installer noted in the registry, for this user and for all."""
    homes: list[Path] = []
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with contextlib.suppress(OSError), winreg.OpenKey(hive, r"Software\R-core\R") as versions:
                count, _, _ = winreg.QueryInfoKey(versions)
                for name in ["", *(winreg.EnumKey(versions, number) for number in range(count))]:
                    with contextlib.suppress(OSError), winreg.OpenKey(versions, name) as version:
                        folder, _ = winreg.QueryValueEx(version, "InstallPath")
                        homes.append(Path(folder))
    return homes


def _homes_by_default() -> Iterator[Path]:
    """Yield the folders that R's installer offers, with an administrator's rights and without."""
    for variable, within in (("PROGRAMFILES", "R"), ("LOCALAPPDATA", "Programs/R"), ("USERPROFILE", "Documents/R")):
        if variable in os.environ:
            yield from Path(os.environ[variable], within).glob("R-*")
