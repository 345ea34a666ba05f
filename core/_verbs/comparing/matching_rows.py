"""Which rows of a table were added, dropped or changed. Rows are matched by what they are of, and never by place."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from marmam.core._verbs.comparing.fitted_data import FittedTable

type Row = Mapping[str, str]

_DIGITS = 10  # a number that has been through a file, or a change of units, is the same number
_OF_TIME = ("year", "season", "date")
_REMARKS = ("comments", "notes")


@dataclass(frozen=True, kw_only=True)
class MatchedRows:
    """Two versions of a table. Rows are known by their places in `old` and in `new`, whose cells are text.

    Attributes:
        keys: The columns that say what a row is of.
        columns: Those that both versions have.
        same: The number of rows that did not change.
        changed: The old and the new place of each row that did.
        added: The places of the rows that only the new has.
        dropped: The places of the rows that only the old has.
        added_columns: The columns that only the new has, and that hold something in a row which both have.
        dropped_columns: The columns that only the old has.
    """

    old: Sequence[Row]
    new: Sequence[Row]
    keys: Sequence[str]
    columns: Sequence[str]
    same: int
    changed: Sequence[tuple[int, int]]
    added: Sequence[int]
    dropped: Sequence[int]
    added_columns: Sequence[str]
    dropped_columns: Sequence[str]

    @property
    def is_revised(self) -> bool:
        """Whether anything that the old version had is different."""
        return bool(self.changed or self.dropped or self.added_columns or self.dropped_columns)


def match_rows(old: FittedTable, new: FittedTable) -> MatchedRows:
    old_rows = _as_text(old.frame)
    new_rows = _as_text(new.frame)
    old_columns = _filled_columns(old_rows)
    new_columns = _filled_columns(new_rows)
    columns = [name for name in new_columns if name in old_columns]
    keys = [name for name in dict.fromkeys([*new.keys, *old.keys]) if name in columns]
    if not keys:
        keys = _likely_keys(new.frame, columns, old_rows, new_rows)

    only_old = dict(enumerate(old_rows))
    only_new = dict(enumerate(new_rows))
    same = _take_pairs(only_old, only_new, columns, only_if_alone=False) if columns else []
    changed = _take_pairs(only_old, only_new, keys, only_if_alone=True) if keys else []
    in_both = _filled_columns([new_rows[place] for _, place in (*same, *changed)])
    return MatchedRows(
        old=old_rows,
        new=new_rows,
        keys=keys,
        columns=columns,
        same=len(same),
        changed=changed,
        added=list(only_new),
        dropped=list(only_old),
        added_columns=[name for name in in_both if name not in columns],
        dropped_columns=[name for name in old_columns if name not in columns],
    )


def _take_pairs(
    old: dict[int, Row], new: dict[int, Row], columns: Sequence[str], *, only_if_alone: bool
) -> list[tuple[int, int]]:
    """Take out the rows that agree in some columns, as pairs. With `only_if_alone`, none that has a rival is taken."""
    old_places = _places_by(old, columns)
    pairs: list[tuple[int, int]] = []
    for cells, places in _places_by(new, columns).items():
        partners = old_places.get(cells, [])
        if not only_if_alone or len(places) == len(partners) == 1:
            pairs += zip(partners, places, strict=False)
    for old_place, new_place in pairs:
        del old[old_place]
        del new[new_place]
    return pairs


def _places_by(rows: Mapping[int, Row], columns: Sequence[str]) -> dict[tuple[str, ...], list[int]]:
    places = defaultdict(list)
    for place, row in rows.items():
        places[tuple(row[name] for name in columns)].append(place)
    return places


def _likely_keys(frame: pd.DataFrame, columns: Sequence[str], old: Sequence[Row], new: Sequence[Row]) -> list[str]:
    """Return the columns of times and names, and then any whole numbers, such as ages, that rows are repeated for."""
    kinds = {str(name): dtype.kind for name, dtype in frame.dtypes.items()}
    keys = [name for name in columns if name.casefold() in _OF_TIME or (kinds[name] in "OM" and name not in _REMARKS)]
    for name in columns:
        if keys and all(len(_places_by(dict(enumerate(rows)), keys)) == len(rows) for rows in (old, new)):
            break
        # A label has few values, each of them used often. A count does not.
        is_a_label = len({row[name] for row in new}) <= len(new) / 2 or not keys
        if kinds[name] in "iu" and name not in keys and is_a_label:
            keys.append(name)
    return keys


def _filled_columns(rows: Sequence[Row]) -> list[str]:
    if not rows:
        return []
    return [name for name in rows[0] if any(row[name] for row in rows)]


def _as_text(frame: pd.DataFrame) -> list[Row]:
    return [{str(name): cell_text(cell) for name, cell in row.items()} for row in frame.to_dict("records")]


def cell_text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return f"{float(cell) + 0.0:.{_DIGITS}g}"
    if isinstance(cell, dt.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell)
