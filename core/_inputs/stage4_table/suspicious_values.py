"""Values that can be read, but look like slips. They are used as they stand, with a warning."""

import re

import numpy as np
import pandas as pd

from marmam.core._inputs.declarations import (
    ERRORS,
    LIMITS,
    SPREADS,
    Column,
    EstimateColumn,
    InputTable,
    holds_names,
    is_numeric,
)
from marmam.core._inputs.stage4_table.draft import Draft

_YEARS_APART = 20
_TIMES_USUAL_GAP = 4
_TIMES_NEIGHBOURS = 5
_TIMES_ANY_OTHER = 8
_YEARLY_CHANGE = 0.03
_MOST_NAMED = 5
_MOST_ROWS_COMPARED = 10_000
_MISSING_CODES = (9999, 99_999, 999_999)


def warn_of_suspicious_values(table: InputTable, draft: Draft) -> None:
    frame = draft.frame
    columns = [column for column in table.columns if column.name in frame]
    for column in columns:
        if holds_names(column):
            _spellings(draft, column.name)
        elif column.name == "year" and is_numeric(column):
            _stray_years(draft, "year", frame.year)
        elif column.kind == "date":
            _stray_years(draft, column.name, frame[column.name].dt.year)
    if "year" in frame and len(frame) < _MOST_ROWS_COMPARED:
        _compare_within_series(table, draft, [column for column in columns if column.name != "year"])
    for column in columns:
        is_unscaled_estimate = isinstance(column, EstimateColumn) and column.name not in draft.scales
        if is_unscaled_estimate and _may_be_thousands(frame[column.name]):
            draft.note(
                f"the values of '{draft.places.heading(column.name)}', such as {frame[column.name].iloc[0]:.3f}, were "
                "read as decimals. If the point separates thousands, add --set decimal_mark=comma"
            )


def _may_be_thousands(values: pd.Series) -> bool:
    """Say whether the points in a column's values may separate thousands.

    Counts such as 21.400 and 23.815 have three decimals and no more, and are from 10 to 999.
    """
    if len(values) <= 2 or not (values.min() >= 10 and values.max() < 1000):
        return False
    has_three_decimals = np.allclose(values, values.round(3), rtol=0)
    two_would_do = np.allclose(values, values.round(2), rtol=0)
    return has_three_decimals and not two_would_do


def _compare_within_series(table: InputTable, draft: Draft, columns: list[Column]) -> None:
    labels = [column.name for column in columns if holds_names(column) or column.name in table.unique]
    each_series = [draft.frame]
    if labels:
        each_series = [rows for _, rows in draft.frame.groupby(labels, dropna=False)]
    for column in columns:
        if not is_numeric(column) or column.name in (*labels, *LIMITS):
            continue
        if column.name in SPREADS and column.name not in draft.places.files[0].headings:
            continue  # it was worked out, and is not in the file
        for series in each_series:
            _stray_values(draft, column, series.sort_values("year").dropna(subset=column.name))


def _spellings(draft: Draft, name: str) -> None:
    """Note any name that is spelt in two ways, which would split a group."""
    names = draft.frame[name].dropna().drop_duplicates()
    plain = names.str.normalize("NFKD").str.casefold().str.replace("[ _.\u0300-\u036f-]", "", regex=True)
    for _, alike in names[plain.duplicated(keep=False)].groupby(plain):
        draft.notes.append(
            f"{draft.places.locate(None, name)}: {' and '.join(map(repr, alike))} are taken as different."
        )


def _stray_years(draft: Draft, name: str, years: pd.Series) -> None:
    """Question a first or a last year that is far from the rest."""
    distinct = np.unique(years.dropna())
    fewest = 3 if len(years) < 4 else 2
    if distinct.size < fewest:
        return
    gaps = np.diff(distinct)
    for year, gap, other_gaps in ((distinct[0], gaps[0], gaps[1:]), (distinct[-1], gaps[-1], gaps[:-1])):
        rows = years.index[years == year]
        is_far = gap > max(_YEARS_APART, _TIMES_USUAL_GAP * other_gaps.max(initial=0))
        if is_far and len(rows) < len(years) / 2:
            draft.notes.append(
                f"{draft.places.locate(rows[0], name)}: {year:.0f} is {gap:.0f} years from any other year in the "
                "table. It was used as it stands: check that it is not a slip."
            )


def _stray_values(draft: Draft, column: Column, series: pd.DataFrame) -> None:
    """Question a value that is far from its neighbours in time."""
    values = series[column.name].to_numpy(dtype=float)
    if values.size < 3:
        return
    # The first and the last value have a neighbour on one side only, so they take the two that are nearest.
    before = np.concatenate([[values[2]], values[:-1]])
    after = np.concatenate([values[1:], [values[-3]]])

    def is_beyond_neighbours(times: float | np.ndarray) -> np.ndarray:
        too_high = values > times * np.maximum(before, after)
        too_low = values < np.minimum(before, after) / times
        return np.asarray(too_high | too_low)

    if column.positive:
        times = np.full(values.size, float(_TIMES_ANY_OTHER if column.name in ERRORS else _TIMES_NEIGHBOURS))
        years_to_neighbour = np.diff(series.year)[[0, -1]]
        times[[0, -1]] *= np.exp(_YEARLY_CHANGE * np.minimum(years_to_neighbour, 12))  # time to grow or shrink
        stray = is_beyond_neighbours(times)
    else:
        stray = _dwarfs_the_rest(values)
    stray |= np.isin(values, _MISSING_CODES) & is_beyond_neighbours(1.5)

    for i in np.flatnonzero(stray)[:_MOST_NAMED]:
        suspicion = "a slip"
        if re.fullmatch("99+", f"{values[i]:.0f}"):
            suspicion += ", or a missing-value code"
        draft.notes.append(
            f"{draft.places.locate(series.index[i], column.name)}: {values[i]:,.10g} is far from its neighbours, "
            f"{before[i]:,.10g} and {after[i]:,.10g}. It was used as it stands: check that it is not {suspicion}."
        )


def _dwarfs_the_rest(values: np.ndarray) -> np.ndarray:
    """Mark a value that is far above all the others.

    Catches and counts swing widely, and may be 0, so no other is in doubt.
    """
    if np.count_nonzero(values) <= 4:
        return np.zeros(values.size, bool)
    second_largest = np.sort(np.abs(values))[-2]
    return np.asarray(np.abs(values) > _TIMES_ANY_OTHER * second_largest)
