"""A run's tables as a workbook, which opens on the headline figures."""

import io
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from marmam.core._basics import xml_safe
from marmam.core._reports.doubted_answers import all_findings
from marmam.core._reports.report_summary import report_summary, take_finding
from marmam.core._reports.stored_text import interval_limits, shown_number
from marmam.core._runs import DIAGNOSTICS, SUMMARY, StoredRun

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

_WIDEST = 100


def as_workbook(run: StoredRun) -> bytes:
    import openpyxl

    record = run.manifest
    about = [record.title, *record.caveats, run.verdict.message, *record.warnings, record.citation]
    heading = f"{run.model}, fitted {record.created[:10]}"
    sheets = [("About", pd.DataFrame({heading: [text for text in about if text]}))]
    sheets += [(name, run.table(name)) for name in run.table_names]
    if run.has(SUMMARY):
        sheets.append(("R2jags summary", run.summary().reset_index(names="quantity")))
    if run.has(DIAGNOSTICS):
        sheets.append(("ArviZ diagnostics", run.diagnostics()))

    book = openpyxl.Workbook()
    _headline(book.active, run)
    for title, frame in sheets:
        sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", xml_safe(title))[:30])
        _add_row(sheet, list(frame.columns), bold=True)
        for values in frame.itertuples(index=False):
            _add_row(sheet, list(values))
        for cells, (name, values) in zip(sheet.columns, frame.items(), strict=False):
            longest = max([len(str(name)), 12, *(len(value) for value in values if isinstance(value, str))])
            sheet.column_dimensions[cells[0].column_letter].width = min(longest + 2, _WIDEST)
            whole = values.dtype.kind in "iu" or (values.dtype.kind == "f" and bool((values.dropna() % 1 == 0).all()))
            for cell in cells[1:]:
                if cell.data_type == "n" and cell.value is not None:
                    cell.number_format = _number_format(str(name), cell.value, whole)
        sheet.freeze_panes = "A2"
    book.save(content := io.BytesIO())
    return content.getvalue()


def _number_format(heading: str, value: float, whole: bool) -> str:
    if heading in ("year", "season") or heading.endswith("_year"):
        return "0"
    if heading.startswith("p_above") or heading in ("probability", "p_unfilled", "p_meets_rule", "p_goal"):
        return "0.0%"
    size = abs(value)
    if whole or size >= 100:
        return "#,##0"
    if size >= 10:
        return "0.00"
    if 0 < size < 1e-3:
        return "0.00E+00"
    return "0.000"


def _headline(sheet: "Worksheet", run: StoredRun) -> None:
    from openpyxl.styles import Alignment

    sheet.title = "Headline"
    _add_row(sheet, [run.title], bold=True)
    texts = list(run.manifest.caveats)
    if run.verdict.converged is False:
        texts.append(run.verdict.message)
    texts += [sentence.text for sentence in report_summary(run).sentences]
    for text in texts:
        cell = _add_row(sheet, [text])[0]
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.merge_cells(f"A{cell.row}:F{cell.row}")
        sheet.row_dimensions[cell.row].height = 15 * (1 + len(text) // 140)
    sheet.append([""])
    _add_row(sheet, ["Figure", "Estimate", "Lower 95% limit", "Upper 95% limit", "Of", "Note"], bold=True)
    takes = [take_finding(stock, take) for stock in run.manifest.advice.stocks for take in stock.takes]
    distinct_takes = {(take.label, take.group): take for take in takes}
    for one in [*distinct_takes.values(), *all_findings(run)]:
        limits = interval_limits(one.interval)
        note = f"Do not rely on this: {one.doubt}. {one.note}".strip() if one.doubt else one.note
        for cell in _add_row(sheet, [one.label, one.value, *limits, one.group, note])[1:4]:
            cell.alignment = Alignment(horizontal="right")
            _make_a_number(cell)
    for letter, width in zip("ABCDEF", (48, 16, 16, 16, 30, 40), strict=True):
        sheet.column_dimensions[letter].width = width


def _add_row(sheet: "Worksheet", values: Sequence[object], *, bold: bool = False) -> list["Cell"]:
    from openpyxl.cell import Cell
    from openpyxl.styles import Font

    cells = [Cell(sheet, value=_value(value)) for value in values]
    for cell in cells:
        if isinstance(cell.value, str):
            cell.data_type = "s"  # or a leading = would make it a formula
        if bold:
            cell.font = Font(bold=True)
    sheet.append(cells)
    return cells


def _value(value: Any) -> object:
    if isinstance(value, str):
        return xml_safe(value)
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.date()
    return value if np.isfinite(value) else str(value)


def _make_a_number(cell: "Cell") -> None:
    """Turn text such as 12.5% into a number that the sheet shows in the same way."""
    shown = shown_number(cell.value or "")
    if shown is None:
        return
    cell.value = shown.value
    cell.number_format = "#,##0"
    if shown.decimals:
        cell.number_format += "." + "0" * shown.decimals
    if shown.is_percent:
        cell.number_format += "%"
