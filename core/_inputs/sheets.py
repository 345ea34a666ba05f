"""The named tables of a workbook or an R file, as rows of Python values."""

import datetime as dt
import io
import itertools
import math
import warnings
import zipfile
import zoneinfo
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from marmam.core._basics import UNPACKED_WORKBOOK, InputError, check_archive
from marmam.core._inputs import r_files
from marmam.core._inputs.schema import Source

type Sheet = tuple[str, Iterable[Iterable[object]]]

_R_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


def xlsx(source: Source) -> Iterator[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        check_archive(source.name, archive, UNPACKED_WORKBOOK)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        for sheet in openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers record too small a range
            yield sheet.title, sheet.iter_rows(values_only=True)


def xls(source: Source) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=source.content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book.sheets():
        yield sheet.name, (map(value, row) for row in sheet.get_rows())


def r_frames(source: Source) -> Iterator[Sheet]:
    """Yield a saved data frame, or those of a workspace or a list. The names are row 0, so rows count as in R."""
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
    if not frames:
        raise InputError(f"{source.name} holds no data frame.")
    for name, frame in frames.items():
        columns = [_r_column(column) for column in frame.value]
        length = min((len(column) for column in columns if column is not None), default=0)
        cells = [column if column is not None else ["(a list or matrix)"] * length for column in columns]
        yield name, itertools.chain([_attribute(frame, "names")], zip(*cells, strict=True))


def _attribute(node: Any, name: str) -> list[str]:
    found = r_files.pairs(node.attributes).get(name)
    return [r_files.text(char) or "" for char in found.value] if found and found.info.type.name == "STR" else []


def _r_column(node: Any) -> list[Any] | None:
    kind, classes = node.info.type.name, _attribute(node, "class")
    if kind not in ("STR", "LGL", "INT", "REAL") or "dim" in r_files.pairs(node.attributes):
        return None
    if kind == "STR":
        return [r_files.text(char) for char in node.value]
    if "integer64" in classes:
        return [
            None if n == -(2**63) else n
            for n in np.asarray(np.ma.getdata(node.value), "float64").view("int64").tolist()
        ]
    numbers = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan).tolist()
    levels, zone = _attribute(node, "levels"), next(iter(_attribute(node, "tzone")), "")

    def value(number: float) -> Any:
        if "factor" in classes:
            return levels[int(number) - 1]
        if "Date" in classes:
            return _R_EPOCH.date() + dt.timedelta(days=math.floor(number))
        if "POSIXct" in classes:  # with no zone of its own, R shows it in the machine's, which the file does not give
            return (_R_EPOCH + dt.timedelta(seconds=number)).astimezone(zoneinfo.ZoneInfo(zone or "UTC")).isoformat()
        return bool(number) if kind == "LGL" else number

    return [None if math.isnan(number) else value(number) for number in numbers]
