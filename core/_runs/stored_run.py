"""Reading a run folder. Nothing here needs the plugin that made the run."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from marmam.core._basics import Caveat, InputError, check_path, file_hash, in_use_sentence, suggest
from marmam.core._contract import Judgement, Verdict
from marmam.core._runs.amendments import COMMITTED, files_in_the_way, finish_change_if_free, has_waiting_change
from marmam.core._runs.old_formats import raise_record
from marmam.core._runs.ownership import SET_ASIDE, OwnFiles
from marmam.core._runs.record import (
    FORMAT_VERSION,
    MANIFEST,
    REPORT,
    RunRecord,
    TableEntry,
    encode_record,
    parse_record,
)
from marmam.core._runs.recovery import recover
from marmam.core._runs.stored_tables import is_edited, read_summary, read_table

if TYPE_CHECKING:
    import pandas as pd

    from marmam.core._contract import DataTree

POSTERIOR = "posterior.nc"
SUMMARY = "summary.csv"
DIAGNOSTICS = "diagnostics.csv"


class StoredRun:
    """A finished fit on disk, as far as it can be read from its files."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        recover(self.path)
        finish_change_if_free(self.path)
        self._read()

    def _read(self) -> None:
        # A change may be complete but not yet in place, if its command was killed or found a file open in Excel.
        self._staged = self.path / COMMITTED
        manifest = self._find(MANIFEST)
        if not manifest.is_file():
            check_path(manifest)
            reason = f"it has no {MANIFEST}" if self.path.exists() else "there is no such folder"
            raise InputError(f"{self.path} is not a run: {reason}.")
        self._version = self._stored_version()
        try:
            stored = json.loads(manifest.read_bytes())
            is_newer = stored["format"] > FORMAT_VERSION
        except ValueError as error:
            raise InputError(f"{manifest} is damaged or was not written by marmam ({error}).") from None
        except (KeyError, TypeError):
            raise InputError(f"{manifest} is damaged or was not written by marmam: it has no valid format.") from None
        if is_newer:
            raise InputError(f"{self.path} is in a newer format than this marmam reads. Upgrade marmam.")
        self.record = stored

    def _stored_version(self) -> tuple[int, int, int] | None:
        """Return what tells one writing of the record from the next."""
        try:
            found = self._find(MANIFEST).stat()
        except OSError:
            return None
        return found.st_ino, found.st_mtime_ns, found.st_size

    def _has_changed(self) -> bool:
        return self._stored_version() not in (None, self._version)

    def _find(self, name: str) -> Path:
        return self._staged / name if (self._staged / name).is_file() else self.path / name

    @property
    def record(self) -> dict[str, Any]:
        """The run's `run.json`. It is read again if the run has changed, so that it always goes with the tables."""
        if self._has_changed():
            self._read()
        return self._record

    @record.setter
    def record(self, record: dict[str, Any]) -> None:
        damaged = f"{self.path / MANIFEST} is damaged"
        try:
            self._manifest = parse_record(raise_record(record))
        except KeyError as error:
            raise InputError(f"{damaged}: it lacks {error.args[0]}.") from None
        except ValueError as error:
            raise InputError(f"{damaged}: {error}.") from None
        except (TypeError, AttributeError):
            raise InputError(
                f"{damaged}: its verdict, its caveats or its parts are not as marmam wrote them."
            ) from None
        self._record = record

    @property
    def manifest(self) -> RunRecord:
        """The host's own typed reading of `record`, in today's format. It may change in any release."""
        if self._has_changed():
            self._read()
        return self._manifest

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @property
    def figure_names(self) -> list[str]:
        """The names of its figures."""
        return [Path(figure.file).stem for figure in self.manifest.figures]

    @property
    def title(self) -> str:
        """The stock's name, from the setting `title`, or else the model's."""
        manifest = self.manifest
        if manifest.batch is not None:
            return str(manifest.title)
        of_the_parts = [part.settings for part in manifest.parts.values()]
        for settings in (*of_the_parts, manifest.settings):
            given = settings.get("title")
            if given and isinstance(given, str):
                return given
        return str(manifest.title)

    @property
    def model(self) -> str:
        """The model that was fitted, as `plugin:model`."""
        return self.manifest.model

    @property
    def verdict(self) -> Verdict:
        """Whether the fit converged."""
        return self.manifest.convergence

    @property
    def caveats(self) -> list[Caveat]:
        """What a reader must know before any result. Each is text, and has a `kind`, such as `simulated`."""
        return self.manifest.caveats_with_kinds

    @property
    def warnings(self) -> list[str]:
        """All that the fit, and any later command, warned of."""
        return [*self.manifest.warnings, *self._warnings_about_files()]

    @property
    def where_saved(self) -> str:
        """The lines that close its summary, which say where its tables and its report are."""
        lines = []
        if self.table_names:
            lines.append(f"Tables: {self.path / 'tables'} ({', '.join(self.table_names)})")
        lines.append(f"Report: {self.path / REPORT}")
        return "\n".join(lines)

    def _warnings_about_files(self) -> list[str]:
        warnings = []
        if has_waiting_change(self.path) and (in_the_way := files_in_the_way(self.path)):
            warnings.append(
                f"The files in {self.path} are older than these results, because {in_use_sentence(in_the_way)} Close "
                "it, and repeat this command."
            )
        if kept := [name for name in self.manifest.kept if (self.path / name).exists()]:
            warnings.append(f"Files that you had changed or added were in the way, and are kept as {', '.join(kept)}.")
        if (self.path / SET_ASIDE).is_dir():
            warnings.append(
                f"The run's folder {SET_ASIDE} holds files that have been replaced. The marmam that wrote them "
                "recorded no hashes, so they are kept in case you had edited any. If you had not, delete it."
            )
        if edits := warning_of_edits(self):
            warnings.append(edits)
        if stale := stale_exports(self):
            warnings.append(
                f"These were written before the run last changed, and are out of date: {', '.join(stale)}. Write them "
                "again with `marmam advice` or `marmam export`."
            )
        return warnings

    @property
    def checks(self) -> list[Judgement]:
        """The rows of the table `checks`. A run stored in format 1 has none until it is projected."""
        return self.manifest.checks

    @property
    def table_names(self) -> list[str]:
        """The names of its result tables."""
        return [table.name for table in self.manifest.tables]

    def table(self, name: str) -> pd.DataFrame:
        """Return the result table of this `name`, with the column types that it was saved with."""
        entry = table_entry(self, name)
        return read_table(self.file(entry.file), entry.columns)

    def posterior(self) -> DataTree:
        """Return the ArviZ data, read into memory."""
        import xarray as xr

        try:
            with xr.open_datatree(self.file(POSTERIOR), engine="h5netcdf") as data:
                return data.load()
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path / POSTERIOR} is damaged: {error}") from None

    def summary(self) -> pd.DataFrame:
        """Return the summary in R2jags' layout, indexed by quantity."""
        return read_summary(self.file(SUMMARY))

    def diagnostics(self) -> pd.DataFrame:
        """Return the rank-normalised R-hat and effective sample sizes, in a row for each quantity."""
        return read_table(self.file(DIAGNOSTICS), {"quantity": "text", "status": "text"})

    def has(self, name: str) -> bool:
        """Return whether the run holds a file of this `name`."""
        return self._find(name).is_file()

    def file(self, name: str) -> Path:
        """Return the path of the run's file of this `name`, or raise InputError."""
        path = self._find(name)
        if not path.resolve().is_relative_to(self.path.resolve()):
            raise InputError(f"{self.path / MANIFEST} points outside the run, to {name}.")
        if not path.is_file():
            check_path(path)
            raise InputError(f"{self.path} has no {name}: its model makes none, or the file was removed.")
        return path


class Snapshot(StoredRun):
    """A run as one command sees it: as it was when the command opened it, whatever others do to it."""

    def _has_changed(self) -> bool:
        return False


class Preview(Snapshot):
    """A run as it will be with a new `record`, once the files under `staged` are in place."""

    def __init__(self, path: Path, record: RunRecord, staged: Path) -> None:
        self.path = path
        self.record = json.loads(encode_record(record)[MANIFEST])
        self._staged = staged


type RunLike = StoredRun | str | Path


def as_run(run: RunLike) -> StoredRun:
    """Open a run afresh, for one command."""
    if isinstance(run, Preview):
        return run
    return Snapshot(run.path if isinstance(run, StoredRun) else run)


def refuse_a_comparison(run: StoredRun) -> None:
    """Refuse a comparison, for a command that needs a fit."""
    if run.manifest.compared is not None:
        raise InputError(
            f"{run.path} is a comparison of runs, and has no fit of its own. Give one of those runs instead: "
            f"{', '.join(run.manifest.compared)}."
        )


def own_files_of(run: StoredRun) -> OwnFiles:
    """Return the files that marmam wrote in a run."""
    return OwnFiles.of(run.path, run.record)


def table_entry(run: StoredRun, name: str) -> TableEntry:
    """Return what the record says of a table."""
    for table in run.manifest.tables:
        if table.name == name:
            return table
    raise InputError(f"{run.path} has no table named '{name}'. {suggest(name, run.table_names)}")


def has_been_edited(run: StoredRun, file: str) -> bool:
    """Say whether a table's file has changed since marmam wrote it. With no hash on record, it cannot tell."""
    return run.has(file) and is_edited(run.file(file), run.manifest.files.get(file))


def edited_tables(run: StoredRun) -> list[str]:
    """Return the files of the run's tables that have changed since marmam wrote them."""
    files = [*(table.file for table in run.manifest.tables), SUMMARY, DIAGNOSTICS]
    return [file for file in files if has_been_edited(run, file)]


def warning_of_edits(run: StoredRun) -> str:
    """Return a warning that names the run's edited tables, or nothing if there are none."""
    edited = edited_tables(run)
    if not edited:
        return ""
    return (
        "These have been changed since marmam wrote them, so any numbers that are taken from them may not be the "
        f"run's own: {', '.join(edited)}."
    )


def stale_exports(run: StoredRun) -> list[str]:
    """Return the exports that are just as they were before the run's advice last changed."""
    hashes_then = run.manifest.stale
    return [name for name, was in hashes_then.items() if was and file_hash(run.path / name) == was]
