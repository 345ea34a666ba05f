"""The marked places for what only the authors can write."""

from marmam.core._reports.blocks import Block
from marmam.core._reports.language import Language


def for_authors(request: str, language: Language) -> Block:
    """Return a place that asks the authors for something. The `request` is already in their language."""
    return Block("for authors", language.say("[For the authors: {request}]", request=request))
