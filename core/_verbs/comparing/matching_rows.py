"""Which rows of a table were added, dropped or changed. Rows are matched by what they are of, and never by place."""

import datetime as dt
import unicodedata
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
        filled: The same for each row in which only blanks were filled in, where those are new data.
        added: The places of the rows that only the new has.
        dropped: The places of the rows that only the old has.
        replaced: The place of each dropped row that a later one stands in for, and the place of that added row.
        is_rescaled: Whether any of the old columns was put in the new one's unit.
        added_columns: The columns that only the new has, and that hold something in a row which both have.
        dropped_columns: The columns that only the old has.
    """

    old: Sequence[Row]
    new: Sequence[Row]
    keys: Sequence[str]
    columns: Sequence[str]
    same: int
    changed: Sequence[tuple[int, int]]
    filled: Sequence[tuple[int, int]]
    added: Sequence[int]
    dropped: Sequence[int]
    replaced: Sequence[tuple[int, int]]
    is_rescaled: bool
    added_columns: Sequence[str]
    dropped_columns: Sequence[str]

    @property
    def is_revised(self) -> bool:
        """Whether anything that the old version had is different."""
        has_lost_rows = len(self.dropped) > len(self.replaced)
        return bool(self.changed or has_lost_rows or self.added_columns or self.dropped_columns)

    @property
    def is_recast(self) -> bool:
        """Whether half of some column was revised, so that it may no longer count what it did."""
        if self.is_rescaled or self.dropped_columns:
            return True
        revised = {before: self.new[after] for before, after in self.changed}
        kept = [place for place in range(len(self.old)) if place not in self.dropped]
        for column in self.columns:
            given = [place for place in kept if self.old[place][column]]
            altered = [
                place for place in given if revised.get(place, self.old[place])[column] != self.old[place][column]
            ]
            if altered and len(altered) >= len(given) / 2:
                return True
        return not kept


def match_rows(
    old: FittedTable, new: FittedTable, *, factors: Sequence[float] = (), blanks_await_data: bool = False
) -> MatchedRows:
    """Match two versions of a table.

    Args:
        old: The earlier version.
        new: The later one.
        factors: Any changes of unit that the runs' settings allow for.
        blanks_await_data: Whether the table has a row for every year, so that a value in place of a blank is new.
    """
    respelt = _in_the_new_spelling(old.frame, new.frame)
    restated = _in_the_new_units(respelt, new.frame, factors)
    old_rows = _as_text(restated)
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
    filled = [
        (before, after)
        for before, after in changed
        if blanks_await_data and all(old_rows[before][name] in ("", new_rows[after][name]) for name in columns)
    ]
    return MatchedRows(
        old=old_rows,
        new=new_rows,
        keys=keys,
        columns=columns,
        same=len(same),
        changed=[pair for pair in changed if pair not in filled],
        filled=filled,
        added=list(only_new),
        dropped=list(only_old),
        replaced=_replaced(old_rows, new_rows, only_old, only_new, keys),
        is_rescaled=not restated.equals(respelt),
        added_columns=[name for name in in_both if name not in columns],
        dropped_columns=[name for name in old_columns if name not in columns],
    )


def _in_the_new_spelling(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Return the old table with each name's capitals and accents as the new has them, unless either has two ways."""
    respelt = old.copy()
    for column in old.columns.intersection(new.columns):
        before, after = (_spellings(frame[column]) for frame in (old, new))
        for plain in before.keys() & after.keys():
            if len(before[plain]) == len(after[plain]) == 1 and before[plain] != after[plain]:
                respelt[column] = respelt[column].replace(before[plain][0], after[plain][0])
    return respelt


def _spellings(cells: pd.Series) -> dict[str, list[str]]:
    spellings = defaultdict(list)
    for cell in cells.drop_duplicates():
        if isinstance(cell, str):
            letters = unicodedata.normalize("NFKD", cell).casefold()
            spellings["".join(one for one in letters if not unicodedata.combining(one))].append(cell)
    return spellings


def _in_the_new_units(old: pd.DataFrame, new: pd.DataFrame, factors: Sequence[float]) -> pd.DataFrame:
    """Return the old table, with any column times a factor that makes more of its values those of the new."""
    restated = old.copy()
    for column in old.select_dtypes("number").columns.intersection(new.columns):
        wanted = set(map(cell_text, new[column]))
        versions = [old[column], *(old[column] * factor for factor in factors)]
        in_common = [len(wanted.intersection(map(cell_text, values))) for values in versions]
        restated[column] = versions[in_common.index(max(in_common))]
    return restated


def _replaced(
    old: Sequence[Row], new: Sequence[Row], dropped: Mapping[int, Row], added: Mapping[int, Row], keys: Sequence[str]
) -> list[tuple[int, int]]:
    """Pair dropped rows with added ones, in a table that holds only the latest row for each thing that it names."""
    names = [] if len(old) == len(new) == 1 else [name for name in keys if name.casefold() not in _OF_TIME]
    if any(len(_places_by(dict(enumerate(rows)), names)) < len(rows) for rows in (old, new)):
        return []
    return _take_pairs(dict(dropped), dict(added), names, only_if_alone=True)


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
