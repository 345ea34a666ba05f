"""The named tables of a workbook or an R file, as rows of Python values."""

import datetime as dt
import io
import itertools
import math
import re
import warnings
import zipfile
import zoneinfo
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from marmam.core._basics import UNPACKED_WORKBOOK, InputError, check_archive
from marmam.core._inputs.source import Source
from marmam.core._inputs.stage1_grids import r_files

if TYPE_CHECKING:
    from rdata.parser import RObject
    from xlrd.sheet import Cell

type Rows = Iterable[Iterable[object]]

_R_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*?ref=\"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})\"")


class Sheet(NamedTuple):
    name: str
    rows: Rows
    is_hidden: bool = False


class _Merge(NamedTuple):
    """The first column of some merged cells, and their first and last rows. All count from 0."""

    column: int
    top: int
    bottom: int


def _filled_down(rows: Rows, merges: Iterable[_Merge]) -> Rows:
    """Repeat a name or a year in each row that it is merged over. Any other number may be a sum, so it is not."""
    starting: dict[int, list[_Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.top, []).append(merge)
    under_way: list[tuple[_Merge, object]] = []
    for number, row in enumerate(rows):
        cells = list(row)
        under_way = [(merge, value) for merge, value in under_way if number <= merge.bottom]
        has_values = any(cell not in (None, "") for cell in cells)
        for merge, value in under_way:
            if has_values:
                cells += [None] * (merge.column + 1 - len(cells))
                cells[merge.column] = value
        for merge in starting.get(number, ()):
            if merge.column < len(cells) and _is_a_label(cells[merge.column]):
                under_way.append((merge, cells[merge.column]))
        yield cells


def _is_a_label(value: object) -> bool:
    return isinstance(value, dt.date) or bool(re.search(r"[^\W\d]", str(value or ""))) or _are_years([value])


class Fraction(float):
    """A cell that a workbook shows as a percentage. It holds 0.12 for 12%, whatever its heading says."""


def _shown_as(value: object, number_format: str | None) -> object:
    """Mark a number as a `Fraction` if its cell's format is a percentage."""
    if not number_format or isinstance(value, bool) or not isinstance(value, int | float):
        return value
    without_literal_text = re.sub(r'"[^"]*"|\\.', "", number_format)
    return Fraction(value) if "%" in without_literal_text else value


def xlsx(source: Source) -> Iterator[Sheet]:
    import openpyxl
    from openpyxl.utils import column_index_from_string

    with zipfile.ZipFile(io.BytesIO(source.content)) as archive, warnings.catch_warnings():
        check_archive(source.name, archive, UNPACKED_WORKBOOK)
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        for sheet in openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers record too small a range
            # A sheet that is read as a stream does not list its merged cells, so they are looked up in its text.
            text = archive.read(sheet._worksheet_path)  # noqa: SLF001
            merges = [
                _Merge(column_index_from_string(letters.decode()) - 1, int(top) - 1, int(bottom) - 1)
                for letters, top, bottom in _MERGED.findall(text)
            ]
            rows = ((_shown_as(cell.value, cell.number_format) for cell in row) for row in sheet.iter_rows())
            yield Sheet(sheet.title, _filled_down(rows, merges), sheet.sheet_state != "visible")


def xls(source: Source) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=source.content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )

    def value(cell: "Cell") -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_NUMBER and (shown := book.format_map.get(book.xf_list[cell.xf_index].format_key)):
            return _shown_as(cell.value, shown.format_str)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book.sheets():
        merges = [_Merge(column, top, below - 1) for top, below, column, _ in sheet.merged_cells]
        rows = (map(value, row) for row in sheet.get_rows())
        yield Sheet(sheet.name, _filled_down(rows, merges), bool(sheet.visibility))


def r_frames(source: Source) -> Iterator[Sheet]:
    """Yield a saved data frame or matrix, or those of a workspace or a list.

    The names are row 0, so rows count as in R.
    """
    try:
        node, workspace = r_files.parse(source, UNPACKED_WORKBOOK)
    except r_files.NeedsRError:
        raise InputError(
            f"{source.name} holds objects that only R can read. Save the data frame alone, with saveRDS()."
        ) from None
    objects = r_files.pairs(node) if workspace else {"data frame": node}
    if not workspace and node.info.type.name == "VEC" and "data.frame" not in _attribute(node, "class"):
        objects = dict(zip(_attribute(node, "names"), node.value, strict=False))
    frames = {name: frame for name, frame in objects.items() if "data.frame" in _attribute(frame, "class")}
    matrices = {name: table for name, one in objects.items() if (table := _r_matrix(one))}
    if not frames and not matrices:
        raise InputError(f"{source.name} holds no data frame, and no matrix with named columns.")
    for name, frame in frames.items():
        yield Sheet(name, _r_frame(frame))
    for name, matrix in matrices.items():
        yield Sheet(name, matrix)


def _r_frame(frame: "RObject") -> Iterable[Iterable[object]]:
    """Return a data frame's names and then its rows. Row names are kept only if they are years."""
    columns = [_r_column(column) for column in frame.value]
    length = min((len(column) for column in columns if column is not None), default=0)
    cells: list[Sequence[object]] = [
        ["(a list or matrix)"] * length if column is None else column for column in columns
    ]
    names = _attribute(frame, "names")
    if labels := r_files.pairs(frame.attributes).get("row.names"):
        row_names = _r_column(labels) or []
        if len(row_names) == length and _are_years(row_names):
            names = ["", *names]
            cells = [row_names, *cells]
    return itertools.chain([names], zip(*cells, strict=True))


def _are_years(labels: Iterable[object]) -> bool:
    return all(re.fullmatch(r"(1[5-9]|2[0-2])\d\d(\.0)?", str(label)) for label in labels)


def _r_matrix(node: "RObject") -> list[list[object]] | None:
    """Return the rows of a matrix whose columns are named, each after its own name if it has one."""
    names = r_files.pairs(node.attributes).get("dimnames")
    if not names or len(names.value) != 2 or node.info.type.name not in ("STR", "INT", "REAL"):
        return None
    rows, columns = (_r_values(part) if part.info.type.name == "STR" else None for part in names.value)
    if not columns:
        return None
    values = np.array(_r_values(node), dtype=object).reshape(len(columns), -1).T.tolist()
    if not rows:
        return [columns, *values]
    named_rows = [[name, *row] for name, row in zip(rows, values, strict=True)]
    return [["", *columns], *named_rows]


def _attribute(node: "RObject", name: str) -> list[str]:
    found = r_files.pairs(node.attributes).get(name)
    return [r_files.text(char) or "" for char in found.value] if found and found.info.type.name == "STR" else []


def _r_column(node: "RObject") -> list[object] | None:
    plain = node.info.type.name in ("STR", "LGL", "INT", "REAL") and "dim" not in r_files.pairs(node.attributes)
    return _r_values(node) if plain else None


def _r_values(node: "RObject") -> list[object]:
    kind = node.info.type.name
    classes = _attribute(node, "class")
    if kind == "STR":
        return [r_files.text(char) for char in node.value]
    if "integer64" in classes:  # kept in the bits of doubles, with the smallest for NA
        integers = np.asarray(np.ma.getdata(node.value), "float64").view("int64").tolist()
        return [None if integer == -(2**63) else integer for integer in integers]
    numbers = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan).tolist()
    levels = _attribute(node, "levels")
    zone = next(iter(_attribute(node, "tzone")), "")

    def value(number: float) -> object:
        if "factor" in classes:
            return levels[int(number) - 1]
        if "Date" in classes:
            return _R_EPOCH.date() + dt.timedelta(days=math.floor(number))
        if "POSIXct" in classes:  # with no zone of its own, R shows it in the machine's, which the file does not give
            return (_R_EPOCH + dt.timedelta(seconds=number)).astimezone(zoneinfo.ZoneInfo(zone or "UTC")).isoformat()
        return bool(number) if kind == "LGL" else number

    return [None if math.isnan(number) else value(number) for number in numbers]
