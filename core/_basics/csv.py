"""CSV output in which a user's text cannot turn into a spreadsheet formula."""

from __future__ import annotations

import io
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-][\d.,]*([eE][+-]?\d+)?")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def to_csv(frame: pd.DataFrame) -> bytes:
    """Write a table without its index: UTF-8, ISO dates, numbers in full."""

    def guard_text(value: object) -> object:
        return guard(value) if isinstance(value, str) else value

    guarded = frame.rename(columns=guard_text)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            guarded.isetitem(position, frame.iloc[:, position].astype(object).map(guard_text))
    # A few rows at a time, since a long table's cells take far more room as text objects than in the file.
    content = io.BytesIO()
    guarded.to_csv(content, index=False, lineterminator="\n", chunksize=500, errors="backslashreplace")
    return content.getvalue()
