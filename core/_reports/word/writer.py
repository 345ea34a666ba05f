"""Putting a document's blocks into a Word file, one after another."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Emu, Inches, Length, Pt, Twips
from docx.text.paragraph import Paragraph

from marmam.core._basics import xml_safe
from marmam.core._reports.blocks import Block, disclaimer
from marmam.core._reports.language import Language
from marmam.core._reports.word.column_widths import folded, lay_out
from marmam.core._reports.word.fields import add_field, add_link, begin_field, bookmarked, end_field
from marmam.core._reports.word.settings import describe, set_how_it_opens
from marmam.core._reports.word.styles import BULLET, Styles
from marmam.core._reports.word.tables import add_table
from marmam.core._reports.word.template import from_template, plain_document

_STYLES = {
    "title": "Title",
    "subtitle": "Subtitle",
    "paragraph": "Normal",
    "notice": "Notice",
    "for authors": "For the Authors",
    "bullet": BULLET,
}
_HEADING_LEVELS = {"heading": 1, "subheading": 2}
_USUAL_TEXT_WIDTH = Inches(6.5)
_TALLEST_FIGURE = Inches(7.5)
_FIRST_BOOKMARK = 1000  # a template's header may have its own
_NUMBER_GOES_HERE = "\0"
_BELOW_OR_ABOVE = re.compile(r"([_^]{[^{}]*})")


class WordWriter:
    """Writes one document, in marmam's styles or in those of a `template`."""

    def __init__(self, language: Language, template: Path | None) -> None:
        self._language = language
        self._document = plain_document() if template is None else from_template(template)
        self._styles = Styles(self._document, language.code, is_a_template=template is not None)
        self._follows_a_table = False

    def write(self, blocks: Sequence[Block]) -> bytes:
        describe(self._document, blocks[0].text, self._language.code)
        set_how_it_opens(self._document, updating_fields=any(block.kind == "contents" for block in blocks))
        self._add_footer()
        for place, block in enumerate(blocks):
            if block.kind in _HEADING_LEVELS:
                self._add_heading(block, place)
            elif block.kind == "contents":
                self._add_contents(block, blocks)
            elif block.kind == "figure":
                self._add_figure(block, place)
            elif block.kind == "table":
                self._add_table(block, place)
            elif block.kind == "equation":
                self._add_equation(block)
            elif block.kind == "code":
                self._add_code(block)
            else:
                self._add_text(block)
            self._follows_a_table = block.kind == "table"
        content = io.BytesIO()
        self._document.save(content)
        return content.getvalue()

    @property
    def _text_width(self) -> Length:
        section = self._document.sections[-1]
        if section.page_width is None or section.left_margin is None or section.right_margin is None:
            return _USUAL_TEXT_WIDTH
        between_margins = section.page_width - section.left_margin - section.right_margin
        page = self._document.element.body.get_or_add_sectPr()
        columns = max(map(int, page.xpath("w:cols/@w:num")), default=1)
        gap = Twips(int(max(map(float, page.xpath("w:cols/@w:space")), default=0)))
        return Emu((between_margins - (columns - 1) * gap) // max(columns, 1))

    def _paragraph(self, style: str, text: str = "") -> Paragraph:
        return self._document.add_paragraph(xml_safe(text), self._styles[style])

    def _add_footer(self) -> None:
        """Add the disclaimer to whatever footer there is, with the page's number unless that has it."""
        section = self._document.sections[-1]
        footers = [section.footer]
        if section.different_first_page_header_footer:
            footers.append(section.first_page_footer)
        if self._document.settings.odd_and_even_pages_header_footer:
            footers.append(section.even_page_footer)
        for footer in footers:
            is_new = footer.is_linked_to_previous
            paragraph = footer.paragraphs[0] if is_new else footer.add_paragraph()
            paragraph.style = self._styles["Footer"]
            paragraph.add_run(disclaimer(self._language))
            if is_new:
                number = footer.add_paragraph(style=self._styles["Footer"])
                number.alignment = WD_ALIGN_PARAGRAPH.CENTER
                add_field(number, "PAGE", "1")

    def _add_heading(self, block: Block, place: int) -> None:
        paragraph = self._paragraph(f"Heading {_HEADING_LEVELS[block.kind]}")
        paragraph.paragraph_format.page_break_before = block.starts_a_page or None
        with bookmarked(paragraph, _heading_bookmark(place), _FIRST_BOOKMARK + place):
            paragraph.add_run(xml_safe(block.text))

    def _add_contents(self, block: Block, blocks: Sequence[Block]) -> None:
        """Add the table of contents. It links to each heading, and has no page numbers until Word fills them in."""
        title = self._paragraph("TOC Heading", block.text)
        title.paragraph_format.page_break_before = block.starts_a_page or None
        headings = {place: one for place, one in enumerate(blocks) if one.kind in _HEADING_LEVELS}
        lines = [self._paragraph(f"toc {_HEADING_LEVELS[heading.kind]}") for heading in headings.values()]
        begin_field(lines[0], r'TOC \o "1-2" \h \z \u')
        for line, (place, heading) in zip(lines, headings.items(), strict=True):
            add_link(line, heading.text, _heading_bookmark(place))
        end_field(lines[-1])

    def _add_figure(self, block: Block, place: int) -> None:
        paragraph = self._paragraph("Normal")
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_before = Pt(12)
        paragraph.paragraph_format.line_spacing = 1  # a template's exact spacing would crop the picture
        picture = paragraph.add_run().add_picture(io.BytesIO(block.image), width=self._text_width)
        if picture.height > _TALLEST_FIGURE:
            picture.width = Emu(picture.width * _TALLEST_FIGURE // picture.height)
            picture.height = _TALLEST_FIGURE
        inline = picture._inline  # noqa: SLF001 - python-docx has no other way
        inline.docPr.set("descr", xml_safe(block.alt_text or block.text))
        for side in "TBLR":
            inline.set(f"dist{side}", "0")
        self._add_caption(block, place)

    def _add_table(self, block: Block, place: int) -> None:
        block = replace(block, rows=folded(block.rows, self._text_width.pt, self._styles.table_text_size))
        layout = lay_out(block.rows, block.numeric, self._text_width.pt, self._styles.table_text_size)
        for panel in layout.panels:
            if panel is layout.panels[0]:
                caption = self._add_caption(block, place)
            else:
                caption = self._paragraph("Caption")
                continued = self._language.say("Table {number}, further columns.", number=_NUMBER_GOES_HERE)
                self._add_references(caption, continued, [block])
            caption.paragraph_format.keep_with_next = True
            add_table(self._document, self._styles, block, panel, layout.size)

    def _add_caption(self, block: Block, place: int) -> Paragraph:
        paragraph = self._paragraph("Caption")
        paragraph.paragraph_format.keep_together = True
        before, after = block.caption(self._language).split(str(block.number), maxsplit=1)
        paragraph.add_run(before)
        with bookmarked(paragraph, _caption_bookmark(block), _FIRST_BOOKMARK + place):
            # Word's own captions are counted under the word that they start with, so the authors' join these.
            add_field(paragraph, rf"SEQ {before.strip() or block.kind} \* ARABIC", str(block.number))
        paragraph.add_run(xml_safe(after))
        return paragraph

    def _add_equation(self, block: Block) -> None:
        paragraph = self._paragraph("Equation")
        for piece in _BELOW_OR_ABOVE.split(xml_safe(block.text)):
            if not _BELOW_OR_ABOVE.fullmatch(piece):
                paragraph.add_run(piece)
            elif piece.startswith("_"):
                paragraph.add_run(piece[2:-1]).font.subscript = True
            else:
                paragraph.add_run(piece[2:-1]).font.superscript = True
        paragraph.add_run("\u2003(")
        add_field(paragraph, r"SEQ Equation \* ARABIC", str(block.number))
        paragraph.add_run(")")

    def _add_code(self, block: Block) -> None:
        lines = [self._paragraph("Code", line.expandtabs(4)) for line in block.text.splitlines()]
        if lines:
            lines[-1].paragraph_format.space_after = Pt(8)

    def _add_text(self, block: Block) -> None:
        paragraph = self._paragraph(_STYLES[block.kind])
        if self._follows_a_table:
            paragraph.paragraph_format.space_before = Pt(10)
        if block.kind == "bullet" and not self._styles.draws_bullets:
            paragraph.add_run("•\t")
        if not block.cited:
            paragraph.add_run(xml_safe(block.text)).bold = block.bold or None
            return
        paragraph.paragraph_format.keep_with_next = True
        paragraph.add_run(xml_safe(block.text.removesuffix(".")) + " (")
        self._add_citation(paragraph, block.cited)
        paragraph.add_run(").")

    def _add_citation(self, paragraph: Paragraph, cited: Sequence[Block]) -> None:
        """Add words such as "Table 2, Figures 3 to 5"."""
        separator = ""
        for kind in dict.fromkeys(block.kind for block in cited):
            first, *others = [block for block in cited if block.kind == kind]
            words = _citation(kind, len(others) + 1, self._language)
            self._add_references(paragraph, separator + words, [first, *others[-1:]])
            separator = ", "

    def _add_references(self, paragraph: Paragraph, text: str, blocks: Sequence[Block]) -> None:
        """Add a text, with a reference to each of some tables or figures where its number goes."""
        opening, *after_each = text.split(_NUMBER_GOES_HERE)
        paragraph.add_run(opening)
        for block, words in zip(blocks, after_each, strict=True):
            add_field(paragraph, rf"REF {_caption_bookmark(block)} \h \* MERGEFORMAT", str(block.number))
            paragraph.add_run(words)


def _citation(kind: str, count: int, language: Language) -> str:
    say = language.say
    here = _NUMBER_GOES_HERE
    if kind == "table" and count == 1:
        return say("Table {number}", number=here)
    if kind == "table" and count == 2:
        return say("Tables {first} and {last}", first=here, last=here)
    if kind == "table":
        return say("Tables {first} to {last}", first=here, last=here)
    if count == 1:
        return say("Figure {number}", number=here)
    if count == 2:
        return say("Figures {first} and {last}", first=here, last=here)
    return say("Figures {first} to {last}", first=here, last=here)


def _heading_bookmark(place: int) -> str:
    return f"_Toc{place:08}"


def _caption_bookmark(block: Block) -> str:
    return f"_Ref_{block.kind}_{block.number}"
