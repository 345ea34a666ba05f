"""Any run's answers as one long table, read from the layout that result tables share."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from marmam.core._runs.stored_run import StoredRun

_ESTIMATES = ("mean", "estimate", "median", "value", "mean_n", "take")
_COLUMNS = ["table", "quantity", "year", "statistic", "is_date", "estimate", "lower", "upper"]
EPOCH = pd.Timestamp("1970-01-01")


def all_estimates(run: StoredRun, tables: Sequence[str] | None = None) -> pd.DataFrame:
    """Return a row for each estimate in `tables`, or in all the answers. Dates become days since 1970.

    A row's labels are the columns before its estimate, other than decimals. In a table with no column of estimates,
    each column of decimals is one. A table whose labels repeat is passed over.
    """
    entries = run.manifest.tables
    if tables is None:
        names = [entry.name for entry in entries if entry.section in ("advice", "answers", "projection")]
        names = [name for name in names if name != "waivers"]  # its only number is a year
    else:
        names = [entry.name for entry in entries if entry.name in tables]
    statistic = run.manifest.statistic
    parts = [part for name in names for part in _as_rows(name, run.table(name), statistic)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _as_rows(name: str, frame: pd.DataFrame, statistic: str) -> Iterator[pd.DataFrame]:
    """Yield the rows for each of a table's columns of estimates."""
    main = _column_of_estimates(frame, statistic)
    decimals = list(frame.select_dtypes("floating"))
    numbers = [column for column in frame.select_dtypes("number") if column != "year"]
    measures = [main] if main else decimals or numbers
    if not measures or frame.empty:
        return
    before_measures = frame.columns[: frame.columns.get_loc(measures[0])]
    keys = [column for column in before_measures if column not in decimals]
    if not keys and not main and len(frame) > 1:  # the first number, such as a quota, then labels the row
        keys = [measures.pop(0)]
    labels_repeat = frame.duplicated(keys).any() if keys else len(frame) > 1
    if labels_repeat:
        return

    labels = [_as_labels(frame[key]) for key in keys if key != "year"]
    for measure in measures:
        rows = pd.DataFrame({"table": name}, frame.index)
        rows["quantity"] = _joined(labels if main else [*labels, pd.Series(measure, frame.index)])
        rows["year"] = frame["year"] if "year" in keys else math.nan
        rows["statistic"] = main or "value"
        rows["is_date"] = frame[measure].dtype.kind == "M"
        rows["estimate"] = _as_numbers(frame[measure])
        for limit in ("lower", "upper"):
            rows[limit] = _as_numbers(frame[limit]) if main and limit in frame else math.nan
        yield rows


def _column_of_estimates(frame: pd.DataFrame, statistic: str) -> str | None:
    """Return the column that holds the estimates. Between a mean and a median, the model's `statistic` decides."""
    found = [column for column in _ESTIMATES if column in frame and frame[column].dtype.kind in "Mfi"]
    if "mean" in found and statistic in found:
        return statistic
    return found[0] if found else None


def _as_labels(cells: pd.Series) -> pd.Series:
    """Return a column's cells as labels. Text and dates speak for themselves, and a number needs its heading."""
    if cells.dtype.kind in "OM":
        return cells.astype(str)
    return f"{cells.name} " + cells.astype(str)


def _joined(labels: list[pd.Series]) -> pd.Series | str:
    if not labels:
        return ""
    first, *others = labels
    return first.str.cat(others, sep=", ") if others else first


def _as_numbers(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind == "M":
        return (cells - EPOCH) / pd.Timedelta(days=1)
    return pd.to_numeric(cells, errors="coerce").astype(float)
