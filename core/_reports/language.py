"""The language of an advice document: its catalogues, its numbers and its dates.

A catalogue is a gettext file, `locale/CODE.po`, beside this module or in a plugin's package.
"""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from marmam.core._basics import (
    MONTHS,
    InputError,
    MarmamError,
    format_animals,
    format_date,
    format_number,
    gettext_noop,
    round_count,
)

ENGLISH = "en"
_DATE = rf"\d\d? (?:{'|'.join(MONTHS)})\b(?: \d{{4}})?"
_FIGURE = re.compile(rf"(?<![\w.-])(?:{_DATE}|[+-]?\d+(?:,\d{{3}})*(?:\.\d+)?(?:e[+-]\d+)?%?)(?!\w)")
_NAME_OR_FIGURE = re.compile(rf"(?<!\w)'[A-Za-z][\w.]*'(?!\w)|{_FIGURE.pattern}")
_SPACE = "\u00a0"


class Language:
    """`untranslated` gathers the texts that had to stay in English."""

    def __init__(self, code: str = ENGLISH, packages: Sequence[Path] = ()) -> None:
        self.untranslated: list[str] = []
        self._messages: dict[str, str] = {}
        found = [path for folder in (Path(__file__).parent, *packages) for path in sorted(folder.glob("locale/*.po"))]
        known = {_tag(name): name for name in (ENGLISH, *(path.stem for path in found))}
        # A region's catalogue, such as pt-BR, adds to its language's. Without one, the language's own serves.
        wanted = [tag for tag in dict.fromkeys([_tag(code).partition("_")[0], _tag(code)]) if tag in known]
        if not wanted:
            codes = ", ".join(sorted(known.values()))
            raise InputError(f"There is no catalogue for the language '{code}'. There are: {codes}.")
        self.code = known[wanted[-1]]
        for tag in wanted:
            for path in found:
                if _tag(path.stem) == tag:
                    self._messages |= _catalogue(path)

    @cached_property
    def _locale(self) -> Any:
        """The conventions for numbers and dates, which are English ones for a language that Babel does not know."""
        from babel import Locale, UnknownLocaleError

        for tag in (_tag(self.code), _tag(self.code).partition("_")[0]):
            with suppress(ValueError, UnknownLocaleError):
                return Locale.parse(tag)
        return Locale.parse(ENGLISH)

    def say(self, message: str, **values: object) -> str:
        """Translate one of the host's own sentences, and fill it in."""
        return self._looked_up(message).format(**values)

    def stored(self, text: str, *, needed: bool = True) -> str:
        """Translate a text that a run has stored. In the catalogue, its figures are {0}, {1} and so on.

        Those are its numbers and dates, and may be its code names in single quotes too.

        If it is not `needed`, as a user's name for a colony is not, it stays as it is unless a catalogue has it.
        """
        if self.code == ENGLISH or text in self._messages:
            return self._messages.get(text, text)
        if days := re.fullmatch(r"(\d\d?) (\w{3}(?: \d{4})?) to (\d\d? \2)", text):  # one month is named once
            return self.say("from {day} to {date}", day=self._day(days[1]), date=self._figure(days[3]))
        if dates := re.fullmatch(f"({_DATE}) to ({_DATE})", text):
            return self.say("from {day} to {date}", day=self._figure(dates[1]), date=self._figure(dates[2]))
        for slot in (_NAME_OR_FIGURE, _FIGURE):
            parts = slot.split(text)
            pattern = "".join(f"{part}{{{i}}}" for i, part in enumerate(parts[:-1])) + parts[-1]
            if pattern in self._messages:
                filled = [one if one.startswith("'") else self._figure(one) for one in slot.findall(text)]
                return self._messages[pattern].format(*filled)
        if needed and re.search(r"[^\W\d]", pattern):
            self.untranslated.append(text)
        return _FIGURE.sub(lambda match: self._figure(match[0]), text) if needed else text

    def sentences(self, text: str) -> str:
        """Translate a stored text of several sentences, each of which has its own entry in the catalogue."""
        return " ".join(map(self.stored, re.split(r"(?<=\.) (?=[A-Z])", text)))

    def label(self, text: str) -> str:
        """Translate a figure's label, which may be a user's own name for something, or only a number or a date."""
        translated = self.stored(text, needed=False)
        if translated == text and _FIGURE.fullmatch(text.replace("\u2212", "-")):
            return self._figure(text.replace("\u2212", "-"))
        return translated

    def animals(self, animals: float) -> str:
        """Show a take, or a limit on one."""
        return self._figure(format_animals(animals))

    def count(self, animals: float) -> str:
        """Show an estimate to three significant digits."""
        return self._figure(round_count(animals) if animals >= 100 else f"{round(animals, 1):g}")

    def number(self, value: float) -> str:
        return self._figure(f"{value:,.10g}" if value == round(value, 2) else format_number(value))

    def percent(self, share: float, digits: int = 0) -> str:
        """A chance that is short of certain is never rounded to it."""
        shown = f"{share:.{digits}%}"
        step = 10.0 ** -(digits + 2)
        if 1 - step / 2 <= share < 1:
            return f">{self._figure(f'{1 - step:.{digits}%}')}"
        return self._figure(shown.removeprefix("-") if abs(share) < step / 2 else shown)

    def chance(self, share: float) -> str:
        """A probability that comes from draws is never said to be certain."""
        return self.say("more than {share}", share=self.percent(0.99)) if share >= 0.995 else self.percent(share)

    def date(self, day: dt.date) -> str:
        return self._figure(format_date(day))

    def listed(self, items: Sequence[str], *, either: bool = False) -> str:
        form = gettext_noop("{these} or {last}") if either else gettext_noop("{these} and {last}")
        return self.say(form, these=", ".join(items[:-1]), last=items[-1]) if items[1:] else items[0]

    def _looked_up(self, message: str) -> str:
        if self.code != ENGLISH and message not in self._messages:
            self.untranslated.append(message)
        return self._messages.get(message, message)

    def _day(self, day: str) -> str:
        return "1er" if self.code == "fr" and day == "1" else day

    def _figure(self, english: str) -> str:
        if self.code == ENGLISH:
            return english
        from babel import dates, numbers

        if re.fullmatch(_DATE, english):
            number, month, *year = english.split()
            try:
                day = dt.date(int(year[0]) if year else 2000, MONTHS.index(month) + 1, int(number))
            except ValueError:  # it only looks like a date
                return english
            shown = dates.format_skeleton("yMMMMd" if year else "MMMMd", day, locale=self._locale)
            return re.sub(r"^\d+", lambda number: self._day(number[0]), shown)
        marks = {",": numbers.get_group_symbol(self._locale), ".": numbers.get_decimal_symbol(self._locale)}
        shown = "".join(marks.get(character, character) for character in english.removesuffix("%"))
        if english.endswith("%"):
            form = self._locale.percent_formats[None]
            shown = form.prefix[0] + shown + form.suffix[0]
        return shown.replace("\u202f", _SPACE)  # many fonts lack the narrow space


def _tag(code: str) -> str:
    return code.lower().replace("-", "_")


def _catalogue(path: Path) -> dict[str, str]:
    from babel.messages.pofile import PoFileError, read_po

    try:
        with path.open("rb") as stream:
            # A fuzzy entry is a tool's guess, which nobody has confirmed.
            confirmed = [one for one in read_po(stream, abort_invalid=True) if one.id and not one.fuzzy]
            entries = [(str(one.id), str(one.string)) for one in confirmed]
    except (OSError, ValueError, PoFileError) as error:
        raise MarmamError(f"{path} cannot be read as a catalogue: {error}") from None
    for english, translated in entries:
        if translated and set(re.findall(r"{[^}]*}?", translated)) != set(re.findall(r"{[^}]*}?", english)):
            raise MarmamError(f"{path}: the translation of '{english}' must have the same parts in braces.")
    return {english: translated for english, translated in entries if translated}
