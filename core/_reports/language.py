"""The language of a document or an export: the host's sentences, and numbers and dates that are given as values."""

import datetime as dt
from collections.abc import Collection, Sequence
from pathlib import Path

from marmam.core._basics import format_animals, format_number, round_count
from marmam.core._reports.catalogue import Catalogue
from marmam.core._reports.conventions import ENGLISH, Conventions
from marmam.core._reports.stored_text import StoredText


class Language:
    """The language with some `code`, with the translations of the host and of some plugins' `packages`.

    The `users_names` for things, such as colonies, are never translated. Those `of_an_example` are its
    plugin's, which may have translations for them.

    Attributes:
        code: The language's code, as its catalogue spells it.
        stored: Translates the text that a run holds as finished English.
        untranslated: The texts that have had to stay in English.
    """

    def __init__(
        self,
        code: str = ENGLISH,
        packages: Sequence[Path] = (),
        users_names: Collection[str] = (),
        *,
        of_an_example: bool = False,
    ) -> None:
        self._catalogue = Catalogue(code, packages)
        if of_an_example:
            users_names = [name for name in users_names if name not in self._catalogue.messages]
        self.code = self._catalogue.code
        self._conventions = Conventions(self.code)
        self.stored = StoredText(self._catalogue, self._conventions, users_names)
        self.untranslated = self._catalogue.untranslated

    @property
    def is_english(self) -> bool:
        return self.code == ENGLISH

    def say(self, message: str, **values: object) -> str:
        """Translate one of the host's own sentences, and fill it in."""
        return self._catalogue.say(message, **values)

    def animals(self, animals: float) -> str:
        """Show a take, or a limit on one."""
        return self._conventions.number(format_animals(animals))

    def count(self, animals: float) -> str:
        """Show an estimate to three significant digits."""
        if animals >= 100:
            return self._conventions.number(round_count(animals))
        return self._conventions.number(f"{round(animals, 1):g}")

    def number(self, value: float) -> str:
        """Show a number whole if it has two decimals at most, and otherwise to three significant digits."""
        if value == round(value, 2):
            return self._conventions.number(f"{value:,.10g}")
        return self._conventions.number(format_number(value))

    def percent(self, share: float, digits: int = 0) -> str:
        """Show a share in percent. One that is short of certain is never rounded to it."""
        step = 10.0 ** -(digits + 2)
        if 1 - step / 2 <= share < 1:
            return ">" + self._conventions.number(f"{1 - step:.{digits}%}")
        if abs(share) < step / 2:
            share = 0.0  # or it might be shown as -0%
        return self._conventions.number(f"{share:.{digits}%}")

    def chance(self, share: float) -> str:
        """Show a probability that comes from draws, which is never said to be certain."""
        if share >= 0.995:
            return self.say("more than {share}", share=self.percent(0.99))
        return self.percent(share)

    def date(self, day: dt.date) -> str:
        return self._conventions.date(day)

    def listed(self, items: Sequence[str], *, either: bool = False) -> str:
        """Join some `items` with "and", or with "or" if it is `either` of them."""
        *others, last = items
        if not others:
            return last
        if either:
            return self.say("{these} or {last}", these=", ".join(others), last=last)
        return self.say("{these} and {last}", these=", ".join(others), last=last)
