"""Each input table as the model was handed it, for the report. A reviewer can then see a misreading at a glance."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from marmam.core._contract import Table
from marmam.core._inputs import Reading
from marmam.core._reports.stored_results import Files, encode_tables
from marmam.core._runs import TableEntry

MOST_ROWS_KEPT = 5000


def encode_readings(readings: Mapping[str, Reading], folder: str = "as-read") -> tuple[list[TableEntry], Files]:
    """Return the entries for `run.json` and the files. They are no results, so they stay out of `tables/`."""
    tables = [Table(name, f"{name}, as read", _with_rows(one), _caption(one)) for name, one in readings.items()]
    entries, files = encode_tables(tables, folder)
    return [replace(entry, section="data") for entry in entries], files


def _with_rows(reading: Reading) -> pd.DataFrame:
    frame = reading.frame.head(MOST_ROWS_KEPT).dropna(axis="columns", how="all").copy()
    rows = [reading.places.origin(row)[0] for row in frame.index]
    heading = "column in file" if reading.places.files[0].turned else "row in file"
    frame.insert(0, heading, rows, allow_duplicates=True)
    return frame


def _caption(reading: Reading) -> str:
    headings = reading.places.files[0].headings
    renamed = [f"{name} is its '{text}'" for name, text in headings.items() if text != name]
    said = [f"From {Path(reading.places.name).name}, in the units that the model takes."]
    if renamed:
        said.append(f"The column {', '.join(renamed)}.")
    if reading.unused:
        said.append(f"These were not used: {', '.join(reading.unused)}.")
    if len(reading.frame) > MOST_ROWS_KEPT:
        said.append(f"These are the first {MOST_ROWS_KEPT:,} of its {len(reading.frame):,} rows.")
    return " ".join(said)
