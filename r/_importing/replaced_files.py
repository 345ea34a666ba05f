"""Copies of the files that a script replaces, one of which may be the very result that it was to be checked against."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from marmam.core._basics import file_hash, is_run, unused

_MB = 10**6
_LARGEST_FILE = 100 * _MB
_MOST_IN_ALL = 1000 * _MB
_MOST_FILES = 20_000
_LIBRARIES = ("renv", "packrat", "node_modules")
LIMITS = f"up to {_LARGEST_FILE // _MB} MB each and {_MOST_IN_ALL // _MB:,} MB in all"


class Originals:
    """The files in and under a folder, as they were before a script ran there."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self._folder = folder
        self._scratch = scratch
        self._states = {path: state for path in _files(folder, scratch) if (state := _state(path))}
        room = _MOST_IN_ALL
        for path, (size, _) in sorted(self._states.items(), key=lambda pair: pair[1]):
            room -= size
            if size > _LARGEST_FILE or room < 0:
                break
            with suppress(OSError):  # it is then listed as not kept, if the script replaces it
                self._copy_of(path).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, self._copy_of(path))

    def _copy_of(self, path: Path) -> Path:
        return self._scratch / path.relative_to(self._folder)

    def keep_replaced(self, out: Path) -> list[str]:
        """Move the originals of what has been changed or deleted to a folder in `out`, and say what was done."""
        destination = unused(out / "replaced-files")
        kept = []
        lost = []
        for path, state in self._states.items():
            copy = self._copy_of(path)
            if _state(path) == state or (copy.exists() and file_hash(copy) == file_hash(path)):
                continue
            name = path.relative_to(self._folder)
            if not copy.exists() or copy.stat().st_size != state[0]:
                lost.append(str(name))
                continue
            (destination / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(copy, destination / name)
            kept.append(str(name))
        said = []
        if kept:
            said.append(f"The script replaced or deleted {', '.join(kept)}. The originals are in {destination}.")
        if lost:
            said.append(f"The script replaced or deleted {', '.join(lost)}. No copy was kept, as those go {LIMITS}.")
        return said


def _state(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return (found.st_size, found.st_mtime_ns) if path.is_file() else None


def _files(folder: Path, scratch: Path) -> Iterator[Path]:
    """Yield the nearest files first, and leave out hidden folders, libraries and marmam's own runs."""
    waiting = [folder]
    count = 0
    for parent in waiting:
        with suppress(OSError):
            for path in sorted(parent.iterdir()):
                if not path.is_dir():
                    count += 1
                    yield path
                elif not (path.is_symlink() or _is_left_out(path) or scratch.is_relative_to(path)):
                    waiting.append(path)
        if count >= _MOST_FILES:
            return


def _is_left_out(folder: Path) -> bool:
    return folder.name.startswith((".", "replaced-files")) or folder.name in _LIBRARIES or is_run(folder)
