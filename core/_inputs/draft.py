"""A table on its way from a file to a model, and how to point into the file that it came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from marmam.core._basics import year_spans

_LONGEST_LIST = 200


@dataclass(frozen=True)
class Place:
    """A file, whose rows are counted on from `offset`. If it was `turned`, a row of the table is a column of it."""

    name: str
    headings: dict[str, str] = field(default_factory=dict)
    turned: bool = False
    offset: int = 0


@dataclass(frozen=True)
class Places:
    """The file of a table, or each file of a folder."""

    name: str
    files: list[Place]

    def _file(self, row: int | None) -> Place:
        return next((file for file in reversed(self.files) if row is not None and file.offset < row), self.files[0])

    def heading(self, column: str, row: int | None = None) -> str:
        return self._file(row).headings.get(column, column)

    def locate(self, row: int | None = None, column: str = "") -> str:
        file = self._file(row)
        down, across = ("column", "row") if file.turned else ("row", "column")
        parts = [self.name] if row is None else [file.name, f"{down} {row - file.offset}"]
        return ", ".join(parts + [f"{across} '{self.heading(column, row)}'"] * bool(column))

    def rows(self, numbers: Iterable[int]) -> str:
        """List rows in a phrase, such as `rows 3, 7 to 9`."""
        by_file: dict[int, list[int]] = {}
        for number in numbers:
            by_file.setdefault(self._file(number).offset, []).append(number)
        phrases = []
        for own in by_file.values():
            file = self._file(own[0])
            word = ("column" if file.turned else "row") + "s" * (len(own) > 1)
            where = f" of {file.name.removeprefix(self.name + '/')}" if len(self.files) > 1 else ""
            phrases.append(f"{word} {year_spans(number - file.offset for number in own)}{where}")
        text = "; ".join(phrases)
        return text if len(text) < _LONGEST_LIST else text[:_LONGEST_LIST].rpartition(",")[0] + " and others"


@dataclass
class Draft:
    """`aside` holds, as text, the columns that the table does not take. `scales` holds the units that were applied."""

    frame: pd.DataFrame
    aside: pd.DataFrame
    places: Places
    scales: dict[str, float]
    notes: list[str]
    caveats: list[str]

    def note(self, text: str) -> None:
        self.notes.append(f"{self.places.name}: {text}")

    def faults(self, bad: pd.Series, column: str, problem: str) -> list[str]:
        return [f"{self.places.locate(row, column)}: {problem}" for row in bad.index[bad]]
