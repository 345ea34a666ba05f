"""The settings of `pup-survey:transects`."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, model_validator

from marmam.core import Positive, Settings


class TransectSettings(Settings):
    """Settings of `pup-survey:transects`."""

    species: Literal["harp", "hooded"] | None = Field(
        None, description="In a file of pupR's that has both, harp reads the columns WP... and hooded reads BB..."
    )
    spacing: Positive | dict[str, Positive] = Field(
        5556.0, description="Metres between transects: one number, or a table with one for each stratum."
    )
    sensor: tuple[Positive, Positive] = Field((0.06786, 0.10386), description="The sensor's two sides, in metres.")
    focal_length: Positive = Field(0.1005, lt=2, description="The lens's focal length, in metres.")
    present: float | None = Field(
        None, gt=0, le=1, description="The share of the season's pups on the ice that day. Default: the table's, or 1."
    )
    present_se: float = Field(0, ge=0, lt=1, description="Its standard error.")
    date: dt.date | None = Field(None, description="The day of the survey, to look up in the table present.")
    year: int | None = Field(None, ge=1500, le=2300, description="The year, for the table pups. Default: the date's.")

    change_with_the_data = ("date", "year")

    @model_validator(mode="after")
    def _be_in_metres(self) -> Self:
        if max(self.sensor) >= 1:
            raise ValueError("sensor is in metres: 36 mm is 0.036.")
        if self.present_se and self.present is None:
            raise ValueError("present_se needs present.")
        return self
