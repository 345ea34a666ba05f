"""What the host hands to a model's functions."""

from __future__ import annotations

import hashlib
import os
import threading
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from marmam.core._basics import (
    CAVEAT_KINDS,
    Advance,
    Caveat,
    Checkpoints,
    InputError,
    MarmamError,
    raise_faults,
    suggest,
    track,
)
from marmam.core._contract.results import Verdict
from marmam.core._contract.settings import Settings
from marmam.core._inputs import InputTable, Places, Source, read_table

if TYPE_CHECKING:
    import pandas as pd


def available_cores() -> int:
    """Count the cores that this process may use, which on a cluster is fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_cores(cores: int | None) -> int:
    if cores is not None and cores < 1:
        raise InputError(f"The number of cores must be 1 or more, not {cores}.")
    return cores or available_cores()


@dataclass(kw_only=True)
class Context[S: Settings]:
    """One fit's checked settings and inputs, its random numbers, and its channels to the user.

    Each of `tables` is indexed by the row numbers of the user's file. `files` holds every input as
    it was given. What a model puts in `details` (plain JSON values) is kept in `run.json`, and
    what it puts in `labels` adds to the model's own words for code names. A
    method with a test of convergence of its own sets `verdict`, and `results` finds the whole fit's there.
    """

    settings: S
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, Source] = field(default_factory=dict)
    seed: int = 1
    cores: int = field(default_factory=available_cores)
    show_progress: bool = False
    warnings: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    verdict: Verdict | None = None
    labels: dict[str, str] = field(default_factory=dict)
    _resolved: dict[str, Any] = field(default_factory=dict)
    _model_files: dict[str, str] = field(default_factory=dict)  # the hash of each that was read, by its path
    _places: dict[str, Places] = field(default_factory=dict)
    _checkpoints: Checkpoints = field(default_factory=Checkpoints)
    _stopping: threading.Event = field(default_factory=threading.Event)
    _slots: AbstractContextManager[Any] = field(default_factory=nullcontext)  # held while a core is in use

    def rng(self, purpose: str) -> np.random.Generator:
        """Return a generator that depends on the seed and `purpose` alone, not on the order of calls."""
        key = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:16])
        return np.random.default_rng([self.seed, key])

    def read(self, table: InputTable, source: Source) -> pd.DataFrame:
        """Read and check one table, keeping its warnings and its labels, such as `# Simulated`."""
        reading = read_table(table, source, self.settings)
        if self.files.get(table.name) is source:
            self._places[table.name] = reading.places
        for warning in reading.warnings:
            self.warn(warning)
        for caveat in reading.caveats:
            self.caveat(caveat)
        return reading.frame

    def resolved(self, **values: Any) -> None:
        """Record, as plain JSON values, what was used for settings that the user left unset."""
        self._resolved |= {name: v for name, v in values.items() if getattr(self.settings, name, "") is None}

    def caveat(self, message: str, kind: str | None = None) -> None:
        """Say what a reader must know before any result, such as that data are missing. It opens the report.

        `kind` is simulated, approximated, stand-in, superseded, not converged, missing or assumed. The first five are
        stamped on every figure. A message that starts with one of those words needs no `kind`.
        """
        if kind is not None and kind not in CAVEAT_KINDS:
            raise MarmamError(f"A caveat cannot be of the kind '{kind}'. {suggest(kind, CAVEAT_KINDS)}")
        if message not in self.caveats:
            self.caveats.append(Caveat(message, kind))

    def warn(self, message: str) -> None:
        """Tell the user something that bears on the answer. It is shown in the summary and the report."""
        if message not in self.warnings:
            self.warnings.append(message)

    def progress(self, label: str, total: int) -> AbstractContextManager[Advance]:
        """Show progress with time left: `with context.progress(label, n) as advance: advance(1)`."""
        return track(label, total, shown=self.show_progress)

    def refuse(self, table: str, faults: Iterable[tuple[int, str, str]]) -> None:
        """Raise one error for all of a table's (row, column, problem) faults, if there are any."""
        raise_faults([str(self.fault(table, problem, row=row, column=column)) for row, column, problem in faults])

    def fault(self, table: str, problem: str, *, row: int | None = None, column: str = "") -> InputError:
        """Return an error, for the caller to raise, that points into the user's file."""
        return InputError(f"{(self._places.get(table) or self.files[table]).locate(row, column)}: {problem}")

    def heading(self, table: str, column: str) -> str:
        """Return what the user's file calls a column, or '' if it has no such column."""
        return self._places[table].files[0].headings.get(column, "") if table in self._places else ""
