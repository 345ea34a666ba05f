"""Writing so that nothing is lost and nothing half-written can pass for finished."""

import fcntl
import itertools
import os
import re
import shutil
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from marmam.core._basics.errors import InputError, MarmamError
from marmam.core._basics.ownership import (
    MANIFEST,
    REPORT,
    delete_own_files,
    encode_record,
    exported_results,
    file_hash,
    files_under,
    is_marmams,
    is_run,
    name_to_keep,
    read_record,
)

COMMITTED = ".changed"
_STAGED = ".changing"
_REMOVE = ".remove"


def slug(text: str) -> str:
    """Make a safe file name from any text."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9_]+", "-", plain).strip("-")[:80] or "unnamed"


def check_destination(folder: Path, *, force: bool) -> None:
    """Refuse, before any work is done, a folder that cannot or must not be written."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        if not is_run(folder):
            raise InputError(f"{folder} already exists and is not a run. Choose a new or empty folder.")
        if not force:
            raise InputError(f"{folder} already holds a run. Choose another --out, or add --force to replace it.")
        for inner, _, _ in folder.walk():
            check_writable(inner)
    if folder.resolve() in (Path.cwd(), *Path.cwd().parents):
        raise InputError(f"{folder} is, or holds, the current folder. Choose a folder inside it or elsewhere.")
    check_writable(folder.resolve().parent)


def check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder that you may write in.")


def unused(folder: Path) -> Path:
    """Return `folder`, or the first of `folder-2`, `folder-3`, ... that does not exist."""
    numbered = (folder.with_name(f"{folder.name}-{n}") for n in itertools.count(2))
    return next(path for path in itertools.chain([folder], numbered) if not path.exists())


def publish(folder: Path, fill: Callable[[Path], None], *, force: bool) -> Path:
    """Let `fill` write a hidden folder, then move that into place in one step. Return where it went.

    If another run took the name in the meantime, both are kept.
    """
    destination = folder.resolve()
    staging = _hidden(destination, "partial")
    try:
        staging.mkdir(parents=True)
        fill(staging)
        if force and is_run(destination):
            with changing(destination):
                replaced = destination.rename(_hidden(destination, "replaced"))
                try:
                    with locked(staging):  # so that nothing is added to the new run before the user's files are in it
                        staging.rename(destination)
                        _retire(replaced, destination)
                except BaseException:
                    if not destination.exists():
                        replaced.rename(destination)
                    raise
            return folder
        if destination.exists() and any(destination.iterdir()):
            destination = folder = unused(destination)
        staging.rename(destination)
    except OSError as error:
        raise MarmamError(f"Could not write {folder}: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return folder


def _retire(old: Path, new: Path) -> None:
    """Delete what is marmam's in a run that has been replaced, and move the rest into the new one."""
    try:
        shutil.rmtree(old / _STAGED, ignore_errors=True)
        delete_own_files(old)
        kept = _move_all(old, new) if old.exists() else []
        stale = exported_results(new)
        if (kept or stale) and (record := read_record(new)):
            renamed = [path.relative_to(new).as_posix() for path in kept]
            write_files(new, encode_record(record | {"kept": renamed, "stale": stale}))
    except (OSError, MarmamError):
        # The new run is in place, so this is no failure of it. What could not be moved must not stay hidden.
        with suppress(OSError):
            old.rename(unused(new.with_name(f"{new.name[:100]}-replaced")))


def _move_all(old: Path, new: Path) -> list[Path]:
    """Move a folder's contents into another, and remove it. Return the files that needed another name."""
    renamed = []
    for entry in sorted(old.iterdir()):
        target = new / entry.name
        if not target.exists(follow_symlinks=False):
            entry.rename(target)
        elif entry.is_dir() and not entry.is_symlink() and target.is_dir():
            renamed += _move_all(entry, target)
        else:
            renamed.append(entry.rename(name_to_keep(target)))
    old.rmdir()
    return renamed


def keep_users_files(folder: Path, record: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """Rename those of these files in a run that are not marmam's to replace. Return their new names."""
    theirs = [name for name in names if (folder / name).exists() and not is_marmams(folder, record, name)]
    return [(folder / name).rename(name_to_keep(folder / name)).relative_to(folder).as_posix() for name in theirs]


def hashes_under(folder: Path) -> dict[str, str]:
    """Return the hash of every file that has been written into a new or a staging folder, for the run's record."""
    return {name: file_hash(folder / name) for name in sorted(files_under(folder)) if name not in (MANIFEST, REPORT)}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write every file under a hidden name, and only then move them into place, in order."""
    staged: dict[Path, Path] = {}
    try:
        for name, content in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = _hidden(path, "partial")
            staged[path].write_bytes(content)
        for path, hidden in staged.items():
            hidden.replace(path)
    except OSError as error:
        raise MarmamError(f"Could not write to {folder}: {error.strerror or error}.") from None
    finally:
        for hidden in staged.values():
            hidden.unlink(missing_ok=True)


def write_new(
    folder: Path,
    files: Mapping[str, bytes],
    *,
    force: bool,
    replacing: Sequence[Path] = (),
    replaceable: Sequence[str] = (),
) -> None:
    """Write files for the user, and remove those that they are `replacing`.

    Without `force`, lose nothing but the files that are named as `replaceable`.
    """
    check_writable(folder)
    stale = [old for old in replacing if old.name not in files]
    for target in [*(folder / name for name in files), *stale]:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give --out the name of a file.")
        if force or target.name in replaceable:
            continue
        if target.exists() and target.read_bytes() != files.get(target.name):
            raise InputError(f"{target} already exists. Choose another --out, or add --force to replace it.")
    write_files(folder, files)
    for old in stale:
        old.unlink()


@contextmanager
def locked(folder: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold a run or a batch against other commands. Without `wait`, refuse one that another command holds."""
    # filelock would leave a file of its own in the run. The folder itself can be locked, and a killed process lets go.
    while True:
        handle = os.open(folder, os.O_RDONLY)
        try:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another command is working in {folder}. Wait for it, or choose another --out."
                ) from None
            except OSError:
                pass  # some network file systems have no locks
            # While this waited, a refit may have put another folder in the place of the one that is now held.
            if os.path.samestat(os.fstat(handle), folder.stat()):
                yield
                return
        finally:
            os.close(handle)


@contextmanager
def changing(folder: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold a run in order to change it, first finishing any change that a killed command had committed."""
    with locked(folder, wait=wait):
        _apply(folder)
        yield


def check_files_writable(folder: Path, names: Iterable[str]) -> None:
    for parent in sorted({(folder / name).parent for name in names}):
        check_writable(parent)


def change(folder: Path, fill: Callable[[Path], None], remove: Sequence[str]) -> None:
    """Let `fill` write new files apart, then put them all in the folder, or none of them. Call it within `changing`."""
    staging = folder / _STAGED
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        fill(staging)
        check_files_writable(folder, [*files_under(staging), *remove])
        (staging / _REMOVE).write_text("\n".join(remove))
        staging.rename(folder / COMMITTED)
        _apply(folder)
    except OSError as error:
        raise MarmamError(f"Could not write to {folder}: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _apply(folder: Path) -> None:
    """Move a committed change into place. The report goes first and comes last, so it never describes other files."""
    if not (committed := folder / COMMITTED).is_dir():
        return
    names = [path.relative_to(committed) for path in committed.rglob("*") if path.is_file() and path.name != _REMOVE]
    stale = (committed / _REMOVE).read_text().splitlines() if (committed / _REMOVE).is_file() else []
    if Path(REPORT) in names:
        stale.append(REPORT)
    for name in stale:
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    for path in sorted(names, key=lambda path: (str(path) == REPORT, str(path) == MANIFEST)):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (committed / path).replace(folder / path)
    shutil.rmtree(committed)


def _hidden(path: Path, kind: str) -> Path:
    return path.with_name(f".{path.name[:100]}.{kind}-{uuid.uuid4().hex[:8]}")
