"""A table on its way from a file to a model."""

from dataclasses import dataclass

import pandas as pd

from marmam.core._inputs.places import Places


@dataclass
class Draft:
    """A table that is being checked.

    Attributes:
        frame: The declared columns, indexed by the file's row numbers.
        aside: The columns that the table does not take, as text.
        scales: What each column that stated a unit was multiplied by.
    """

    frame: pd.DataFrame
    aside: pd.DataFrame
    places: Places
    scales: dict[str, float]
    notes: list[str]
    caveats: list[str]

    def note(self, text: str) -> None:
        self.notes.append(f"{self.places.name}: {text}")

    def faults(self, bad: pd.Series, column: str, problem: str) -> list[str]:
        """Return a message for each row in which `bad` is true."""
        return [f"{self.places.locate(row, column)}: {problem}" for row in bad.index[bad]]
