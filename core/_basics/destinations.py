"""Choosing where to write, and refusing a place that will not do before any work is done."""

import itertools
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from marmam.core._basics.errors import InputError
from marmam.core._basics.system.paths import check_path, is_desktop_litter, is_device_name, may_write

# The characters that a path needs beyond a run's own folder, while the run is being written.
ROOM_FOR_A_RUN = 100
ROOM_WITHOUT_FIGURES = 70


def slug(text: str) -> str:
    """Make a file name that is safe on every system from any text."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    name = re.sub(r"[^a-z0-9_]+", "-", plain).strip("-")[:80] or "unnamed"
    return f"{name}_" if is_device_name(name) else name


def is_empty(folder: Path) -> bool:
    """Say whether a folder holds nothing that anyone put there."""
    return folder.is_dir() and all(is_desktop_litter(path.name) for path in folder.iterdir())


def check_writable(folder: Path) -> None:
    check_path(folder)
    nearest = next((path for path in (folder, *folder.absolute().parents) if path.exists()), None)
    if nearest is None:
        raise InputError(f"Cannot write to {folder}: there is no {folder.absolute().anchor}. Is that drive connected?")
    if not nearest.is_dir() or not may_write(nearest):
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder that you may write in.")


def check_files_writable(folder: Path, names: Iterable[str]) -> None:
    for parent in sorted({(folder / name).parent for name in names}):
        check_writable(parent)


def unused(folder: Path) -> Path:
    """Return `folder`, or the first of `folder-2`, `folder-3`, ... that does not exist."""
    numbered = (folder.with_name(f"{folder.name}-{n}") for n in itertools.count(2))
    return next(path for path in itertools.chain([folder], numbered) if not path.exists())
