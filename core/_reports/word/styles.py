"""The styles of a Word document. An agency's template keeps its own, and gains only those that it lacks."""

from dataclasses import dataclass

from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_COLOR_INDEX
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Pt, RGBColor
from docx.styles.style import ParagraphStyle

TABLE_STYLE = "Results Table"
TABLE_TEXT = "Table Text"
_TABLE_TEXT_SIZE = 9
BULLET = "List Bullet"

_FONT = "Arial"
_GREY = "404040"
_REGIONS = {"en": "en-CA", "fr": "fr-CA"}


@dataclass(frozen=True, kw_only=True)
class _Look:
    """A paragraph's style. Sizes and spaces are in points, and `outline_level` is 0 for a main heading."""

    size: float = 10
    bold: bool = False
    colour: str = "000000"
    space_before: float = 0
    space_after: float = 6
    indent: float = 0
    font: str | None = None
    keeps_with_next: bool = False
    outline_level: int | None = None
    is_highlighted: bool = False
    is_words_own: bool = True


_LOOKS = {
    "Normal": _Look(),
    "Title": _Look(size=20, bold=True, space_after=10),
    "Subtitle": _Look(colour=_GREY, space_after=10),
    "Heading 1": _Look(size=14, bold=True, space_before=16, space_after=4, keeps_with_next=True, outline_level=0),
    "Heading 2": _Look(size=11.5, bold=True, space_before=12, space_after=4, keeps_with_next=True, outline_level=1),
    "TOC Heading": _Look(size=14, bold=True, space_before=16, keeps_with_next=True),
    "toc 1": _Look(space_before=4, space_after=1),
    "toc 2": _Look(space_after=1, indent=14),
    "Caption": _Look(size=9, colour=_GREY, space_before=8, space_after=6),
    "Footer": _Look(size=8, space_after=0),
    BULLET: _Look(space_after=4),
    # Columns are measured for this font, so a table keeps it whatever the text round it is in.
    TABLE_TEXT: _Look(size=_TABLE_TEXT_SIZE, font=_FONT, space_before=1, space_after=1, is_words_own=False),
    "Notice": _Look(bold=True, colour="A33D00", is_words_own=False),
    "For the Authors": _Look(is_highlighted=True, is_words_own=False),
    "Equation": _Look(indent=18, is_words_own=False),
    "Code": _Look(size=8, space_after=0, font="Courier New", is_words_own=False),
}

_RULE = 'w:val="single" w:sz="6" w:space="0" w:color="000000"'
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ResultsTable">
  <w:name w:val="{TABLE_STYLE}"/>
  <w:tblPr>
    <w:tblStyleRowBandSize w:val="1"/>
    <w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>
    <w:tblCellMar><w:left w:w="90" w:type="dxa"/><w:right w:w="90" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:rPr><w:b/></w:rPr>
    <w:tcPr><w:tcBorders><w:bottom {_RULE}/></w:tcBorders><w:vAlign w:val="bottom"/></w:tcPr>
  </w:tblStylePr>
  <w:tblStylePr w:type="band2Horz">
    <w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="F2F2F2"/></w:tcPr>
  </w:tblStylePr>
</w:style>
"""


class Styles:
    """Gives a document every style that marmam writes in. Unless it `is_a_template`, they all take marmam's look."""

    def __init__(self, document: Document, language_code: str, *, is_a_template: bool) -> None:
        self._styles = document.styles
        self._by_name = {str(style.name).casefold(): style for style in self._styles}
        for name, look in _LOOKS.items():
            is_lacking = name.casefold() not in self._by_name
            if is_lacking:
                self._add(name, look)
            if is_lacking or not is_a_template:
                _apply(look, self[name])
        if not is_a_template:
            self["Normal"].font.name = _FONT
        if TABLE_STYLE.casefold() not in self._by_name:
            self._styles.element.append(parse_xml(_TABLE_STYLE))
        _set_language(document, language_code)

    def __getitem__(self, name: str) -> ParagraphStyle:
        style: ParagraphStyle = self._by_name[name.casefold()]
        return style

    @property
    def table_style_id(self) -> str:
        own = self._by_name.get(TABLE_STYLE.casefold())
        return str(own.style_id) if own is not None else "ResultsTable"

    @property
    def table_text_size(self) -> float:
        size = self[TABLE_TEXT].font.size
        return _TABLE_TEXT_SIZE if size is None else size.pt

    @property
    def draws_bullets(self) -> bool:
        """Whether the style of a list puts the bullets there itself."""
        return bool(self[BULLET].element.xpath("w:pPr/w:numPr"))

    def _add(self, name: str, look: _Look) -> None:
        style = self._styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=look.is_words_own)
        self._by_name[name.casefold()] = style
        if name != "Normal":
            style.base_style = self["Normal"]
        if name == BULLET:
            style.paragraph_format.left_indent = Inches(0.25)
            style.paragraph_format.first_line_indent = Inches(-0.25)


def _apply(look: _Look, style: ParagraphStyle) -> None:
    for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        inherited.getparent().remove(inherited)
    style.font.name = look.font
    style.font.size = Pt(look.size)
    style.font.bold = look.bold or None  # or a table's headings would not be bold
    style.font.color.rgb = RGBColor.from_string(look.colour)
    if look.is_highlighted:
        style.font.highlight_color = WD_COLOR_INDEX.YELLOW
    paragraph = style.paragraph_format
    paragraph.space_before = Pt(look.space_before)
    paragraph.space_after = Pt(look.space_after)
    paragraph.line_spacing = 1.05
    paragraph.keep_with_next = look.keeps_with_next or None
    if look.indent:
        paragraph.left_indent = Pt(look.indent)
    if look.outline_level is not None and not style.element.xpath("w:pPr/w:outlineLvl"):
        level = OxmlElement("w:outlineLvl", {qn("w:val"): str(look.outline_level)})
        style.element.get_or_add_pPr().append(level)


def _set_language(document: Document, code: str) -> None:
    """Have Word check the spelling in the document's language."""
    tag = _REGIONS.get(code, code.replace("_", "-"))
    styles = document.styles.element
    if not styles.xpath("w:docDefaults//w:lang"):
        for defaults in styles.xpath("w:docDefaults/w:rPrDefault/w:rPr"):
            defaults.append(OxmlElement("w:lang"))
    for element in styles.xpath("//w:lang"):
        element.set(qn("w:val"), tag)
