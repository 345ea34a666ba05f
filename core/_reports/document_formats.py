"""The advice document as a file: Word, or one page of HTML."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

from marmam.core._basics import xml_safe
from marmam.core._reports.blocks import Block, disclaimer
from marmam.core._reports.language import Language
from marmam.core._reports.templating import fill_template

if TYPE_CHECKING:
    from docx.document import Document

_STYLES = {
    "title": "Title",
    "subtitle": "Subtitle",
    "heading": "Heading 1",
    "paragraph": "Normal",
    "notice": "Notice",
    "bullet": "List Bullet",
}
_TEXT_WIDTH = 6.5  # inches
_ROWS_KEPT_ON_ONE_PAGE = 8


def as_html(blocks: Sequence[Block], language: Language) -> bytes:
    return fill_template("advice.html.j2", blocks=blocks, language=language, disclaimer=disclaimer(language))


def as_word(blocks: Sequence[Block], language: Language) -> bytes:
    import docx
    from docx.shared import Inches, Pt

    document = docx.Document()
    _set_styles(document, language.code)
    section = document.sections[0]
    about = document.core_properties
    section.left_margin = section.right_margin = Inches(1)
    section.top_margin = section.bottom_margin = Inches(0.8)
    section.footer.paragraphs[0].text = disclaimer(language)
    about.title = xml_safe(blocks[0].text)[:250]
    about.author = "marmam"
    about.comments = ""
    about.language = language.code
    for block in blocks:
        if block.kind == "figure":
            picture = document.add_picture(io.BytesIO(block.image), width=Inches(_TEXT_WIDTH))
            picture._inline.docPr.set("descr", xml_safe(block.text))  # noqa: SLF001 - python-docx has no other way
            document.paragraphs[-1].paragraph_format.keep_with_next = True
            document.paragraphs[-1].paragraph_format.space_before = Pt(12)
            document.add_paragraph(xml_safe(block.caption(language)), "Caption")
        elif block.kind == "table":
            document.add_paragraph(xml_safe(block.caption(language)), "Caption").paragraph_format.keep_with_next = True
            _add_table(document, block)
        else:
            paragraph = document.add_paragraph(style=_STYLES[block.kind])
            paragraph.add_run(xml_safe(block.text)).bold = block.bold or None
    document.save(content := io.BytesIO())
    return content.getvalue()


def _set_styles(document: "Document", code: str) -> None:
    from docx.enum.style import WD_STYLE_TYPE
    from docx.oxml.ns import qn
    from docx.shared import Pt, RGBColor

    styles = document.styles
    for name in ("Notice", "Table Text"):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    sizes = {"Normal": 10, "Title": 20, "Subtitle": 10, "Caption": 9, "Table Text": 9, "Footer": 8}
    for name, size in sizes.items():
        styles[name].font.size = Pt(size)
    styles["Normal"].font.name = "Arial"
    styles["Caption"].font.bold = False
    styles["Table Text"].font.color.rgb = RGBColor(0, 0, 0)
    styles["Notice"].font.bold = True
    styles["Notice"].font.color.rgb = RGBColor(0xA3, 0x3D, 0)
    styles["Caption"].font.color.rgb = styles["Subtitle"].font.color.rgb = RGBColor(0x40, 0x40, 0x40)
    spaces = {"Normal": (0, 6), "Table Text": (1, 1), "Caption": (8, 4), "Heading 1": (14, 4)}
    for name, (before, after) in spaces.items():
        styles[name].paragraph_format.space_before = Pt(before)
        styles[name].paragraph_format.space_after = Pt(after)
    for element in styles.element.xpath("//w:lang"):
        element.set(qn("w:val"), {"en": "en-CA", "fr": "fr-CA"}.get(code, code.replace("_", "-")))


def _add_table(document: "Document", block: Block) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Inches

    rows = block.rows
    table = document.add_table(len(rows), len(rows[0]), "Light Shading Accent 1")
    xml = table._tbl  # noqa: SLF001 - python-docx has no other way
    xml.tblPr.xpath("w:tblLook")[0].set(qn("w:firstColumn"), "0")  # so that the first column is not bold
    for row_xml in xml.tr_lst:
        row_xml.get_or_add_trPr().append(OxmlElement("w:cantSplit"))  # so that no row is cut by the end of a page
    xml.tr_lst[0].get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # so that the headings repeat on a new page
    lengths = [_width_needed(column) for column in zip(*rows, strict=True)]
    columns = zip(*rows, strict=True)
    for column, texts, length, numeric in zip(table.columns, columns, lengths, block.numeric, strict=True):
        column.width = Inches(_TEXT_WIDTH * length / sum(lengths))
        for cell, text in zip(column.cells, texts, strict=True):
            cell.width = column.width
            paragraph = cell.paragraphs[0]
            paragraph.text = xml_safe(text)
            paragraph.style = document.styles["Table Text"]
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if numeric else None
    if len(rows) <= _ROWS_KEPT_ON_ONE_PAGE:
        for row in table.rows[:-1]:
            for cell in row.cells:
                cell.paragraphs[0].paragraph_format.keep_with_next = True


def _width_needed(column: Sequence[str]) -> int:
    """Return a column's width in characters: enough for its cells, and for its heading in five lines."""
    heading, *cells = column
    longest_word = max(map(len, heading.split()), default=0)
    needed = max(10, longest_word + 3, len(heading) // 5, *(len(cell) + 2 for cell in cells))
    holds_sentences = any(cell.endswith(".") for cell in cells)
    return min(needed, 50 if holds_sentences else 30)
