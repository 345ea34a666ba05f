"""Which files in a run are marmam's to replace or delete: those that it recorded writing, and that have not changed."""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from marmam.core._basics import (
    InUseError,
    delete,
    file_hash,
    files_under,
    is_desktop_litter,
    remove_empty,
    wait_until_closed,
)
from marmam.core._runs.old_formats import files_without_hashes
from marmam.core._runs.record import MANIFEST, REPORT, Json

FITS = "fits"  # the folder in which a batch keeps its runs
_ALWAYS_OWN = (MANIFEST, REPORT)
_SECONDS_TO_COPY_A_RUN = 5
_EXPORTED_KINDS = (".docx", ".html", ".xlsx", ".pdf", ".svg", ".png")


@dataclass(frozen=True)
class OwnFiles:
    """The files that marmam wrote in a run's folder.

    This takes little from the record, so that a run which is damaged, or in a newer format, can still be replaced.

    Attributes:
        folder: The run's folder.
        hashes: The hash of each file as marmam wrote it.
        unhashed: The files that an earlier marmam wrote without recording a hash.
        is_batch: Whether the folder holds a batch, whose fits are runs of their own.
    """

    folder: Path
    hashes: Mapping[str, str] = field(default_factory=dict)
    unhashed: Collection[str] = ()
    is_batch: bool = False

    @classmethod
    def of(cls, folder: Path, stored: Json) -> Self:
        """Return the files of a `folder` whose `run.json` holds what is `stored`."""
        return cls(folder, stored.get("files", {}), files_without_hashes(stored), "batch" in stored)

    def were_written(self, name: str) -> bool:
        """Say whether marmam wrote the file of this `name`, whatever has become of it since."""
        return name in _ALWAYS_OWN or name in self.hashes or name in self.unhashed

    def is_unchanged(self, name: str) -> bool:
        """Say whether marmam wrote the file of this `name`, and nobody has changed it since."""
        if name in _ALWAYS_OWN:
            return True
        path = self.folder / name
        if name in self.hashes:
            return self.hashes[name] == file_hash(path)
        if name not in self.unhashed or not file_hash(path):
            return False
        # With no hash to go by, a file counts as changed if it is newer than the record.
        record_written = (self.folder / MANIFEST).stat().st_mtime
        return path.stat().st_mtime <= record_written + _SECONDS_TO_COPY_A_RUN


def own_files(folder: Path) -> OwnFiles | None:
    """Return marmam's files in a folder, or None if marmam did not write it. Other programs have a run.json too."""
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if "marmam" in stored["versions"] and {"format", "model", "parts"} <= set(stored):
            return OwnFiles.of(folder, stored)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    return None


def is_run(folder: Path) -> bool:
    return own_files(folder) is not None


def hashes_under(folder: Path) -> dict[str, str]:
    """Return the hash of every file that has been written into a new or a staging folder, for the run's record."""
    return {name: file_hash(folder / name) for name in sorted(files_under(folder)) if name not in _ALWAYS_OWN}


def delete_own_files(folder: Path, keeping: Sequence[str] = ()) -> None:
    """Delete what is marmam's in a run, and any folder that this empties. A batch's fits are runs of their own.

    `keeping` names files and folders at the top of the run that are to be left alone.
    """
    own = own_files(folder)
    if own is None:
        return
    if own.is_batch and FITS not in keeping:
        for fit in sorted((folder / FITS).glob("*")):
            if not fit.is_symlink():
                delete_own_files(fit)

    names = [name for name in files_under(folder) if _top_of(name) not in keeping]
    wait_until_closed([folder / name for name in names if own.were_written(name)])
    unchanged = [name for name in names if own.is_unchanged(name)]
    if MANIFEST in unchanged:  # it goes first, since without its record what is left is no run
        unchanged.remove(MANIFEST)
        delete(folder / MANIFEST)
    for name in unchanged:
        delete(folder / name)
    _remove_empty_folders(folder)


def _top_of(name: str) -> str:
    """Return the file or the folder, at the top of a run, that a file's `name` starts with."""
    top, _, _ = name.partition("/")
    return top


def _remove_empty_folders(folder: Path) -> None:
    for parent, _, _ in folder.walk(top_down=False):
        if not any(parent.iterdir()):
            with suppress(InUseError):  # it is some program's current folder, and does no harm
                remove_empty(parent)


def name_to_keep(path: Path) -> Path:
    """Return an unused name, beside `path`, for a user's file that one of marmam's is about to replace."""
    stem = path.stem[:200]
    kept = path.with_name(f"{stem}.kept{path.suffix}")
    number = 1
    while kept.exists(follow_symlinks=False):
        number += 1
        kept = path.with_name(f"{stem}.kept-{number}{path.suffix}")
    return kept


def exported_results(folder: Path) -> dict[str, str]:
    """Return the hash of each document, workbook and figure in a run's `export` folder."""
    hashes = {}
    for path in sorted((folder / "export").glob("*")):
        if path.suffix.lower() in _EXPORTED_KINDS and not is_desktop_litter(path.name):
            hashes[f"export/{path.name}"] = file_hash(path)
    return hashes
