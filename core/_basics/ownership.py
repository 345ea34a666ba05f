"""Which files in a run are marmam's to replace or delete: those that it recorded writing, and that have not changed."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from marmam.core._basics.system.open_files import InUseError, delete, remove_empty, wait_until_closed
from marmam.core._basics.system.paths import is_desktop_litter

MANIFEST = "run.json"
REPORT = "report.html"
# Formats 1 and 2 recorded no hashes. They wrote these, and the tables, figures and inputs that they list.
_WRITTEN_BY_EARLIER_FORMATS = (
    "assessment.toml",
    "summary.csv",
    "diagnostics.csv",
    "posterior.nc",
    "batch.json",
    "batch-origin.txt",
    "r-draws.rds",
)
_SECONDS_TO_COPY_A_RUN = 5


def read_record(folder: Path) -> dict[str, Any] | None:
    """Return a run's record, or nothing if marmam did not write this folder. Other programs have a run.json too."""
    try:
        record = json.loads((folder / MANIFEST).read_bytes())
        is_ours = "marmam" in record["versions"] and {"format", "model", "parts"} <= set(record)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    return dict(record) if is_ours else None


def is_run(folder: Path) -> bool:
    return read_record(folder) is not None


def encode_record(record: Mapping[str, Any]) -> dict[str, bytes]:
    # A name that is not valid Unicode is written as JSON's own escapes.
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
    return {MANIFEST: text.encode(errors="backslashreplace") + b"\n"}


def file_hash(path: Path) -> str:
    """Return a file's SHA-256, or '' if it is not a plain file that can be read."""
    try:
        if path.is_symlink() or not path.is_file():
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


def files_under(folder: Path) -> Iterator[str]:
    """Yield the path of every file within a folder, relative to it. A link is a file, and is not followed."""
    for parent, _, names in folder.walk():
        yield from ((parent / name).relative_to(folder).as_posix() for name in sorted(names))


def hashes_under(folder: Path) -> dict[str, str]:
    """Return the hash of every file that has been written into a new or a staging folder, for the run's record."""
    return {name: file_hash(folder / name) for name in sorted(files_under(folder)) if name not in (MANIFEST, REPORT)}


def is_marmams(folder: Path, record: Mapping[str, Any], name: str) -> bool:
    """Say whether marmam wrote a file of a run, and nobody has changed it since."""
    if name in (MANIFEST, REPORT):
        return True
    path = folder / name
    if name in record.get("files", {}):
        return bool(record["files"][name] == file_hash(path))
    if name not in _unhashed(record) or not file_hash(path):
        return False
    # With no hash to go by, a file counts as changed if it is newer than the record.
    return path.stat().st_mtime <= (folder / MANIFEST).stat().st_mtime + _SECONDS_TO_COPY_A_RUN


def _was_written(record: Mapping[str, Any], name: str) -> bool:
    return name in (MANIFEST, REPORT) or name in record.get("files", {}) or name in _unhashed(record)


def _unhashed(record: Mapping[str, Any]) -> set[str]:
    if record["format"] > 2:
        return set()
    kinds = ("tables", "figures", "inputs")
    listed = [item for part in record["parts"].values() for kind in kinds for item in part.get(kind, ())]
    return {*_WRITTEN_BY_EARLIER_FORMATS, *(item["file"] for item in (*listed, *record.get("inputs", {}).values()))}


def delete_own_files(folder: Path, keeping: Sequence[str] = ()) -> None:
    """Delete what is marmam's in a run, and any folder that this empties. A batch's fits are runs of their own.

    `keeping` names files and folders at the top of the run that are to be left alone.
    """
    record = read_record(folder)
    if record is None:
        return
    if "batch" in record and "fits" not in keeping:
        for inner in sorted((folder / "fits").glob("*")):
            if not inner.is_symlink():
                delete_own_files(inner)
    names = [name for name in files_under(folder) if name.partition("/")[0] not in keeping]
    wait_until_closed([folder / name for name in names if _was_written(record, name)])
    own = [name for name in names if is_marmams(folder, record, name)]
    for name in sorted(own, key=lambda name: name != MANIFEST):  # without its record, what is left is no run
        delete(folder / name)
    for parent, _, _ in folder.walk(top_down=False):
        if not any(parent.iterdir()):
            with suppress(InUseError):  # it is some program's current folder, and does no harm
                remove_empty(parent)


def name_to_keep(path: Path) -> Path:
    """Return an unused name, beside `path`, for a user's file that one of marmam's is about to replace."""
    marks = itertools.chain(["kept"], (f"kept-{number}" for number in itertools.count(2)))
    names = (path.with_name(f"{path.stem[:200]}.{mark}{path.suffix}") for mark in marks)
    return next(name for name in names if not name.exists(follow_symlinks=False))


def exported_results(folder: Path) -> dict[str, str]:
    """Return the hash of each document, workbook and figure in a run's `export` folder."""
    kinds = (".docx", ".html", ".xlsx", ".pdf", ".svg", ".png")
    found = [path for path in sorted((folder / "export").glob("*")) if path.suffix.lower() in kinds]
    return {f"export/{path.name}": file_hash(path) for path in found if not is_desktop_litter(path.name)}
