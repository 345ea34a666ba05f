"""The empty Word document that is written into: marmam's own, or one with an agency's styles."""

import copy
import io
import zipfile
from pathlib import Path

import docx
from docx.document import Document
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.exceptions import OpcError
from docx.oxml.ns import qn
from docx.shared import Inches

from marmam.core._basics import InputError, check_path

_CONTENT_TYPES = "[Content_Types].xml"
_TYPE_OF_A_DOTX = "application/vnd.openxmlformats-officedocument.wordprocessingml.template.main+xml"
# What a document needs once its text has gone. Its pictures, links and comments went with that text.
_KEPT = (
    RELATIONSHIP_TYPE.STYLES,
    RELATIONSHIP_TYPE.NUMBERING,
    RELATIONSHIP_TYPE.SETTINGS,
    RELATIONSHIP_TYPE.THEME,
    RELATIONSHIP_TYPE.FONT_TABLE,
    RELATIONSHIP_TYPE.HEADER,
    RELATIONSHIP_TYPE.FOOTER,
    RELATIONSHIP_TYPE.FOOTNOTES,
    RELATIONSHIP_TYPE.ENDNOTES,
)


def plain_document() -> Document:
    document = _emptied(docx.Document())
    section = document.sections[0]
    section.left_margin = Inches(1)
    section.right_margin = Inches(1)
    section.top_margin = Inches(0.8)
    section.bottom_margin = Inches(1)
    return document


def from_template(path: Path) -> Document:
    """Return a document with the styles, page, header and footer of a .docx or .dotx file, and none of its text."""
    check_path(path)
    if not path.is_file():
        raise InputError(f"The template {path} is not a file.")
    try:
        return _emptied(docx.Document(_as_a_document(path)))
    except (zipfile.BadZipFile, OpcError, KeyError, ValueError, SyntaxError, AttributeError, RuntimeError):
        raise InputError(
            f"The template {path} is not a Word file that marmam can read. Open it in Word, and save it as a "
            "Word Document (.docx), with no password."
        ) from None


def _as_a_document(path: Path) -> io.BytesIO:
    """Return a Word file's bytes. A .dotx differs from a .docx only in the type that it declares."""
    content = io.BytesIO()
    with zipfile.ZipFile(path) as given, zipfile.ZipFile(content, "w") as changed:
        for name in given.namelist():
            part = given.read(name)
            if name == _CONTENT_TYPES:
                part = part.replace(_TYPE_OF_A_DOTX.encode(), CONTENT_TYPE.WML_DOCUMENT_MAIN.encode())
            changed.writestr(name, part)
    return content


def _emptied(document: Document) -> Document:
    """Take away all but the last section's page, which in a template is that of the text and not of the cover."""
    body = document.element.body
    last_section = body.get_or_add_sectPr()
    _inherit_headers(document)
    for element in list(body):
        if element is not last_section:
            body.remove(element)

    in_use = set(last_section.xpath(".//@r:id"))
    for key, relationship in list(document.part.rels.items()):
        is_of_a_section = relationship.reltype in (RELATIONSHIP_TYPE.HEADER, RELATIONSHIP_TYPE.FOOTER)
        if key not in in_use and (is_of_a_section or relationship.reltype not in _KEPT):
            del document.part.rels[key]

    package = document.part.package
    for key, relationship in list(package.rels.items()):
        if relationship.reltype in (RELATIONSHIP_TYPE.THUMBNAIL, RELATIONSHIP_TYPE.CORE_PROPERTIES):
            del package.rels[key]
    return document


def _inherit_headers(document: Document) -> None:
    """Give the last section the headers and footers that it has only by following an earlier one."""
    *earlier, last = document.element.xpath("//w:sectPr")
    for section in reversed(earlier):
        for reference in section.xpath("w:headerReference | w:footerReference"):
            own_kinds = [one.get(qn("w:type")) for one in last.findall(reference.tag)]
            if reference.get(qn("w:type")) not in own_kinds:
                last.insert(0, copy.deepcopy(reference))
