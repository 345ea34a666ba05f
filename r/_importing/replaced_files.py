"""Copies of the files that a script replaces, one of which may be the very result that it was to be checked against.

The copies wait in the user's own folder for programs' state, with a note of where they came from. So if marmam is
killed, or the power fails, the next import can still hand them over.
"""

import json
import platform
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from marmam.core._basics import LockedError, discard_folder, file_hash, locked, slug, unused, write_files
from marmam.core._runs import is_run

type State = tuple[int, int]  # a file's size, and when it was last changed

_MB = 10**6
_LARGEST_FILE = 100 * _MB
_MOST_IN_ALL = 1000 * _MB
_MOST_FILES = 20_000
_LIBRARIES = ("renv", "packrat", "node_modules")
_NOTE = "note.json"
_SECONDS_TO_COPY = 24 * 60 * 60
LIMITS = f"up to {_LARGEST_FILE // _MB} MB each and {_MOST_IN_ALL // _MB:,} MB in all"


@contextmanager
def keeping_originals(folder: Path, out: Path, say: Callable[[str], None]) -> Iterator[None]:
    """Put in `out` the originals of whatever is changed or deleted meanwhile, in and under a `folder`."""
    store = _new_store()
    with locked(store):
        try:
            originals = _Originals.copy(folder, out, store)
        except BaseException:
            discard_folder(store)
            raise
        try:
            yield
        finally:
            originals.hand_over("The script replaced or deleted {}.", say)


def hand_over_stranded(say: Callable[[str], None]) -> None:
    """Finish what `keeping_originals` began, for any import that was killed."""
    for store in sorted(_stores().glob("import-*")):
        with suppress(LockedError, FileNotFoundError), locked(store, wait=False):
            if (store / _NOTE).is_file():
                originals = _Originals.read(store)
                originals.hand_over("An earlier import was cut short, and these have changed since it began: {}.", say)
            elif time.time() - store.stat().st_mtime > _SECONDS_TO_COPY:  # it was killed before its script ran
                discard_folder(store)


def _stores() -> Path:
    import platformdirs

    # The nodes of a cluster may share a home folder, and not see each other's locks.
    return platformdirs.user_state_path("marmam", appauthor=False) / "originals" / slug(platform.node())


def _new_store() -> Path:
    try:
        _stores().mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="import-", dir=_stores()))
    except OSError:  # as where there is no home folder
        return Path(tempfile.mkdtemp(prefix="marmam-import-"))


@dataclass(frozen=True)
class _Originals:
    """The files in and under a `folder`, as they were before a script ran there. Their copies are in a `store`."""

    folder: Path
    out: Path
    store: Path
    states: dict[str, State]

    @classmethod
    def copy(cls, folder: Path, out: Path, store: Path) -> Self:
        found = {path.relative_to(folder).as_posix(): _state(path) for path in _files(folder, store)}
        originals = cls(folder, out, store, {name: state for name, state in found.items() if state})
        room = _MOST_IN_ALL
        for name, (size, _) in sorted(originals.states.items(), key=lambda pair: pair[1]):
            room -= size
            if size > _LARGEST_FILE or room < 0:
                break
            with suppress(OSError):  # it is then listed as not kept, if the script replaces it
                _copy(folder / name, originals._copy_of(name))
        note = {"folder": str(folder.absolute()), "out": str(out.absolute()), "states": originals.states}
        write_files(store, {_NOTE: json.dumps(note).encode()})
        return originals

    @classmethod
    def read(cls, store: Path) -> Self:
        note = json.loads((store / _NOTE).read_bytes())
        states = {name: (size, changed) for name, (size, changed) in note["states"].items()}
        return cls(Path(note["folder"]), Path(note["out"]), store, states)

    def _copy_of(self, name: str) -> Path:
        return self.store / "files" / name

    def hand_over(self, sentence: str, say: Callable[[str], None]) -> None:
        """Put in `out` the originals of what has been changed or deleted. The `sentence` takes their names."""
        changed = [name for name in self.states if self._has_changed(name)]
        kept = [name for name in changed if self._has_whole_copy(name)]
        lost = [name for name in changed if name not in kept]
        destination = unused(self.out / "replaced-files")
        try:
            for name in kept:
                _copy(self._copy_of(name), destination / name)
        except OSError as error:
            where = f"The originals are in {self.store}, as {destination} could not be written ({error.strerror})."
        else:
            where = f"The originals are in {destination}."
            (self.store / _NOTE).unlink()
            discard_folder(self.store)
        if kept:
            say(f"Warning: {sentence.format(', '.join(kept))} {where}")
        if lost:
            say(f"Warning: {sentence.format(', '.join(lost))} No copy was kept, as those go {LIMITS}.")

    def _has_changed(self, name: str) -> bool:
        if _state(self.folder / name) == self.states[name]:
            return False
        return not self._copy_of(name).exists() or file_hash(self._copy_of(name)) != file_hash(self.folder / name)

    def _has_whole_copy(self, name: str) -> bool:
        size, _ = self.states[name]
        return self._copy_of(name).exists() and self._copy_of(name).stat().st_size == size


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(source, target)


def _state(path: Path) -> State | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return (found.st_size, found.st_mtime_ns) if path.is_file() else None


def _files(folder: Path, store: Path) -> Iterator[Path]:
    """Yield the nearest files first, and leave out hidden folders, libraries and marmam's own runs."""
    waiting = [folder]
    count = 0
    for parent in waiting:
        with suppress(OSError):
            for path in sorted(parent.iterdir()):
                if not path.is_dir():
                    count += 1
                    yield path
                elif not (path.is_symlink() or _is_left_out(path) or store.is_relative_to(path)):
                    waiting.append(path)
        if count >= _MOST_FILES:
            return


def _is_left_out(folder: Path) -> bool:
    return folder.name.startswith((".", "replaced-files")) or folder.name in _LIBRARIES or is_run(folder)
