"""A table in a Word document."""

import re
from collections.abc import Sequence

from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt
from docx.table import Table
from docx.text.paragraph import Paragraph
from docx.text.run import Run

from marmam.core._basics import xml_safe
from marmam.core._reports.blocks import Block
from marmam.core._reports.word.column_widths import Panel
from marmam.core._reports.word.styles import TABLE_TEXT, Styles

_MINUS_SIGN = re.compile(r"(?<=[\s(])-(?=\d)")
_ROWS_KEPT_ON_ONE_PAGE = 8
_ROWS_KEPT_WITH_THE_HEADINGS = 2


def add_table(document: Document, styles: Styles, block: Block, panel: Panel, size: float) -> None:
    """Add one `panel` of a table, in type of this `size`."""
    table = document.add_table(len(block.rows), len(panel.columns))
    table.autofit = False
    for column, width in zip(table.columns, panel.widths, strict=True):
        column.width = Pt(width)
    xml = table._tbl  # noqa: SLF001 - python-docx has no other way
    xml.tblPr.style = styles.table_style_id
    xml.tblPr.append(OxmlElement("w:tblCaption", {qn("w:val"): xml_safe(block.text)}))  # for a screen reader
    for row_xml in xml.tr_lst:
        row_xml.get_or_add_trPr().append(OxmlElement("w:cantSplit"))  # so that no row is cut by the end of a page
    xml.tr_lst[0].get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # so that the headings repeat on a new page

    kept_with_next = _ROWS_KEPT_WITH_THE_HEADINGS
    if len(block.rows) <= _ROWS_KEPT_ON_ONE_PAGE:
        kept_with_next = len(block.rows) - 1
    usual_size = styles.table_text_size
    numeric = block.numeric
    style_id = styles[TABLE_TEXT].style_id
    for number, (row, paragraphs) in enumerate(zip(block.rows, _paragraphs(table, panel, style_id), strict=True)):
        for at, paragraph in zip(panel.columns, paragraphs, strict=True):
            run = _add_text(paragraph, xml_safe(row[at]))
            if size != usual_size:
                run.font.size = Pt(size)
            if numeric[at]:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if number < kept_with_next:
                paragraph.paragraph_format.keep_with_next = True


def _add_text(paragraph: Paragraph, text: str) -> Run:
    """Add a cell's text, in which no minus sign can be left at the end of a line without its number."""
    first, *after_each_minus = _MINUS_SIGN.split(text)
    run = paragraph.add_run(first)
    for piece in after_each_minus:
        run.element.append(OxmlElement("w:noBreakHyphen"))
        further = paragraph.add_run(piece).element
        run.element.extend(list(further))
        further.getparent().remove(further)
    return run


def _paragraphs(table: Table, panel: Panel, style_id: str) -> list[Sequence[Paragraph]]:
    """Return each row's empty paragraphs, in their style. python-docx's own way takes minutes for a long table."""
    rows: list[Sequence[Paragraph]] = []
    for row_xml in table._tbl.tr_lst:  # noqa: SLF001
        paragraphs = []
        for cell_xml, width in zip(row_xml.tc_lst, panel.widths, strict=True):
            cell_xml.width = Pt(width)
            cell_xml.p_lst[0].style = style_id
            paragraphs.append(Paragraph(cell_xml.p_lst[0], table))
        rows.append(paragraphs)
    return rows
