"""The pieces that a document is made of, whatever its file's format."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Literal

from marmam.core._reports.language import Language

type Kind = Literal[
    "title",
    "subtitle",
    "contents",
    "heading",
    "subheading",
    "paragraph",
    "notice",
    "for authors",
    "bullet",
    "equation",
    "code",
    "table",
    "figure",
]

_NUMBER = re.compile(r"[-+\u2212<>]?\s?\d|$")
_WORD = re.compile(r"[^\W\d]{4}")


@dataclass(frozen=True)
class Block:
    """One piece of a document.

    Attributes:
        kind: What it is.
        text: Its words. A table's or a figure's is its caption, without a number.
        rows: A table's cells, with its headings first.
        image: A figure's picture, as PNG.
        bold: Whether it is a warning that must stand out.
        alt_text: What a figure shows, for a reader who cannot see it. By default that is its caption.
        starts_a_page: Whether a heading is at the top of a new page.
        cites: Whether a paragraph ends by citing the tables and figures that come straight after it.
        number: That of a table, a figure or an equation, once the document is put together.
        cited: The tables and figures that it then cites.
    """

    kind: Kind
    text: str
    rows: Sequence[Sequence[str]] = ()
    image: bytes = b""
    bold: bool = False
    alt_text: str = ""
    starts_a_page: bool = False
    cites: bool = False
    number: int = 0
    cited: Sequence["Block"] = ()

    @property
    def numeric(self) -> list[bool]:
        """Which of a table's columns hold numbers, and so are set to the right."""
        columns = zip(*self.rows, strict=True)
        return [bool(heading) and all(map(_is_a_number, cells)) for heading, *cells in columns]

    def caption(self, language: Language) -> str:
        """Return a table's or a figure's caption, with its number."""
        if self.kind == "table":
            return language.say("Table {number}. {caption}", number=self.number, caption=self.text)
        return language.say("Figure {number}. {caption}", number=self.number, caption=self.text)


def _is_a_number(cell: str) -> bool:
    is_a_sentence = cell.endswith(".") and bool(_WORD.search(cell))
    return bool(_NUMBER.match(cell)) and not is_a_sentence


def numbered(blocks: Iterable[Block]) -> list[Block]:
    """Number the tables, figures and equations in the order that they come, and tell paragraphs which they cite."""
    so_far: Counter[str] = Counter()
    in_order = []
    for block in blocks:
        if block.kind in ("table", "figure", "equation"):
            so_far[block.kind] += 1
            block = replace(block, number=so_far[block.kind])
        in_order.append(block)
    for place, block in enumerate(in_order):
        if block.cites:
            following = takewhile(lambda later: later.kind in ("table", "figure"), in_order[place + 1 :])
            in_order[place] = replace(block, cited=list(following))
    return in_order


def disclaimer(language: Language) -> str:
    return language.say("Made with marmam. This is not the official advice of any agency.")
