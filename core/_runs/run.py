"""Reading a run folder. Nothing here needs the plugin that made the run."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from marmam.core._basics import COMMITTED, MANIFEST, Caveat, InputError, changing, file_hash, suggest, unguard
from marmam.core._contract import Canvas, DataTree, Finding, Judgement, Verdict
from marmam.core._runs.verdicts import doubt, stored_checks

FORMAT_VERSION = 3  # of runs and of assessment files alike
POSTERIOR = "posterior.nc"
SUMMARY = "summary.csv"
DIAGNOSTICS = "diagnostics.csv"
_KEYS = {"model", "title", "seed", "settings", "inputs", "versions", "convergence", "caveats", "parts"}
_ONLY_BLANKS: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}  # a colony or a node may be called NA


class Run:
    """A finished fit on disk. It can be given wherever its folder can."""

    # Drawing belongs to packages that import this one, so `marmam.core` supplies these two.
    _figure_named: ClassVar[Callable[["Run", str], Canvas]]
    _notebook_view: ClassVar[Callable[["Run"], str]]
    _is_preview = False
    _follows_changes = True

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        if (self.path / COMMITTED).is_dir() and os.access(self.path, os.W_OK):
            with suppress(OSError, InputError), changing(self.path, wait=False):
                pass
        self._read()

    def _read(self) -> None:
        # A killed command may have left a change that is complete, but only partly moved into place.
        self._staged = self.path / COMMITTED
        manifest = self._find(MANIFEST)
        if not manifest.is_file():
            reason = f"it has no {MANIFEST}" if self.path.exists() else "there is no such folder"
            raise InputError(f"{self.path} is not a run: {reason}.")
        self._version = self._stored_version()
        try:
            self._record: dict[str, Any] = json.loads(manifest.read_bytes())
            newer = self._record["format"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{manifest} is damaged or was not written by marmam ({error}).") from None
        if newer:
            raise InputError(f"{self.path} is in a newer format than this marmam reads. Upgrade marmam.")
        if missing := _KEYS - set(self._record):
            raise InputError(f"{manifest} is damaged: it lacks {', '.join(sorted(missing))}.")

    def _stored_version(self) -> tuple[int, int, int] | None:
        try:
            found = self._find(MANIFEST).stat()
        except OSError:
            return None
        return found.st_ino, found.st_mtime_ns, found.st_size

    def _find(self, name: str) -> Path:
        return self._staged / name if (self._staged / name).is_file() else self.path / name

    @property
    def record(self) -> dict[str, Any]:
        """The run's `run.json`. It is read again if the run has changed, so that it always goes with the tables."""
        if self._follows_changes and self._stored_version() not in (None, self._version):
            self._read()
        return self._record

    @record.setter
    def record(self, record: dict[str, Any]) -> None:
        self._record = record

    @classmethod
    def _preview(cls, path: Path, record: dict[str, Any], staged: Path) -> Self:
        """Return a run as it will be with this record, and with the files under `staged` in place."""
        run = cls.__new__(cls)
        run.path = path
        run._record = json.loads(json.dumps(record))
        run._staged = staged
        run._is_preview = True
        run._follows_changes = False
        return run

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def _repr_html_(self) -> str:
        return Run._notebook_view(self)

    def figure(self, name: str) -> Canvas:
        """Return a matplotlib figure, by the name of its file under `figures/`, to change or to save."""
        return Run._figure_named(self, name)

    @property
    def figure_names(self) -> list[str]:
        return [Path(figure["file"]).stem for figure in self._listed("figures")]

    @property
    def title(self) -> str:
        """The stock's name, from the setting `title`, or else the model's."""
        given = [part.get("settings", {}).get("title") for part in (*self.record["parts"].values(), self.record)]
        return next(
            (text for text in given if isinstance(text, str) and text and "batch" not in self.record),
            self.record["title"],
        )

    @property
    def model(self) -> str:
        return str(self.record["model"])

    @property
    def verdict(self) -> Verdict:
        return Verdict(**self.record["convergence"])

    @property
    def caveats(self) -> list[Caveat]:
        """What a reader must know before any result. Each is text, and has a `kind`, such as `simulated`."""
        kinds = self.record.get("caveat_kinds", {})
        return [Caveat(text, kinds.get(text)) for text in self.record["caveats"]]

    @property
    def warnings(self) -> list[str]:
        return [*dict.fromkeys(self._listed("warnings")), *self._warnings_about_files()]

    def _warnings_about_files(self) -> list[str]:
        warnings = []
        if kept := [name for name in self.record.get("kept", ()) if (self.path / name).exists()]:
            warnings.append(f"Files that you had changed or added were in the way, and are kept as {', '.join(kept)}.")
        if stale := self._stale_exports():
            warnings.append(
                f"These were written before the run last changed, and are out of date: {', '.join(stale)}. Write them "
                "again with `marmam advice` or `marmam export`."
            )
        return warnings

    def _stale_exports(self) -> list[str]:
        return [
            name for name, was in self.record.get("stale", {}).items() if was and file_hash(self.path / name) == was
        ]

    @property
    def findings(self) -> list[Finding]:
        return [self._finding(stored) for stored in self._listed("findings")]

    @property
    def checks(self) -> list[Judgement]:
        """The rows of the table `checks`. A run stored in format 1 has none until it is projected."""
        return stored_checks(self.record["parts"])

    def _finding(self, stored: dict[str, Any]) -> Finding:
        rests_on = tuple(stored.get("rests_on", ()))
        return replace(Finding(**stored), rests_on=rests_on, doubt=doubt(self.checks, rests_on))

    @property
    def table_names(self) -> list[str]:
        return [table["name"] for table in self._listed("tables")]

    def table(self, name: str) -> pd.DataFrame:
        """Return a result table with the column types that it was saved with."""
        listed = self._entry(name)
        return self._csv(listed["file"], listed["columns"])

    def _entry(self, name: str) -> dict[str, Any]:
        for table in self._listed("tables"):
            if table["name"] == name:
                return dict(table)
        raise InputError(f"{self.path} has no table named '{name}'. {suggest(name, self.table_names)}")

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
        return pd.read_csv(self.file(SUMMARY), converters={0: unguard}, **_ONLY_BLANKS).pipe(_named_rows)

    def diagnostics(self) -> pd.DataFrame:
        """Return ArviZ's diagnostics, a row for each quantity."""
        return self._csv(DIAGNOSTICS, {"quantity": "text", "status": "text"})

    def has(self, name: str) -> bool:
        return self._find(name).is_file()

    def file(self, name: str) -> Path:
        """Return the path of a file inside the run, or raise InputError."""
        path = self._find(name)
        if not path.resolve().is_relative_to(self.path.resolve()):
            raise InputError(f"{self.path / MANIFEST} points outside the run, to {name}.")
        if not path.is_file():
            raise InputError(f"{self.path} has no {name}: its model makes none, or the file was removed.")
        return path

    def _listed(self, key: str) -> list[Any]:
        return [item for part in self.record["parts"].values() for item in part.get(key, ())]

    def _csv(self, name: str, kinds: dict[str, str], rows: int | None = None) -> pd.DataFrame:
        converters = {column: unguard for column, kind in kinds.items() if kind == "text"}
        dates = [column for column, kind in kinds.items() if kind == "date"]
        try:
            return pd.read_csv(self.file(name), converters=converters, parse_dates=dates, nrows=rows, **_ONLY_BLANKS)
        except ValueError as error:
            raise InputError(f"{self.path / name} is damaged: {error}") from None


def _named_rows(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_index(frame.columns[0]).rename_axis(None)


type RunLike = Run | str | Path


def as_run(run: RunLike) -> Run:
    """Open a run afresh for one command, which then sees it as it is now, whatever other commands do to it."""
    if isinstance(run, Run) and run._is_preview:
        return run
    opened = Run(run.path if isinstance(run, Run) else run)
    opened._follows_changes = False
    return opened
