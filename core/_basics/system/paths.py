"""The names and places that a system allows, checked before any work is done rather than after it."""

import os
import re
import sys
import uuid
from pathlib import Path, PurePath, PureWindowsPath

from marmam.core._basics.errors import InputError

_LONGEST_ON_WINDOWS = 259
_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9]) *(\..*)?", re.IGNORECASE)
_NOT_IN_A_NAME = re.compile(r'[<>:"|?*\x00-\x1f]')
_REMEDIES = {
    '"': "If the name that you gave ends in a backslash, leave that off, since it hides the closing quote.",
    "*": "Give the name in full, since marmam does not expand wildcards.",
}
_WRITTEN_BY_THE_DESKTOP = ("desktop.ini", "thumbs.db", ".ds_store")


def is_device_name(name: str) -> bool:
    """Say whether Windows keeps a name for itself, as it does CON and nul.csv."""
    return bool(_DEVICE.fullmatch(name))


def is_desktop_litter(name: str) -> bool:
    """Say whether a file is one that a desktop leaves in folders, or that Office keeps beside an open document."""
    return name.lower() in _WRITTEN_BY_THE_DESKTOP or name.startswith("~$")


def path_within(folder: Path, written: str) -> Path:
    """Return the path that a file in `folder` gives. One that was written on Windows is understood everywhere."""
    path = folder / Path(written).expanduser()
    if "\\" in written and not os.path.lexists(path):
        return folder / Path(written.replace("\\", "/")).expanduser()
    return path


def check_path(path: Path, room: int = 0) -> None:
    """Refuse a path that this system cannot hold, with `room` more characters for the names of files within it."""
    if sys.platform != "win32":
        return
    fault = windows_name_fault(PureWindowsPath(path))
    if not fault and not _allows_long_paths():
        fault = windows_length_fault(PureWindowsPath(os.path.normpath(path.absolute())), room)
    if fault:
        raise InputError(f"Windows cannot use {path}: {fault}")


def windows_name_fault(path: PurePath) -> str:
    names = path.parts
    if path.anchor:  # such as C:, whose colon is allowed
        names = names[1:]
    for name in names:
        if is_device_name(name):
            return f"it keeps the name '{name}' for a device. Choose another name."
        if found := _NOT_IN_A_NAME.search(name):
            character = found[0]
            remedy = _REMEDIES.get(character, "Choose another name.")
            return f"a name cannot hold {character!r}. {remedy}"
        if name != ".." and name.endswith((".", " ")):
            return f"the name '{name}' ends in a dot or a space. Leave that off."
    return ""


def windows_length_fault(path: PurePath, room: int) -> str:
    length = len(str(path))
    if length + room <= _LONGEST_ON_WINDOWS or str(path).startswith("\\\\?\\"):
        return ""
    within = f", and the files within it need up to {room} more" if room else ""
    return (
        f"its whole path has {length} characters{within}. This computer allows {_LONGEST_ON_WINDOWS}. Use a shorter "
        "name, or a folder nearer the top of the drive."
    )


def _allows_long_paths() -> bool:
    """Say whether paths may be of any length. An administrator may have lifted Windows' limit."""
    if sys.platform != "win32":
        return True
    import winreg

    try:
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem") as key:
            is_lifted, _ = winreg.QueryValueEx(key, "LongPathsEnabled")
    except OSError:
        return False
    return bool(is_lifted)


def may_write(folder: Path) -> bool:
    """Say whether files can be made in a folder."""
    if not os.access(folder, os.W_OK | os.X_OK):
        return False
    if sys.platform == "win32":  # where os.access knows nothing of permissions, so the only way to tell is to try
        try:
            os.close(os.open(folder / f".{uuid.uuid4().hex[:8]}", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY))
        except OSError:
            return False
    return True
