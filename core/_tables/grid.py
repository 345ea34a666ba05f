"""From a file's bytes to grids of cells, one for each way that the file might be laid out."""

import csv
import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from marmam.core._errors import InputError
from marmam.core._tables.schema import Source

type Cell = str | float | dt.date
type Row = tuple[int, list[Cell]]

_LINES_SNIFFED = 500


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, each with its number in the file, and the `#` comments."""

    rows: list[Row]
    comments: list[str]
    sheet: str = ""
    delimiter: str = ""


def read_grids(source: Source, delimiters: str = ",;\t| ", *, top_only: bool = False) -> list[Grid]:
    """Return a grid for each sheet of a workbook, or for each delimiter that a text file might use.

    With `top_only`, a text file's grids stop well past any headings.
    """
    if source.content.startswith(b"PK\x03\x04"):
        return _sheets(source)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} is an old Excel (.xls) workbook. Save it as .xlsx or CSV.")
    lines = source.text().split("\n", _LINES_SNIFFED if top_only else -1)[: _LINES_SNIFFED if top_only else None]
    grids, failures = [], []
    for delimiter in delimiters:
        try:
            grids.append(_grid(_split(lines, delimiter), delimiter=delimiter))
        except csv.Error as error:
            failures.append(error)
    if not grids:
        raise InputError(f"{source.name} cannot be read as a table: {failures[0]}.")
    return grids


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    def feed() -> Iterator[str]:
        for line in lines:
            # A comment's own commas and quotes must not be taken for CSV syntax.
            if line.startswith("# "):
                yield '"' + line.replace('"', '""') + '"\n'
            else:
                yield (line.strip() if delimiter == " " else line) + "\n"

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    start = 1
    for cells in reader:
        yield start, list(cells)
        start = reader.line_num + 1


def _sheets(source: Source) -> list[Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
            grids = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers record too small a range
                rows = enumerate(sheet.iter_rows(values_only=True), start=1)
                grids.append(_grid(((n, [_cell(v) for v in row]) for n, row in rows), sheet=sheet.title))
    except Exception as error:
        raise InputError(f"{source.name} cannot be read as an .xlsx workbook ({error}).") from None
    return grids


def _cell(value: object) -> Cell:
    if isinstance(value, dt.datetime):
        return value.date() if value.time() == dt.time() else value
    if isinstance(value, dt.date) or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    return "" if value is None else str(value)


def _grid(rows: Iterator[Row], *, sheet: str = "", delimiter: str = "") -> Grid:
    grid = Grid([], [], sheet, delimiter)
    for number, raw in rows:
        cells = [_tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) == 1 and str(cells[0]).startswith("#"):
            grid.comments.append(str(cells[0]).lstrip("# ").rstrip(",;"))
        elif cells:
            grid.rows.append((number, cells))
    return grid


def _tidy(text: str) -> str:
    return " ".join((text if text.isascii() else re.sub("[\u200b\ufeff]", "", text)).split())
