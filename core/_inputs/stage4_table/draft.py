"""A table on its way from a file to a model."""

from dataclasses import dataclass

import pandas as pd

from marmam.core._inputs.places import Places


@dataclass
class Draft:
    frame: pd.DataFrame
    """The declared columns, indexed by the file's row numbers."""
    aside: pd.DataFrame
    """The columns that the table does not take, as text."""
    places: Places
    scales: dict[str, float]
    """What each column that stated a unit was multiplied by."""
    notes: list[str]
    caveats: list[str]

    def note(self, text: str) -> None:
        self.notes.append(f"{self.places.name}: {text}")

    def faults(self, bad: pd.Series, column: str, problem: str) -> list[str]:
        """Return a message for each row in which `bad` is true."""
        return [f"{self.places.locate(row, column)}: {problem}" for row in bad.index[bad]]
