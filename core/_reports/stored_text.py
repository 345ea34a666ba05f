"""The one place that reads English back: the text that a run has stored, or that a plugin has drawn on a figure.

The host's own advice is stored as data, and is put into words in any language. But a finding, a caption, a caveat and
a figure's label are finished English, with their numbers already in it. Plugins give them so, and every released run
holds them so. To translate one, or to put it in a spreadsheet's cells, its numbers and dates must be found again.

Nothing that is read here decides a check, a zone or a take. Text that is not understood is shown as it stands.
"""

import datetime as dt
import re
from dataclasses import replace
from typing import NamedTuple

from marmam.core._basics import MONTHS
from marmam.core._contract import Finding
from marmam.core._reports.catalogue import Catalogue
from marmam.core._reports.conventions import ENGLISH, Conventions

_DATE = rf"\d\d? (?:{'|'.join(MONTHS)})\b(?: \d{{4}})?"
_FIGURE = re.compile(rf"(?<![\w.-])(?:{_DATE}|[+-]?\d+(?:,\d{{3}})*(?:\.\d+)?(?:e[+-]\d+)?%?)(?!\w)")
_NAME_OR_FIGURE = re.compile(rf"(?<!\w)'[A-Za-z][\w.]*'(?!\w)|{_FIGURE.pattern}")
_DAYS_OF_ONE_MONTH = re.compile(r"(?P<first_day>\d\d?) (?P<month>\w{3}(?: \d{4})?) to (?P<last>\d\d? (?P=month))")
_TWO_DATES = re.compile(f"(?P<first>{_DATE}) to (?P<last>{_DATE})")
_LEAP_YEAR = 2000  # for a date that has no year, and may be 29 February
_MINUS = "\u2212"  # as matplotlib writes it


class StoredText:
    """Translates stored English. In a catalogue, its numbers, dates and quoted code names are {0}, {1} and so on."""

    def __init__(self, catalogue: Catalogue, conventions: Conventions) -> None:
        self._catalogue = catalogue
        self._conventions = conventions

    def text(self, text: str) -> str:
        """Translate a text. One that the catalogue lacks stays in English, with its figures in the language's form."""
        translated = self._from_catalogue(text)
        if translated is not None:
            return translated
        has_words = re.search(r"[^\W\d]", _FIGURE.sub("", text))
        if has_words:
            self._catalogue.untranslated.append(text)
        return _FIGURE.sub(lambda match: self._figure(match[0]), text)

    def name(self, text: str) -> str:
        """Translate what may be a user's own name for something, such as a colony. That stays exactly as it is."""
        translated = self._from_catalogue(text)
        return text if translated is None else translated

    def sentences(self, text: str) -> str:
        """Translate a text of several sentences, each of which has its own entry in the catalogue."""
        return " ".join(map(self.text, re.split(r"(?<=\.) (?=[A-Z])", text)))

    def label(self, text: str) -> str:
        """Translate a figure's label, which may be a user's own name for something, or only a number or a date."""
        translated = self.name(text)
        with_hyphen = text.replace(_MINUS, "-")
        if translated == text and _FIGURE.fullmatch(with_hyphen):
            return self._figure(with_hyphen)
        return translated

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

    def _from_catalogue(self, text: str) -> str | None:
        messages = self._catalogue.messages
        if self._catalogue.code == ENGLISH or text in messages:
            return messages.get(text, text)
        if span := self._span_of_dates(text):
            return span
        for slot in (_NAME_OR_FIGURE, _FIGURE):
            *before_each_slot, ending = slot.split(text)
            pattern = "".join(f"{words}{{{number}}}" for number, words in enumerate(before_each_slot)) + ending
            if pattern in messages:
                return messages[pattern].format(*map(self._name_or_figure, slot.findall(text)))
        return None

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

    def _figure(self, english: str) -> str:
        """Return an English number or date in the language's form."""
        if self._catalogue.code == ENGLISH:
            return english
        if not re.fullmatch(_DATE, english):
            return self._conventions.number(english)
        day_of_month, month, *years = english.split()
        year = int(years[0]) if years else _LEAP_YEAR
        try:
            day = dt.date(year, MONTHS.index(month) + 1, int(day_of_month))
        except ValueError:  # it only looks like a date
            return english
        return self._conventions.date(day, year=bool(years))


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
