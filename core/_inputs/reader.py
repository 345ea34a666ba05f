"""Reading a declared table, and reporting all of its faults at once."""

import datetime as dt
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from marmam.core._basics import InputError, raise_faults, unguard
from marmam.core._inputs import cells, times
from marmam.core._inputs.grid import Cell, Row, read_grids
from marmam.core._inputs.header import Header, Heading, find_header
from marmam.core._inputs.schema import Column, InputTable, Source
from marmam.core._inputs.settings import ReaderSettings

_LABELS = ("simulated", "approximated", "not converged", "superseded")
OWN_MARK = "Decimal mark: point"
_TOTALS = {"total", "totals", "totaux", "grandtotal", "sum", "somme"}


@dataclass(frozen=True)
class Reading:
    """A checked table. `caveats` are the file's own labels, such as `# Simulated: ...`."""

    frame: pd.DataFrame
    warnings: list[str]
    caveats: list[str]


def read_table(table: InputTable, source: Source, settings: ReaderSettings) -> Reading:
    """Return the table with its declared names and types, indexed by the file's row numbers."""
    header = find_header(table, source, read_grids(source, top_only=True), settings.sheets.get(table.name))
    if header.grid.delimiter:
        header = find_header(table, source, read_grids(source, header.grid.delimiter))
    rows, faults, warnings = _body(header, source)
    if not rows and not faults:
        raise InputError(f"{source.name} has headings but no rows of data.")

    numeric = [h.position for h in header.headings if h.column.kind in ("integer", "number")]
    stated = (
        "point" if OWN_MARK in header.grid.comments.values() and header.grid.delimiter == "," else settings.decimal_mark
    )
    mark = stated or cells.infer_decimal_mark(row[i] for _, row in rows for i in numeric)
    values: dict[str, list[object]] = {}
    for heading in header.headings:
        column = [row[heading.position] for _, row in rows]
        parse = _parser(heading.column, column, mark, settings.date_order, header.grid.delimiter)
        values[heading.name] = []
        for (number, _), cell in zip(rows, column, strict=True):
            try:
                values[heading.name].append(parse(cell))
            except ValueError as reason:
                values[heading.name].append(object())  # equal to no other cell
                shown = "the cell" if cell == "" else f"'{str(cell)[:80]}'"
                faults.append((number, f"{source.locate(number, heading.text)}: {shown} {reason}."))
    faults += _repeats(values, [number for number, _ in rows], [n for n in table.unique if n in values], source)
    raise_faults([fault for _, fault in sorted(faults, key=lambda item: item[0])])

    index = pd.Index([number for number, _ in rows], name="row")
    frame = pd.DataFrame({h.name: _series(values[h.name], index, h, source) for h in header.headings})
    warnings += _doubtful_names(frame, header, source)
    if header.unknown:
        warnings.append(f"{source.name}: columns not used: {', '.join(header.unknown)}.")
    above = [str(cell) for _, row in header.grid.rows[: header.index] for cell in row]
    caveats = [line for line in [*header.grid.comments.values(), *above] if line.casefold().startswith(_LABELS)]
    return Reading(frame, warnings, caveats)


def _body(header: Header, source: Source) -> tuple[list[Row], list[tuple[int, str]], list[str]]:
    """Return the data rows padded to the header's width, the rows' faults, and notes on any set aside."""
    width = len(header.cells)
    rows, faults, warnings = [], [], []
    body = header.grid.rows[header.index + 1 :]
    for number, row in body:
        if row == header.cells:
            warnings.append(f"{source.locate(number)} repeats the headings and was skipped.")
        elif number == body[-1][0] and _is_totals(row, header):
            warnings.append(f"{source.locate(number)} was taken for a totals row and skipped.")
        elif len(row) > width and not header.grid.sheet:
            problem = f"{len(row)} values under {width} headings. Quote any value that holds the separator"
            faults.append((number, f"{source.locate(number)}: {problem}."))
        else:
            rows.append((number, row[:width] + [""] * (width - len(row))))
    # A row that starts with '# ' may be a site of that name, or a record that was meant to be left out.
    top, delimiter = header.grid.rows[header.index][0], header.grid.delimiter
    hidden = [
        n
        for n, text in header.grid.comments.items()
        if n > top and delimiter and text.count(delimiter) >= max(width - 2, 1)
    ]
    if hidden and not any(header.grid.comments[n] == OWN_MARK for n in hidden):
        warnings.append(f"{source.name}: rows that start with # were skipped: {', '.join(map(str, hidden))}.")
    # A workbook's cells cannot slip sideways as a text file's can, so those past the headings are notes.
    if header.grid.sheet and (noted := [str(number) for number, row in body if len(row) > width]):
        warnings.append(f"{source.name}: cells with no heading were not used, in rows {', '.join(noted)}.")
    return rows, faults, warnings


def _is_totals(row: list[Cell], header: Header) -> bool:
    first = next(i for i, cell in enumerate(row) if cell != "")
    if cells.fold(str(row[first])) not in _TOTALS:
        return False
    # A place could be called Total. Its row would be complete, with that name in a text column.
    needed = [h for h in header.headings if not h.column.blanks]
    incomplete = any(h.position >= len(row) or cells.is_blank(row[h.position]) for h in needed)
    return incomplete or not any(h.position == first and h.column.kind == "text" for h in header.headings)


def _parser(
    column: Column, column_cells: list[Cell], mark: str | None, date_order: str | None, delimiter: str
) -> Callable[[Cell], object]:
    orders = []
    if column.kind in ("date", "time"):
        days = column_cells if column.kind == "date" else {times.day_part(cell) for cell in column_cells}
        orders = [date_order] if date_order else cells.infer_date_orders(days)

    def parse(cell: Cell) -> object:
        if cells.is_blank(cell):
            if not column.blanks:
                raise ValueError("is blank, and a value is needed" if cell == "" else "stands for no value")
            return "" if column.kind == "text" else None
        if column.kind == "text":
            text = str(cell) if isinstance(cell, str | dt.date) else f"{cell:.15g}"
            return unicodedata.normalize("NFC", unguard(text))
        if column.kind == "date":
            return cells.parse_date(cell, orders)
        if column.kind == "time":
            return times.parse_time(cell, orders)
        value = cells.parse_number(cell, mark, whole=column.kind == "integer", semicolons=delimiter == ";")
        if column.positive and value <= 0:
            raise ValueError("must be above 0")
        if column.minimum is not None and value < column.minimum:
            raise ValueError("is negative" if column.minimum == 0 else f"is below {column.minimum:g}")
        if column.maximum is not None and value > column.maximum:
            raise ValueError(f"is above {column.maximum:g}")
        return value

    return parse


def _series(values: list[object], index: pd.Index, heading: Heading, source: Source) -> pd.Series:
    column = heading.column
    if column.kind == "time":
        zoned = {
            value.tzinfo is not None: row
            for row, value in zip(index, values, strict=True)
            if isinstance(value, dt.datetime)
        }
        if len(zoned) > 1:
            place = source.locate(zoned[False], heading.text)
            raise InputError(
                f"{place}: this time has no zone, but row {zoned[True]} has one. Give all a zone, or none."
            )
        return pd.Series(pd.to_datetime(values, utc=True in zoned), index)
    if column.kind == "integer" and not column.blanks:
        return pd.Series(values, index, "int64")
    return pd.Series(values, index, {"text": "str", "date": "datetime64[s]"}.get(column.kind, "float64"))


def _doubtful_names(frame: pd.DataFrame, header: Header, source: Source) -> list[str]:
    """Warn of one name spelt two ways, which would split a group, and of accents that rest on a guessed encoding."""
    warnings = []
    guessed = (
        bool(header.grid.delimiter)
        and b"\0" not in source.content
        and "\ufffd" in source.content.decode(errors="replace")
    )
    for heading in (heading for heading in header.headings if heading.column.kind == "text"):
        names = frame[heading.name].drop_duplicates()
        plain = names.str.normalize("NFKD").str.casefold().str.replace("[ _.\u0300-\u036f-]", "", regex=True)
        for _, alike in names[plain.duplicated(keep=False)].groupby(plain):
            warnings.append(
                f"{source.locate(None, heading.text)}: {' and '.join(map(repr, alike))} are taken as different."
            )
        if guessed and (accented := [name for name in names if not name.isascii()]):
            warnings.append(
                f"{source.name} is not UTF-8, so was read as Windows-1252. Check names such as '{accented[0]}'."
            )
    return warnings


def _repeats(
    values: dict[str, list[object]], rows: list[int], names: list[str], source: Source
) -> list[tuple[int, str]]:
    first_row: dict[tuple[object, ...], int] = {}
    faults = []
    for number, *key in zip(rows, *(values[name] for name in names), strict=True) if names else ():
        if (earlier := first_row.setdefault(tuple(key), number)) != number:
            shown = (f"{value:.15g}" if isinstance(value, float) else value for value in key)
            named = ", ".join(f"{name} {value}" for name, value in zip(names, shown, strict=True))
            faults.append((number, f"{source.locate(number)}: {named} is already on row {earlier}. Keep one."))
    return faults
