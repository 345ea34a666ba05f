"""A run's tables as a workbook, which opens on the headline figures."""

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from marmam.core._basics import CAVEAT_KINDS, Caveat, xml_safe
from marmam.core._contract import Finding, Table
from marmam.core._reports.advice_sentences import advice_sentences, leading
from marmam.core._reports.doubted_answers import all_findings, table_doubt
from marmam.core._reports.labels import Labels
from marmam.core._reports.language import Language
from marmam.core._reports.report_summary import take_finding
from marmam.core._reports.stored_results import stamp
from marmam.core._reports.stored_text import interval_limits, shown_number
from marmam.core._reports.translating import notes_on_translation, table_in_language
from marmam.core._runs import DIAGNOSTICS, SUMMARY, StoredRun

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

_WIDEST = 100
_WIDEST_HEADING = 24
_LONGEST_NAME = 30  # of a sheet
_WIDTH_OF_NOTES = 120
_LINE_HEIGHT = 15


def as_workbook(run: StoredRun, language: Language) -> bytes:
    """Return a run's workbook. In English its tables keep their code names, as in the CSV files."""
    import openpyxl

    book = openpyxl.Workbook()
    _headline(book.active, run, language)
    about = _new_sheet(book, language.say("About"))
    for table in tables_of(run):
        if language.is_english:
            _add_frame(_new_sheet(book, table.name), table.frame, list(table.frame.columns))
        else:
            _add_translated(book, run, table, language)
    texts = _about(run, language) + notes_on_translation(language)
    heading = language.say("{model}, fitted {date}", model=run.model, date=run.manifest.created[:10])
    _add_frame(about, pd.DataFrame({heading: texts}), [heading])
    book.save(content := io.BytesIO())
    return content.getvalue()


def tables_of(run: StoredRun) -> Iterator[Table]:
    """Yield a run's result tables, and then the summary and the diagnostics of its draws."""
    for entry in run.manifest.tables:
        yield Table(entry.name, entry.title, run.table(entry.name), entry.caption)
    if run.has(SUMMARY):
        yield Table("R2jags summary", "Summary in R2jags' layout", run.summary().reset_index(names="quantity"))
    if run.has(DIAGNOSTICS):
        yield Table("ArviZ diagnostics", "Convergence diagnostics", run.diagnostics())


def _about(run: StoredRun, language: Language) -> list[str]:
    record = run.manifest
    texts = [language.stored.text(record.title), *(_caveat(one, language) for one in run.caveats)]
    texts += map(language.stored.sentences, [run.verdict.message, *record.warnings])
    return [text for text in (*texts, record.citation) if text]


def _caveat(caveat: Caveat, language: Language) -> str:
    """Translate a caveat. One that has no translation, such as a user's own, follows the meaning of its kind."""
    untranslated_before = len(language.untranslated)
    translated = language.stored.sentences(caveat)
    if len(language.untranslated) > untranslated_before and caveat.kind in CAVEAT_KINDS:
        return f"{language.say(CAVEAT_KINDS[caveat.kind].meaning)} {caveat}"
    return translated


def _new_sheet(book: "Workbook", title: str) -> "Worksheet":
    allowed = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", xml_safe(title))
    return book.create_sheet(allowed[:_LONGEST_NAME])


def _add_translated(book: "Workbook", run: StoredRun, table: Table, language: Language) -> None:
    """Add a sheet that has a table in words, under its title, its caption and any doubts."""
    shown = table_in_language(table, Labels(run.manifest.labels, run.manifest.elements), language)
    short_title = textwrap.shorten(re.sub(r"\s*:", ",", shown.title), _LONGEST_NAME, placeholder="…")
    sheet = _new_sheet(book, short_title if short_title.strip("…") else table.name)
    doubts = [table_doubt(run, entry) for entry in run.manifest.tables if entry.name == table.name]
    warning = language.stored.text(stamp(run.caveats, list(filter(None, doubts))))
    _add_row(sheet, [f"{shown.title} ({warning})" if warning else shown.title], bold=True)
    for line in textwrap.wrap(shown.caption, _WIDTH_OF_NOTES):
        _add_row(sheet, [line])
    sheet.append([""])
    _add_frame(sheet, shown.frame, list(table.frame.columns))


def _add_frame(sheet: "Worksheet", frame: pd.DataFrame, code_names: Sequence[object]) -> None:
    """Add a table's headings and rows to a sheet. Its columns' `code_names` say how their numbers are shown."""
    from openpyxl.styles import Alignment

    headings = _add_row(sheet, list(frame.columns), bold=True)
    rows = [_add_row(sheet, list(values)) for values in frame.itertuples(index=False)]
    for number, (heading, code_name) in enumerate(zip(headings, code_names, strict=True)):
        values = frame.iloc[:, number]
        lengths = [len(value) for value in values if isinstance(value, str)]
        longest = max([min(len(str(heading.value)), _WIDEST_HEADING), 12, *lengths])
        sheet.column_dimensions[heading.column_letter].width = min(longest + 2, _WIDEST)
        heading.alignment = Alignment(wrap_text=True)
        whole = values.dtype.kind in "iu" or (values.dtype.kind == "f" and bool((values.dropna() % 1 == 0).all()))
        for cell in (row[number] for row in rows):
            if cell.data_type == "n" and cell.value is not None:
                cell.number_format = _number_format(str(code_name), cell.value, whole)
            elif longest > _WIDEST:
                cell.alignment = Alignment(wrap_text=True)
    if headings:
        sheet.freeze_panes = f"A{headings[0].row + 1}"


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


def _headline(sheet: "Worksheet", run: StoredRun, language: Language) -> None:
    from openpyxl.styles import Alignment

    say = language.say
    sheet.title = say("Headline")
    _add_row(sheet, [language.stored.label(run.title)], bold=True)
    texts = [_caveat(one, language) for one in run.caveats]
    if run.verdict.converged is False:
        texts.append(language.stored.sentences(run.verdict.message))
    if run.manifest.batch is None and leading(run):
        texts += [sentence.text for sentence in advice_sentences(run, language) if not sentence.detail]
    for text in texts:
        cell = _add_row(sheet, [text])[0]
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.merge_cells(f"A{cell.row}:F{cell.row}")
        sheet.row_dimensions[cell.row].height = _LINE_HEIGHT * (1 + len(text) // 140)
    sheet.append([""])
    # Elsewhere a figure is a picture.
    first_heading = "Figure" if language.is_english else say("Result")
    limits = [say("Lower 95% limit"), say("Upper 95% limit")]
    _add_row(sheet, [first_heading, say("Estimate"), *limits, say("Of"), say("Note")], bold=True)
    takes = [take_finding(stock, take) for stock in run.manifest.advice.stocks for take in stock.takes]
    distinct_takes = {(take.label, take.group): take for take in takes}
    for finding in [*distinct_takes.values(), *all_findings(run)]:
        _add_finding(sheet, finding, language)
    for letter, width in zip("ABCDEF", (48, 16, 16, 16, 30, 40), strict=True):
        sheet.column_dimensions[letter].width = width


def _add_finding(sheet: "Worksheet", finding: Finding, language: Language) -> None:
    from openpyxl.styles import Alignment

    stored = language.stored
    note = stored.sentences(finding.note)
    if finding.doubt:
        warning = language.say("Do not rely on this: {doubt}.", doubt=stored.text(finding.doubt))
        note = f"{warning} {note}".strip()
    numbers = [finding.value, *interval_limits(finding.interval)]
    label, *cells, _, _ = _add_row(sheet, [stored.label(finding.label), *numbers, stored.label(finding.group), note])
    label.alignment = Alignment(wrap_text=True)
    for cell, english in zip(cells, numbers, strict=True):
        cell.alignment = Alignment(horizontal="right", wrap_text=True)
        _make_a_number(cell)
        if isinstance(cell.value, str):
            cell.value = xml_safe(stored.text(english))
            cell.data_type = "s"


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
