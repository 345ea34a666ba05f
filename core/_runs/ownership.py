"""Which files in a run are marmam's to replace or delete: those that it recorded writing, and that have not changed.

Only a hash shows that a file has not changed. A file's time does not, since copying or unzipping a run resets it. So a
file that an earlier marmam wrote without a hash is never deleted. It is set aside, in the folder `SET_ASIDE`.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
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
    move,
    remove_empty,
    wait_until_closed,
)
from marmam.core._runs.old_formats import files_without_hashes, recorded_hashes
from marmam.core._runs.record import MANIFEST, REPORT, Json

FITS = "fits"  # the folder in which a batch keeps its runs
SET_ASIDE = "from-earlier-marmam"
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
        edited: Those of them that looked edited when the record was last rewritten.
        is_batch: Whether the folder holds a batch or a comparison, whose fits are runs of their own.
    """

    folder: Path
    hashes: Mapping[str, str] = field(default_factory=dict)
    unhashed: Collection[str] = ()
    edited: Collection[str] = ()
    is_batch: bool = False

    @classmethod
    def of(cls, folder: Path, stored: Json) -> Self:
        """Return the files of a `folder` whose `run.json` holds what is `stored`."""
        hashes = recorded_hashes(stored)
        return cls(
            folder,
            hashes=hashes,
            unhashed=files_without_hashes(stored) - set(hashes),
            edited=stored.get("edited", ()),
            is_batch="batch" in stored or "compared" in stored,
        )

    def were_written(self, name: str) -> bool:
        """Say whether marmam wrote the file of this `name`, whatever has become of it since."""
        return name in _ALWAYS_OWN or name in self.hashes or name in self.unhashed

    def is_unchanged(self, name: str) -> bool:
        """Say whether marmam wrote the file of this `name`, and it is certain that nobody has changed it since."""
        if name in _ALWAYS_OWN:
            return True
        return name in self.hashes and self.hashes[name] == file_hash(self.folder / name)

    def is_in_doubt(self, name: str) -> bool:
        """Say whether marmam wrote the file of this `name`, and nothing tells whether it has been changed since."""
        return self._has_no_hash(name) and not self._looks_edited(name)

    def edited_without_hashes(self) -> list[str]:
        """Return the files with no hash that look edited. Rewriting the record would hide that, so it lists them."""
        return sorted(name for name in self.unhashed if self._has_no_hash(name) and self._looks_edited(name))

    def _has_no_hash(self, name: str) -> bool:
        path = self.folder / name
        return name in self.unhashed and path.is_file() and not path.is_symlink()

    def _looks_edited(self, name: str) -> bool:
        if name in self.edited:
            return True
        record_written = (self.folder / MANIFEST).stat().st_mtime
        return (self.folder / name).stat().st_mtime > record_written + _SECONDS_TO_COPY_A_RUN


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
    """Clear what is marmam's out of a run that stays in view, and remove any folder that this empties.

    `keeping` names files and folders at the top of the run that are to be left alone.
    """
    own = own_files(folder)
    if own is None:
        return
    names = [name for name in files_under(folder) if _top_of(name) not in keeping]
    wait_until_closed([folder / name for name in names if own.were_written(name)])
    in_doubt = [name for name in names if own.is_in_doubt(name)]
    delete(folder / MANIFEST)  # it goes first, since without its record what is left is no run
    for name in names:
        if own.is_unchanged(name):
            delete(folder / name)
    set_aside(folder, in_doubt, folder / SET_ASIDE)
    _remove_empty_folders(folder)


def clear_replaced_run(old: Path, new: Path, aside: Path) -> None:
    """Clear what is marmam's out of a hidden run that `new` has replaced. Files in doubt go to the folder `aside`.

    The record goes last, so that this can be repeated if it is cut short.
    """
    own = own_files(old)
    if own is None:
        return
    if own.is_batch:
        for fit in sorted((old / FITS).glob("*")):
            if not fit.is_symlink():
                clear_replaced_run(fit, new / FITS / fit.name, aside / FITS / fit.name)

    names = [name for name in files_under(old) if name != MANIFEST]
    for name in names:
        is_written_again = own.is_in_doubt(name) and _are_alike(old / name, new / name)
        if own.is_unchanged(name) or is_written_again:
            delete(old / name)
    set_aside(old, [name for name in names if own.is_in_doubt(name)], aside)
    delete(old / MANIFEST)
    _remove_empty_folders(old)


def _are_alike(first: Path, second: Path) -> bool:
    first_hash = file_hash(first)
    return bool(first_hash) and first_hash == file_hash(second)


def set_aside(folder: Path, names: Iterable[str], aside: Path) -> None:
    """Move some files of a run into the folder `aside`, under the same names."""
    for name in names:
        target = aside / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists(follow_symlinks=False):
            target = name_to_keep(target)
        move(folder / name, target)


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
