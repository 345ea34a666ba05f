"""From a file's bytes to grids of cells, one for each way that the file might be laid out."""

import csv
import datetime as dt
import functools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from marmam.core._basics import TABLE, TABLE_CELLS, InputError, check_size
from marmam.core._inputs.source import Source
from marmam.core._inputs.stage1_grids import sheets
from marmam.core._inputs.stage1_grids.r_files import is_binary

type Cell = str | float | dt.date
type Row = tuple[int, list[Cell]]

_LINES_SNIFFED = 500
_ROW_COST = 2  # a row takes about as much memory as this many more cells


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, each with its number in the file, and the `#` comments."""

    rows: list[Row]
    comments: dict[int, str]
    sheet: str = ""
    delimiter: str = ""
    is_hidden: bool = False


def read_grids(source: Source, delimiters: str = ",;\t| ", *, top_only: bool = False) -> list[Grid]:
    """Return a grid for each sheet or data frame, or for each delimiter that a text file might use.

    With `top_only`, a text file's grids stop well past any headings.
    """
    check_size(source.name, len(source.content), TABLE)
    if source.content.startswith(b"PK\x03\x04"):
        return _sheets(source, sheets.xlsx(source), "an .xlsx workbook")
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        return _sheets(source, sheets.xls(source), "an .xls workbook, or has a password")
    if is_binary(source):
        return _sheets(source, sheets.r_frames(source), "R data frames", first_row=0)
    _check_cells(source, _cells_in_text(source, "" if top_only else delimiters))
    if top_only:
        lines = source.text().split("\n", _LINES_SNIFFED)[:_LINES_SNIFFED]
    else:
        lines = source.text().split("\n")
    grids = []
    failures = []
    for delimiter in delimiters:
        try:
            grids.append(_grid(_split(lines, delimiter), delimiter=delimiter))
        except csv.Error as error:
            failures.append(error)
    if not grids:
        raise InputError(f"{source.name} cannot be read as a table: {failures[0]}.")
    return grids


def _cells_in_text(source: Source, delimiters: str) -> int:
    """Estimate a text file's size in cells, without splitting it. Spaces are not counted, since many are padding."""
    rows = max(source.content.count(b"\n"), source.content.count(b"\r"))
    separators = 0
    if delimiters.strip(" "):
        separators = max(source.content.count(mark.encode()) for mark in delimiters)
    return separators + (1 + _ROW_COST) * rows


def _check_cells(source: Source, cells: int) -> None:
    if cells > TABLE_CELLS:
        raise InputError(
            f"{source.name} has more rows or cells than marmam reads. Keep only those that the model needs."
        )


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    def feed() -> Iterator[str]:
        for line in lines:
            # A comment's own commas and quotes must not be taken for CSV syntax.
            if line.startswith("# "):
                yield '"' + line.replace('"', '""') + '"\n'
            elif delimiter == " ":
                yield _spaced(line.strip()) + "\n"
            else:
                yield line + "\n"

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    start = 1
    for cells in reader:
        yield start, list(cells)
        start = reader.line_num + 1


def _spaced(line: str) -> str:
    """Turn the tabs in a row of numbers into spaces, since it may be lined up with both."""
    return line.replace("\t", " ") if line[:1].isdigit() else line


def _sheets(source: Source, found: Iterator[sheets.Sheet], kind: str, first_row: int = 1) -> list[Grid]:
    cells = 0

    def rows(values: Iterable[Iterable[object]]) -> Iterator[Row]:
        nonlocal cells
        for number, row in enumerate(values, first_row):
            listed = list(row)
            cells += len(listed) + _ROW_COST
            _check_cells(source, cells)
            yield number, [_cell(value) for value in listed]

    try:
        return [replace(_grid(rows(one.rows), sheet=one.name), is_hidden=one.is_hidden) for one in found]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source.name} cannot be read as {kind} ({error}).") from None


def _cell(value: object) -> Cell:
    if isinstance(value, dt.datetime):
        return value.date() if value.time() == dt.time() else value
    if isinstance(value, dt.date) or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    return "" if value is None else str(value)


def _grid(rows: Iterator[Row], *, sheet: str = "", delimiter: str = "") -> Grid:
    grid = Grid([], {}, sheet, delimiter)
    tidy = functools.lru_cache(100_000)(_tidy)  # Like cells then share their text.
    for number, raw in rows:
        cells = [tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) == 1 and str(cells[0]).startswith("#"):
            grid.comments[number] = str(cells[0]).lstrip("# ").rstrip(",;")
        elif cells:
            grid.rows.append((number, cells))
    return grid


def _tidy(text: str) -> str:
    """Drop the spaces of no width, and any that are doubled or at an end."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", text)
    return " ".join(text.split())
