"""A document as a file: Word, or one page of HTML."""

from collections.abc import Sequence
from pathlib import Path

from marmam.core._reports.blocks import Block, disclaimer
from marmam.core._reports.language import Language
from marmam.core._reports.templating import fill_template


def as_html(blocks: Sequence[Block], language: Language) -> bytes:
    return fill_template("advice.html.j2", blocks=blocks, language=language, disclaimer=disclaimer(language))


def as_word(blocks: Sequence[Block], language: Language, template: Path | None = None) -> bytes:
    from marmam.core._reports.word.writer import WordWriter

    return WordWriter(language, template).write(blocks)


def check_template(template: Path) -> None:
    """Refuse a template that is no Word file."""
    from marmam.core._reports.word.template import from_template

    from_template(template)
