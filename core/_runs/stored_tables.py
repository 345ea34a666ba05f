"""Reading a run's CSV files back. Users open them in a spreadsheet, which may save them with other numbers or dates."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from marmam.core._basics import InputError, file_hash, unguard

if TYPE_CHECKING:
    import pandas as pd

_ONLY_BLANKS: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}  # a colony or a node may be called NA


class UnreadableTableError(InputError):
    """A table of a run is no longer laid out as marmam wrote it."""

    def __init__(self, path: Path, fault: str) -> None:
        super().__init__(
            f"{path} is not as marmam wrote it, and cannot be read: {fault}. A spreadsheet may have saved it. "
            "Put back a copy, or repeat the command that made it."
        )


def is_edited(path: Path, recorded_hash: str | None) -> bool:
    """Say whether a table has changed since its hash was recorded. Windows' line ends, as git adds, are no change."""
    if recorded_hash is None:
        return False
    present_hash = file_hash(path)
    if not present_hash or present_hash == recorded_hash:
        return False
    with_plain_line_ends = path.read_bytes().replace(b"\r\n", b"\n")
    return hashlib.sha256(with_plain_line_ends).hexdigest() != recorded_hash


def read_table(path: Path, kinds: Mapping[str, str], rows: int | None = None) -> pd.DataFrame:
    """Read a table, or its first `rows`. `kinds` says which of its columns hold text, numbers and dates."""
    converters = {column: unguard for column, kind in kinds.items() if kind == "text"}
    dates = [column for column, kind in kinds.items() if kind == "date"]
    return _read_checked(path, kinds, converters=converters, parse_dates=dates, date_format="ISO8601", nrows=rows)


def read_summary(path: Path) -> pd.DataFrame:
    """Read R2jags' table, whose first column names the quantities and has no heading."""
    frame = _read_checked(path, {"mean": "number", "sd": "number"}, converters={0: unguard})
    return frame.set_index(frame.columns[0]).rename_axis(None)


def _read_checked(path: Path, kinds: Mapping[str, str], **options: Any) -> pd.DataFrame:
    """Read a CSV file with these `options` of `pandas.read_csv`, and check that its columns are of these `kinds`."""
    import pandas as pd

    try:
        frame = pd.read_csv(path, **options, **_ONLY_BLANKS)
    except ValueError as error:
        raise UnreadableTableError(path, str(error).strip()) from None
    _check_layout(path, frame, kinds)
    return frame


def _check_layout(path: Path, frame: pd.DataFrame, kinds: Mapping[str, str]) -> None:
    """Refuse a table that has been saved with semicolons, decimal commas or dates in another order."""
    for column, kind in kinds.items():
        if not column.isidentifier():  # any other heading may have been altered on its way into the file
            continue
        if column not in frame:
            raise UnreadableTableError(path, f"it has no column '{column}'")
        if frame[column].isna().all():
            continue
        if kind in ("number", "integer") and frame[column].dtype.kind not in "iuf":
            raise UnreadableTableError(path, f"its column '{column}' no longer holds plain numbers")
        if kind == "date" and frame[column].dtype.kind != "M":
            raise UnreadableTableError(path, f"its column '{column}' no longer holds dates as YYYY-MM-DD")
