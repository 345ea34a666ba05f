"""Word's fields and bookmarks, by which numbers, references and the contents follow the authors' later changes."""

from collections.abc import Iterator
from contextlib import contextmanager

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph

from marmam.core._basics import xml_safe


def add_field(paragraph: Paragraph, instruction: str, shown: str) -> None:
    """Add a field, with the text that is `shown` until Word works it out again."""
    begin_field(paragraph, instruction)
    paragraph.add_run(shown)
    end_field(paragraph)


def begin_field(paragraph: Paragraph, instruction: str) -> None:
    _add_mark(paragraph, "begin")
    code = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
    code.text = f" {instruction} "
    paragraph.add_run().element.append(code)
    _add_mark(paragraph, "separate")


def end_field(paragraph: Paragraph) -> None:
    _add_mark(paragraph, "end")


def _add_mark(paragraph: Paragraph, kind: str) -> None:
    paragraph.add_run().element.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))


def add_link(paragraph: Paragraph, text: str, bookmark: str) -> None:
    link = OxmlElement("w:hyperlink", {qn("w:anchor"): bookmark})
    run = paragraph.add_run(xml_safe(text)).element
    run.addprevious(link)
    link.append(run)


@contextmanager
def bookmarked(paragraph: Paragraph, name: str, number: int) -> Iterator[None]:
    """Put a bookmark round what is added to a paragraph. No other in the document may have its `number`."""
    element = paragraph._p  # noqa: SLF001 - python-docx has no other way
    element.append(OxmlElement("w:bookmarkStart", {qn("w:id"): str(number), qn("w:name"): name}))
    yield
    element.append(OxmlElement("w:bookmarkEnd", {qn("w:id"): str(number)}))
