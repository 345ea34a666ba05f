"""Values that can be read, but look like slips. They are used as they stand, with a warning."""

import numpy as np
import pandas as pd

from marmam.core._inputs.draft import Draft
from marmam.core._inputs.schema import ERRORS, Column, Estimate, InputTable, holds_names, is_numeric

_YEARS_APART = 20
_TIMES_USUAL_GAP = 4
_TIMES_NEIGHBOURS = 5
_TIMES_ANY_OTHER = 8
_YEARLY_CHANGE = 0.03
_MOST_NAMED = 5


def question(table: InputTable, draft: Draft) -> None:
    frame = draft.frame
    columns = [column for column in table.columns if column.name in frame]
    for column in columns:
        if holds_names(column):
            _spellings(draft, column.name)
        elif column.name == "year" and is_numeric(column):
            _stray_years(draft, "year", frame.year)
        elif column.kind == "date":
            _stray_years(draft, column.name, frame[column.name].dt.year)
    if "year" in frame and len(frame) < 10_000:
        labels = [c.name for c in columns if holds_names(c) or (c.name in table.unique and c.name != "year")]
        for column in (c for c in columns if is_numeric(c) and c.name != "year" and c.name not in labels):
            for _, series in frame.groupby(labels, dropna=False) if labels else [("", frame)]:
                _stray_values(draft, column, series.sort_values("year").dropna(subset=column.name))
    for column in (column for column in columns if isinstance(column, Estimate) and column.name not in draft.scales):
        values = frame[column.name]
        if (
            values.max() < 1000
            and len(values) > 2
            and (values * 10 % 1 > 1e-6).any()
            and np.allclose(values, values.round(3), rtol=0)
            and values.min() >= 10
            and not np.allclose(values, values.round(2), rtol=0)
        ):
            draft.note(
                f"the values of '{draft.places.heading(column.name)}', such as {values.iloc[0]:.3f}, were read as "
                "decimals. If the point separates thousands, add --set decimal_mark=comma"
            )


def _spellings(draft: Draft, name: str) -> None:
    """One name spelt two ways would split a group."""
    names = draft.frame[name].dropna().drop_duplicates()
    plain = names.str.normalize("NFKD").str.casefold().str.replace("[ _.\u0300-\u036f-]", "", regex=True)
    for _, alike in names[plain.duplicated(keep=False)].groupby(plain):
        draft.notes.append(
            f"{draft.places.locate(None, name)}: {' and '.join(map(repr, alike))} are taken as different."
        )


def _stray_years(draft: Draft, name: str, years: pd.Series) -> None:
    distinct = np.unique(years.dropna())
    if distinct.size < 2 + (len(years) < 4):
        return
    gaps = np.diff(distinct)
    for year, gap, others in ((distinct[0], gaps[0], gaps[1:]), (distinct[-1], gaps[-1], gaps[:-1])):
        rows = years.index[years == year]
        if gap > max(_YEARS_APART, _TIMES_USUAL_GAP * others.max(initial=0)) and 2 * len(rows) < len(years):
            draft.notes.append(
                f"{draft.places.locate(rows[0], name)}: {year:.0f} is {gap:.0f} years from any other year in "
                f"the table. "
                "It was used as it stands: check that it is not a slip."
            )


def _stray_values(draft: Draft, column: Column, series: pd.DataFrame) -> None:
    values = series[column.name].to_numpy(dtype=float)
    if (
        values.size < 3
        or column.name in ERRORS[2:]
        or (column.name in ERRORS and column.name not in draft.places.files[0].headings)
    ):
        return
    # Each end is compared with the two values next to it, and with the years that it had to grow or shrink to them.
    before = np.r_[values[2], values[:-1]]
    after = np.r_[values[1:], values[-3]]
    low = np.minimum(before, after)
    high = np.maximum(before, after)
    if column.positive:
        times = np.full(values.size, float(_TIMES_ANY_OTHER if column.name in ERRORS else _TIMES_NEIGHBOURS))
        times[[0, -1]] *= np.exp(_YEARLY_CHANGE * np.minimum(np.diff(series.year)[[0, -1]], 12))
        stray = (values > times * high) | (values < low / times)
    else:  # catches and counts swing widely, and may be 0
        second = np.sort(np.abs(values))[-2]
        stray = (np.abs(values) > _TIMES_ANY_OTHER * second) & (second > 0) & (np.count_nonzero(values) > 4)
    stray |= np.isin(values, (9999, 99_999, 999_999)) & ((values > 1.5 * high) | (values < low / 1.5))
    for i in np.flatnonzero(stray)[:_MOST_NAMED]:
        code = ", or a missing-value code" * (set(f"{values[i]:.0f}") == {"9"} and values[i] > 98)
        draft.notes.append(
            f"{draft.places.locate(series.index[i], column.name)}: {values[i]:,.10g} is far from its neighbours, "
            f"{before[i]:,.10g} and {after[i]:,.10g}. It was used as it stands: check that it is not a slip{code}."
        )
