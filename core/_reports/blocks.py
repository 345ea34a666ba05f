"""The pieces that a document is made of, whatever its file's format."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from marmam.core._reports.language import Language


@dataclass(frozen=True)
class Block:
    """One piece of a document.

    Attributes:
        kind: What it is.
        text: Its words. A table's or a figure's is its caption, without a number.
        rows: A table's cells, with its headings first.
        image: A figure's picture, as PNG.
        bold: Whether it is a warning that must stand out.
        number: A table's or a figure's number, once the document is put together.
    """

    kind: Literal["title", "subtitle", "heading", "paragraph", "notice", "bullet", "table", "figure"]
    text: str
    rows: Sequence[Sequence[str]] = ()
    image: bytes = b""
    bold: bool = False
    number: int = 0

    @property
    def numeric(self) -> list[bool]:
        """Which of a table's columns hold numbers, and so are set to the right."""
        columns = zip(*self.rows, strict=True)
        return [bool(heading) and all(re.match(r"[-+>\d]|$", cell) for cell in cells) for heading, *cells in columns]

    def caption(self, language: Language) -> str:
        """Return a table's or a figure's caption, with its number."""
        if self.kind == "table":
            return language.say("Table {number}. {caption}", number=self.number, caption=self.text)
        return language.say("Figure {number}. {caption}", number=self.number, caption=self.text)


def numbered(blocks: Iterable[Block]) -> list[Block]:
    """Number the tables and the figures, in the order that they come."""
    so_far: Counter[str] = Counter()
    in_order = []
    for block in blocks:
        if block.kind in ("table", "figure"):
            so_far[block.kind] += 1
            block = replace(block, number=so_far[block.kind])
        in_order.append(block)
    return in_order


def disclaimer(language: Language) -> str:
    return language.say("Made with marmam. This is not the official advice of any agency.")
