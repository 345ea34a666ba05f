"""How a language writes its numbers and its dates."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from marmam.core._basics import format_date

if TYPE_CHECKING:
    import babel

ENGLISH = "en"
_NARROW_SPACE = "\u202f"
_SPACE = "\u00a0"


def as_tag(code: str) -> str:
    """Return a language's code in one spelling, so that pt-BR and pt_br are the same."""
    return code.lower().replace("-", "_")


def without_region(tag: str) -> str:
    language, _, _ = tag.partition("_")
    return language


class Conventions:
    """The marks and the forms of date of the language with this `code`."""

    def __init__(self, code: str) -> None:
        self._code = code

    @cached_property
    def _locale(self) -> babel.Locale:
        """Babel's conventions, which are English ones for a language that it does not know."""
        from babel import Locale, UnknownLocaleError

        tag = as_tag(self._code)
        for tried in (tag, without_region(tag)):
            with suppress(ValueError, UnknownLocaleError):
                return Locale.parse(tried)
        return Locale.parse(ENGLISH)

    def number(self, formatted: str) -> str:
        """Return a number that Python has `formatted`, such as 1,234.5 or 12%, with this language's marks."""
        if self._code == ENGLISH:
            return formatted
        from babel import numbers

        marks = {",": numbers.get_group_symbol(self._locale), ".": numbers.get_decimal_symbol(self._locale)}
        shown = formatted.removesuffix("%").translate(str.maketrans(marks))
        if formatted.endswith("%"):
            form = self._locale.percent_formats[None]
            prefix, _ = form.prefix  # the second of each is for a negative number
            suffix, _ = form.suffix
            shown = f"{prefix}{shown}{suffix}"
        return shown.replace(_NARROW_SPACE, _SPACE)  # many fonts lack the narrow one

    def date(self, day: dt.date, *, year: bool = True, short: bool = False) -> str:
        """Return a date, with or without its `year`. A `short` one has its month abbreviated."""
        if self._code == ENGLISH:
            return format_date(day, year=year)
        from babel import dates

        month = "MMM" if short else "MMMM"
        skeleton = f"y{month}d" if year else f"{month}d"
        shown = dates.format_skeleton(skeleton, dt.date(day.year, day.month, day.day), locale=self._locale)
        return re.sub(r"^\d+", lambda number: self.day_of_month(number[0]), shown)

    def day_of_month(self, number: str) -> str:
        return "1er" if self._code == "fr" and number == "1" else number
