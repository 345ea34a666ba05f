"""Writing so that nothing is lost and nothing half-written can pass for finished."""

import fcntl
import itertools
import json
import os
import re
import shutil
import unicodedata
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from marmam.core._basics.errors import InputError, MarmamError

MANIFEST, REPORT, COMMITTED = "run.json", "report.html", ".changed"
_REMOVE = ".remove"
_OWN_NAMES = re.compile(
    r"run\.json|report\.html|assessment\.toml|(summary|diagnostics)\.csv|posterior\.nc|tables|figures|inputs|export|fits|"
    r"batch\.json|batch-origin\.txt|r-draws(-\d+)?\.rds|.*-plots\.pdf|\.chang(ed|ing)"
)


def slug(text: str) -> str:
    """Make a safe file name from any text."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9_]+", "-", plain).strip("-")[:80] or "unnamed"


def is_run(folder: Path) -> bool:
    """Whether marmam wrote this folder. Other programs have a run.json too."""
    try:
        record = json.loads((folder / MANIFEST).read_bytes())
        return "marmam" in record["versions"] and {"format", "model", "parts"} <= set(record)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return False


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
            replaced = destination.rename(_hidden(destination, "replaced"))
            try:
                staging.rename(destination)
            except BaseException:
                replaced.rename(destination)
                raise
            _retire(replaced, destination)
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
    """Delete a run that has been replaced, after moving to the new one whatever marmam did not write."""
    with suppress(OSError):  # the new run is in place, so nothing here may be reported as its failure
        for entry in [entry for entry in old.iterdir() if not _OWN_NAMES.fullmatch(entry.name)]:
            entry.rename(unused(new / entry.name))
        shutil.rmtree(old)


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


def write_new(folder: Path, files: Mapping[str, bytes], *, force: bool, replacing: Sequence[Path] = ()) -> None:
    """Write files for the user, and remove those that they are `replacing`. Without `force`, lose nothing."""
    check_writable(folder)
    stale = [old for old in replacing if old.name not in files]
    for target in [*(folder / name for name in files), *stale]:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give --out the name of a file.")
        if target.exists() and not force and target.read_bytes() != files.get(target.name):
            raise InputError(f"{target} already exists. Choose another --out, or add --force to replace it.")
    write_files(folder, files)
    for old in stale:
        old.unlink()


@contextmanager
def changing(folder: Path) -> Iterator[None]:
    """Hold a run against other commands, first finishing any change that a killed one had committed."""
    # filelock would leave a file of its own in the run. The folder itself can be locked, and a killed process lets go.
    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        _apply(folder)
        yield
    finally:
        os.close(handle)


def change(folder: Path, fill: Callable[[Path], None], remove: Sequence[str]) -> None:
    """Let `fill` write new files apart, then put them all in the folder, or none of them. Call it within `changing`."""
    staging = folder / ".changing"
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        fill(staging)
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
    for name in [*stale, *[REPORT] * (Path(REPORT) in names)]:
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    for path in sorted(names, key=lambda path: (str(path) == REPORT, str(path) == MANIFEST)):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (committed / path).replace(folder / path)
    shutil.rmtree(committed)


def _hidden(path: Path, kind: str) -> Path:
    return path.with_name(f".{path.name[:100]}.{kind}-{uuid.uuid4().hex[:8]}")
