"""The one place that reads English back: the text that a run has stored, or that a plugin has drawn on a figure.

The host's own advice is stored as data, and is put into words in any language. But a finding, a caption, a caveat and
a figure's label are finished English, with their numbers already in it. Plugins give them so, and every released run
holds them so. To translate one, or to put it in a spreadsheet's cells, its numbers and dates must be found again.

Nothing that is read here decides a check, a zone or a take. Text that is not understood is shown as it stands.
"""

import datetime as dt
import re
import textwrap
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from marmam.core._basics import MONTHS
from marmam.core._contract import Finding
from marmam.core._reports.catalogue import Catalogue
from marmam.core._reports.conventions import ENGLISH, Conventions
from marmam.core._reports.formulas import translated_formula, with_decimal_powers
from marmam.core._reports.text_patterns import (
    DATE,
    FIGURE,
    NAME_OR_FIGURE,
    USERS_SLOT,
    Template,
    templates_of,
    with_numbered_slots,
)

_DAYS_OF_ONE_MONTH = re.compile(r"(?P<first_day>\d\d?) (?P<month>\w{3}(?: \d{4})?) to (?P<last>\d\d? (?P=month))")
_TWO_DATES = re.compile(f"(?P<first>{DATE}) to (?P<last>{DATE})")
_BETWEEN_SENTENCES = re.compile(r"(?:(?<=[.?])|(?<=[.?][\"')])) (?=\S)")
_ELEMENT_OF_A_SYMBOL = re.compile(r"[A-Za-z]\d*\[[\d,: ]*]")  # as N[3,1], whose comma is no decimal mark
_BREAK_IN_PROSE = re.compile(r"[.:;] ")
_BREAK_IN_A_LIST = re.compile(r"[,;:] | and | \(")
_LONGEST_LIST = 60  # each item is a level of recursion
_SHORTEST_LINE = 12
_LEAP_YEAR = 2000  # for a date that has no year, and may be 29 February
_MINUS = "\u2212"  # as matplotlib writes it


class StoredText:
    """Translates stored English, but not the `users_names` for things such as colonies.

    In a catalogue, a text's numbers, dates and quoted code names are {0}, {1} and so on. `text_patterns.py` describes
    the other slots that an entry may have.
    """

    def __init__(self, catalogue: Catalogue, conventions: Conventions, users_names: Collection[str] = ()) -> None:
        self._catalogue = catalogue
        self._conventions = conventions
        self.users_names = frozenset(users_names)
        self._already_found: dict[str, str | None] = {}

    def text(self, text: str) -> str:
        """Translate a text. One that the catalogue lacks stays in English, with its figures in the language's form."""
        translated = self._translation(text)
        if translated is not None:
            return translated
        self._catalogue.untranslated.append(text)
        return FIGURE.sub(lambda match: self._figure(match[0]), text)

    def name(self, text: str) -> str:
        """Translate what may be a user's own name for something, such as a colony. That stays exactly as it is."""
        translated = self._name_or_translation(text)
        return text if translated is None else translated

    def sentences(self, text: str, reworded: Callable[[str], str] = str) -> str:
        """Translate a text of several sentences, each of which may have its own entry in the catalogue.

        A sentence that has none as it stands is looked for again once it is `reworded`.
        """
        remaining = _BETWEEN_SENTENCES.split(text)
        translated = []
        while remaining:
            count = self._sentences_in_one_entry(remaining)
            passage = " ".join(remaining[:count])
            translated.append(self.text(passage if self.knows(passage) else reworded(passage)))
            remaining = remaining[count:]
        return " ".join(translated)

    def label(self, text: str) -> str:
        """Translate a figure's label or a table's cell. One that the catalogue lacks stays exactly as it is."""
        return text if self.is_the_users(text) else self.wording(text)

    def wording(self, text: str) -> str:
        """Translate a heading or a label that is not the user's. One that the catalogue lacks stays as it is."""
        if text.endswith("."):
            return self.sentences(text)
        translated = self._translation(text)
        if translated is None:
            self._catalogue.untranslated.append(text)
        return text if translated is None else translated

    def knows(self, text: str) -> bool:
        """Say whether a text has a translation."""
        return self._translation(text) is not None

    def tick(self, text: str) -> str:
        """Translate the label of a tick, on which a date has little room."""
        if self._catalogue.code != ENGLISH and re.fullmatch(DATE, text):
            return self._figure(text, short=True)
        return self.label(text)

    def finding(self, finding: Finding) -> Finding:
        """Return a finding with all its text translated."""
        return replace(
            finding,
            label=self.text(finding.label),
            value=self.text(finding.value),
            interval=self.text(finding.interval),
            note=self.text(finding.note),
            group=", ".join(map(self.name, finding.group.split(", "))),
        )

    def _sentences_in_one_entry(self, sentences: list[str]) -> int:
        """Return how many of the first sentences must be taken together to have a translation, or 1 if none do."""
        for count in range(1, len(sentences) + 1):
            if self._translation(" ".join(sentences[:count])) is not None:
                return count
        return 1

    def _name_or_translation(self, text: str) -> str | None:
        return text if self.is_the_users(text) else self._translation(text)

    def is_the_users(self, text: str) -> bool:
        """Say whether a text is one of the user's names, alone or with a year or a subscript after it."""
        name = re.sub(r"( \d{4}|\[[\d,: ]*])$", "", text)
        return text in self.users_names or name in self.users_names

    def _translation(self, text: str) -> str | None:
        """Return the translation of the whole of a text, or None if any part of it has none."""
        if self._catalogue.code == ENGLISH:
            return self._catalogue.messages.get(text, text)
        if not text:
            return text
        if text not in self._already_found:
            self._already_found[text] = self._look_for(text)
        return self._already_found[text]

    def _look_for(self, text: str) -> str | None:
        if span := self._span_of_dates(text):
            return span
        if entry := self._entry(text):
            return entry
        if self.is_the_users(text) or _ELEMENT_OF_A_SYMBOL.fullmatch(text):
            return text
        if formula := translated_formula(text, self._catalogue.messages, self._figure):
            return formula
        with_hyphens = text.replace(_MINUS, "-")
        if not _has_words(with_hyphens):
            figures = FIGURE.sub(lambda match: self._figure(match[0]), with_hyphens)
            return figures.replace("-", _MINUS) if _MINUS in text else figures
        uncapitalised = text[0].lower() + text[1:]
        if uncapitalised in self.users_names:  # it was given a capital to head a panel
            return uncapitalised
        return self._entry_with_a_capital(text) or self._from_a_template(text) or self._over_several_lines(text)

    def _over_several_lines(self, text: str) -> str | None:
        """Translate a label that has been broken into lines, and break it at the same width."""
        lines = text.splitlines()
        if len(lines) < 2:
            return None
        translated = self._translation(" ".join(lines))
        if translated is None:
            return None
        width = max(map(len, lines))
        return textwrap.fill(translated, max(width, _SHORTEST_LINE), break_long_words=False)

    def _entry(self, text: str) -> str | None:
        messages = self._catalogue.messages
        if text in messages:
            return with_decimal_powers(messages[text], self._figure)
        for slot in (NAME_OR_FIGURE, FIGURE):
            pattern = with_numbered_slots(text, slot)
            if pattern in messages:
                return messages[pattern].format(*map(self._name_or_figure, slot.findall(text)))
        return None

    def _entry_with_a_capital(self, text: str) -> str | None:
        """Let one entry serve both a heading, which has a capital, and the same words within a sentence."""
        other = self._entry(text[0].upper() + text[1:])
        if other is None:
            return None
        is_acronym = other[1:2].isupper()
        return other if is_acronym else other[0].lower() + other[1:]

    @cached_property
    def _templates(self) -> list[Template]:
        return templates_of(self._catalogue.messages)

    def _from_a_template(self, text: str) -> str | None:
        if len(_BREAK_IN_A_LIST.findall(text)) > _LONGEST_LIST:
            return None
        for template in self._templates:
            for filling in template.fillings(text):
                if all(self._in_slot(slot, value) is not None for slot, value in filling.items()):
                    values = {slot: self._in_slot(slot, value) for slot, value in filling.items()}
                    return template.translation.format(**values)
        return None

    def _in_slot(self, slot: str, value: str) -> str | None:
        # A slot for the user's text must not swallow English that lacks a translation.
        if slot.startswith(USERS_SLOT) and not _BREAK_IN_PROSE.search(value):
            return value
        return self._name_or_translation(value)

    def _span_of_dates(self, text: str) -> str:
        """Translate a text such as 3 Jan to 5 Jan, in which a month is named once. Return nothing for any other."""
        if dates := _DAYS_OF_ONE_MONTH.fullmatch(text):
            first = self._conventions.day_of_month(dates["first_day"])
        elif dates := _TWO_DATES.fullmatch(text):
            first = self._figure(dates["first"])
        else:
            return ""
        return self._catalogue.say("from {day} to {date}", day=first, date=self._figure(dates["last"]))

    def _name_or_figure(self, text: str) -> str:
        return text if text.startswith("'") else self._figure(text)

    def _figure(self, english: str, *, short: bool = False) -> str:
        """Return an English number or date in the language's form."""
        if self._catalogue.code == ENGLISH:
            return english
        if not re.fullmatch(DATE, english):
            return self._conventions.number(english)
        day_of_month, month, *years = english.split()
        year = int(years[0]) if years else _LEAP_YEAR
        try:
            day = dt.date(year, MONTHS.index(month) + 1, int(day_of_month))
        except ValueError:  # it only looks like a date
            return english
        return self._conventions.date(day, year=bool(years), short=short)


def _has_words(text: str) -> bool:
    """Say whether a text has more than numbers, dates, marks and symbols such as K or N70."""
    return bool(re.search(r"[^\W\d_]{2}", FIGURE.sub("", text)))


def interval_limits(interval: str) -> tuple[str, str]:
    """Return the two limits of a finding's interval. Text in any other form is all taken as the first."""
    limits = interval.split(" to ")
    if len(limits) != 2:
        return interval, ""
    lower, upper = limits
    return lower, upper


class ShownNumber(NamedTuple):
    """A number, with the way in which it was shown."""

    value: float
    decimals: int
    is_percent: bool


def shown_number(text: str) -> ShownNumber | None:
    """Return the number that a finding shows as text such as 1,200 or 12.5%, or None if it shows something else."""
    shown = re.fullmatch(r"(?P<number>[-+]?\d[\d,]*(?:\.(?P<decimals>\d+))?)(?P<percent>%?)", text)
    if not shown:
        return None
    parts = shown.groupdict("")
    value = float(parts["number"].replace(",", ""))
    if parts["percent"]:
        value /= 100
    return ShownNumber(value, len(parts["decimals"]), bool(parts["percent"]))
