"""The data that a run was fitted to, as tables. Its plugin helps if it is at hand, and is not needed."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

from marmam.core._basics import MarmamError
from marmam.core._contract import Array
from marmam.core._inputs import Source, overriding_table
from marmam.core._runs import StoredRun, TableEntry, has_been_edited, read_table
from marmam.core._verbs.comparing.data_settings import DataSettings, data_settings
from marmam.core._verbs.reopening import Reopened

_MOST_ROWS_STORED = 5000  # of a table as it was read
_PLACES_IN_THE_FILE = ("row in file", "column in file")


@dataclass(frozen=True)
class FittedTable:
    """An input table. `keys` are the columns that tell its rows apart, where its model says so."""

    frame: pd.DataFrame
    keys: Sequence[str] = ()

    @property
    def years(self) -> list[int]:
        if "year" not in self.frame:
            return []
        return sorted(set(map(int, pd.to_numeric(self.frame["year"], errors="coerce").dropna())))


@dataclass(frozen=True, kw_only=True)
class FittedData:
    """All of a run's inputs.

    Attributes:
        sources: Each input as it is stored.
        tables: Those that are tables, and the tables that can be made of a data file.
        data_file: The name of the input that holds a model's data as named arrays, if it could be read.
        arrays: Those arrays, with any tables laid over them.
        in_tables: The names of the arrays that the `tables` hold too.
        settings: Those that say what the data mean, if its model is at hand.
    """

    sources: Mapping[str, Source]
    tables: Mapping[str, FittedTable]
    data_file: str = ""
    arrays: Mapping[str, Array] = field(default_factory=dict)
    in_tables: frozenset[str] = frozenset()
    settings: DataSettings = field(default_factory=DataSettings)


def fitted_data(run: StoredRun, opened: Reopened | None) -> FittedData:
    inputs = run.manifest.inputs
    sources = {name: Source.read(run.file(entry.file)) for name, entry in inputs.items() if run.has(entry.file)}
    stored = {entry.name: frame for entry in run.manifest.fit.readings if (frame := _as_read(run, entry)) is not None}
    if opened is None:
        plain = {name: frame for name, source in sources.items() if (frame := _plain_csv(source)) is not None}
        return FittedData(
            sources=sources, tables={name: FittedTable(frame) for name, frame in (plain | stored).items()}
        )
    return _read_with_its_model(sources, opened, stored)


def as_read_today(sources: Mapping[str, Source], opened: Reopened) -> FittedData:
    """Return a run's data as a new fit would have them."""
    return _read_with_its_model(sources, opened, {})


def _read_with_its_model(
    sources: Mapping[str, Source], opened: Reopened, stored: Mapping[str, pd.DataFrame]
) -> FittedData:
    tables = {}
    for name, reading in opened.context.host.readings.items():
        # What was stored is what was fitted, even if today's reader would read the file otherwise.
        tables[name] = FittedTable(stored.get(name, reading.frame), reading.declaration.unique)
    settings = data_settings(opened.context.settings)
    return _with_data_file(FittedData(sources=sources, tables=tables, settings=settings), opened)


def _as_read(run: StoredRun, entry: TableEntry) -> pd.DataFrame | None:
    """Return a table as the run stored its reading, if that is whole."""
    if not run.has(entry.file) or has_been_edited(run, entry.file):
        return None
    frame = read_table(run.file(entry.file), entry.columns)
    if len(frame) >= _MOST_ROWS_STORED:
        return None
    return frame.drop(columns=list(_PLACES_IN_THE_FILE), errors="ignore")


def _plain_csv(source: Source) -> pd.DataFrame | None:
    """Return a file under its own headings, if it is plainly a table."""
    if source.suffix.lower() != ".csv":
        return None
    try:
        lines = [line for line in source.text().splitlines() if not line.startswith("#")]
        frame = pd.read_csv(io.StringIO("\n".join(lines)))
    except (MarmamError, ValueError):
        return None
    return frame if frame.shape[1] > 1 else None


def _with_data_file(data: FittedData, opened: Reopened) -> FittedData:
    """Add what a data file holds. If the model's stock is named, most of that can be laid out by year."""
    first = overriding_table(opened.model.inputs)
    if first is None or first.overrides not in data.sources:
        return data
    with suppress(MarmamError):
        arrays, in_tables = first.data_of(opened.context)
        data = replace(data, data_file=first.overrides, arrays=arrays)
        by_year = {name: FittedTable(frame, first.unique) for name, frame in first.filled_in(opened.context).items()}
        data = replace(data, tables={**data.tables, **by_year}, in_tables=frozenset(in_tables))
    return data
