"""Any run's answers as one long table, read from the layout that result tables share."""

from collections.abc import Iterator, Sequence

import pandas as pd

from marmam.core._runs.run import Run

_ESTIMATES = ("mean", "estimate", "median", "value", "mean_n", "take")
_COLUMNS = ["table", "quantity", "year", "statistic", "is_date", "estimate", "lower", "upper"]
EPOCH = pd.Timestamp("1970-01-01")


def quantities(run: Run, tables: Sequence[str] | None = None) -> pd.DataFrame:
    """Return a row for each estimate in `tables`, or in all the answers. Dates become days since 1970.

    A row's labels are the columns before its estimate, other than decimals. In a table with no column of estimates,
    each column of decimals is one. A table whose labels repeat is passed over.
    """
    names = [
        t["name"]
        for t in run._listed("tables")
        if (t["section"] in ("advice", "answers", "projection") if tables is None else t["name"] in tables)
    ]
    parts = [part for name in names for part in _melt(name, run.table(name), run.record.get("statistic", "mean"))]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _melt(name: str, frame: pd.DataFrame, statistic: str) -> Iterator[pd.DataFrame]:
    decimals = list(frame.select_dtypes("floating"))
    found = [column for column in _ESTIMATES if column in frame and frame[column].dtype.kind in "Mfi"]
    main = statistic if found[:1] == ["mean"] and statistic in found else next(iter(found), None)
    measures = [main] if main else decimals or list(frame.select_dtypes("number").columns.drop("year", errors="ignore"))
    if not measures or frame.empty:
        return
    keys = [column for column in frame.columns[: frame.columns.get_loc(measures[0])] if column not in decimals]
    if not keys and len(frame) > 1 and not main:
        keys = measures[:1]
        measures = measures[1:]
    if frame.duplicated(keys).any() if keys else len(frame) > 1:
        return

    def label(key: str) -> pd.Series:
        cells = frame[key].astype(str)
        return cells if frame[key].dtype.kind in "OM" else f"{key} " + cells

    labels = [label(key) for key in keys if key != "year"]
    for measure in measures:
        ends = [end if main and end in frame else None for end in ("lower", "upper")]
        values = [_number(frame[column]) if column else float("nan") for column in (measure, *ends)]
        words = labels if main else [*labels, pd.Series(measure, frame.index)]
        quantity = words[0].str.cat(words[1:], sep=", ") if len(words) > 1 else words[0] if words else ""
        year = frame["year"] if "year" in keys else float("nan")
        columns = [name, quantity, year, measure if main else "value", frame[measure].dtype.kind == "M", *values]
        yield pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), frame.index)


def _number(cells: pd.Series) -> pd.Series:
    return (
        (cells - EPOCH) / pd.Timedelta(days=1)
        if cells.dtype.kind == "M"
        else pd.to_numeric(cells, errors="coerce").astype(float)
    )
