"""What differs in two runs' inputs: the rows of their tables, the values of a data file, and the lines of a model."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from marmam.core._basics import InputError
from marmam.core._contract import Array
from marmam.core._inputs import Source
from marmam.core._verbs.comparing.data_settings import changes_of_unit
from marmam.core._verbs.comparing.fitted_data import FittedData
from marmam.core._verbs.comparing.matching_rows import MatchedRows, Row, cell_text, match_rows

type Kind = Literal["row", "column", "table", "value", "file", "model", "setting", "check", "waiver", "software"]

_LONGEST_LINE = 200
_LARGEST_TEXT = 200_000  # bytes
_HASH_SHOWN = 12
_WORKED_OUT = re.compile(r"-?\d+\.\d{6,}")  # nobody typed so many decimals
_MOST_VALUES = 20  # that are shown of an array


class Difference(NamedTuple):
    """One thing that differs. `name` is that of its table, file or setting, and `item` says where in that it is."""

    kind: Kind
    name: str
    item: str
    old: str
    new: str
    change: Literal["added", "dropped", "changed"] = "changed"
    year: int | None = None


def difference(kind: Kind, name: str, item: str, old: str | None, new: str | None) -> Difference:
    """Return a difference in something that one side may lack."""
    if old is None:
        return Difference(kind, name, item, "", new or "", "added")
    if new is None:
        return Difference(kind, name, item, old, "", "dropped")
    return Difference(kind, name, item, old, new)


def are_both_by_year(old: FittedData, new: FittedData) -> bool:
    """Say whether both runs' data files are laid out as tables. One whose stock is not named cannot be."""
    return bool(old.in_tables and new.in_tables)


def matched_tables(old: FittedData, new: FittedData) -> dict[str, MatchedRows]:
    if old.data_file and new.data_file and not are_both_by_year(old, new):
        return {}  # their arrays hold all that any table gave
    if old.data_file and is_only_redated(old, new):
        return {}
    factors = changes_of_unit(old.settings, new.settings)
    return {
        name: match_rows(old.tables[name], table, factors=factors, blanks_await_data=bool(new.data_file))
        for name, table in new.tables.items()
        if name in old.tables
    }


def is_only_redated(old: FittedData, new: FittedData) -> bool:
    """Say whether two runs have the very same data, and a setting gives them other years."""
    if old.settings.dating == new.settings.dating or old.arrays.keys() != new.arrays.keys():
        return False
    has_same_arrays = all(_elements(name, old.arrays) == _elements(name, new.arrays) for name in old.arrays)
    return has_same_arrays and data_hashes(old) == data_hashes(new)


def data_hashes(data: FittedData) -> dict[str, str]:
    """Return the hashes of the inputs that hold data."""
    return {name: one.sha256 for name, one in data.sources.items() if name in (*data.tables, data.data_file)}


def data_differences(old: FittedData, new: FittedData) -> Iterator[Difference]:
    matched = matched_tables(old, new)
    for name, rows in matched.items():
        yield from _of_rows(name, rows)
    have_arrays = bool(old.data_file and new.data_file)
    if have_arrays:
        yield from array_differences(old, new)
        if are_both_by_year(old, new):
            for name in sorted(old.tables.keys() ^ new.tables.keys()):
                yield difference("table", name, "", _size(old, name), _size(new, name))
    for name in dict.fromkeys([*old.sources, *new.sources]):
        is_a_table = name in old.tables or name in new.tables
        if name in matched or (have_arrays and (is_a_table or name == new.data_file)):
            continue
        if name in old.sources and name in new.sources:
            yield from _of_files(name, old.sources[name], new.sources[name])
        else:
            yield difference("table" if is_a_table else "file", name, "", _size(old, name), _size(new, name))


def _size(data: FittedData, name: str) -> str | None:
    if name in data.tables:
        return f"{len(data.tables[name].frame)} rows"
    return data.sources[name].sha256[:_HASH_SHOWN] if name in data.sources else None


def _of_rows(name: str, rows: MatchedRows) -> Iterator[Difference]:
    def of_row(row: Row, old: str | None, new: str | None) -> Difference:
        year = row.get("year", "")
        found = difference("row", name, _cells(row, rows.keys), old, new)
        return found._replace(year=int(year) if year.isdecimal() else None)

    def values(row: Row) -> str:
        return _cells(_rounded(row), [column for column in row if column not in rows.keys and row[column]])

    for column in rows.added_columns:
        yield difference("column", name, column, None, "")
    for column in rows.dropped_columns:
        yield difference("column", name, column, "", None)
    for old_place, new_place in rows.changed:
        before = rows.old[old_place]
        after = rows.new[new_place]
        altered = [column for column in rows.columns if before[column] != after[column]]
        if all(_rounded(before)[column] != _rounded(after)[column] for column in altered):
            yield of_row(after, _cells(_rounded(before), altered), _cells(_rounded(after), altered))
        else:
            yield of_row(after, _cells(before, altered), _cells(after, altered))
    for old_place, new_place in rows.filled:
        after = rows.new[new_place]
        were_blank = [column for column in rows.columns if rows.old[old_place][column] != after[column]]
        yield of_row(after, None, _cells(_rounded(after), were_blank))
    for place in rows.dropped:
        yield of_row(rows.old[place], values(rows.old[place]), None)
    for place in rows.added:
        yield of_row(rows.new[place], None, values(rows.new[place]))


def _rounded(row: Row) -> Row:
    """Return a row with fewer digits in any number that was worked out, as a CV is from a standard error."""
    return {column: f"{float(cell):.4g}" if _WORKED_OUT.fullmatch(cell) else cell for column, cell in row.items()}


def _cells(row: Row, columns: Sequence[str]) -> str:
    return ", ".join(f"{column} = {row[column] or 'NA'}" for column in columns)


def array_differences(old: FittedData, new: FittedData) -> Iterator[Difference]:
    """Yield what differs in two data files, besides what their tables show."""
    for name in dict.fromkeys([*old.arrays, *new.arrays]):
        holders = [data for data in (old, new) if name in data.arrays]
        if are_both_by_year(old, new) and all(name in data.in_tables for data in holders):
            continue
        before = _elements(name, old.arrays)
        after = _elements(name, new.arrays)
        if not before or not after:
            yield difference("value", new.data_file, name, _whole(before), _whole(after))
            continue
        for element in before | after:
            if before.get(element) != after.get(element):
                yield difference("value", new.data_file, element, before.get(element), after.get(element))


def _elements(name: str, arrays: Mapping[str, Array]) -> dict[str, str]:
    """Return each element of an array as text, by its name in R."""
    if name not in arrays:
        return {}
    values = np.atleast_1d(arrays[name])
    if values.size == 1:
        return {name: cell_text(values.item()) or "NA"}
    return {
        f"{name}[{','.join(str(place + 1) for place in places)}]": cell_text(value) or "NA"
        for places, value in np.ndenumerate(values)
    }


def _whole(elements: Mapping[str, str]) -> str | None:
    if not elements:
        return None
    shown = list(elements.values())[:_MOST_VALUES]
    return ", ".join([*shown, "..."] if len(elements) > _MOST_VALUES else shown)


def _of_files(name: str, old: Source, new: Source) -> Iterator[Difference]:
    if old.content == new.content:
        return
    before = _lines(old)
    after = _lines(new)
    if before is None or after is None:
        yield Difference("file", name, "", old.sha256[:_HASH_SHOWN], new.sha256[:_HASH_SHOWN])
        return
    for what, old_start, old_end, new_start, new_end in difflib.SequenceMatcher(None, before, after).get_opcodes():
        old_text = _shortened(before[old_start:old_end])
        new_text = _shortened(after[new_start:new_end])
        if what != "equal" and (old_text or new_text):
            yield difference("file", name, f"line {new_start + 1}", old_text, new_text)


def _lines(source: Source) -> list[str] | None:
    if len(source.content) > _LARGEST_TEXT:
        return None
    try:
        return [line.strip() for line in source.text().splitlines()]
    except InputError:
        return None


def _shortened(lines: Sequence[str]) -> str | None:
    text = " ".join(filter(None, lines))
    if len(text) > _LONGEST_LINE:
        return f"{text[:_LONGEST_LINE]}..."
    return text or None
