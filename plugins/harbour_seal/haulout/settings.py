"""The settings of `harbour-seal:haulout`."""

import zoneinfo
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from marmam.jags import TunedJagsSettings


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("Give a zone such as UTC, America/Vancouver, or Etc/GMT+8 for Pacific standard time") from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


class HauloutSettings(TunedJagsSettings):
    """Settings of `harbour-seal:haulout`."""

    tag_zone: Zone = Field("UTC", description="Zone of tag times that carry none.")
    tide_zone: Zone | None = Field(None, description="Zone of tide times that carry none. It must be given for those.")
    local_zone: Zone = Field("America/Vancouver", description="Zone of the survey hours.")
    skip_hours: int = Field(24, ge=0, description="Hours dropped from the start of each tag's record.")
    exclude: list[str] = Field([], description="Seals to leave out.")
    dry_percent: float = Field(50, gt=0, le=100, description="A seal is hauled out in an hour at least this dry.")
    survey_hours: tuple[int, int] = Field(
        (8, 12), description="Local hours from the first up to, not including, the second."
    )
    tide_range: tuple[float, float] = Field(
        (0, 1.65), description="Lowest and highest median tide of a survey hour, in metres."
    )
    min_seals: int = Field(3, ge=2, description="Fewest seals reporting in an hour that is used.")
    se_from: Literal["hours", "seals"] = Field(
        "hours",
        description="hours: the paper's standard error, which takes them as independent. seals: "
        "a jackknife over seals.",
    )

    @model_validator(mode="after")
    def _have_a_window(self) -> Self:
        first_hour, last_hour = self.survey_hours
        lowest_tide, highest_tide = self.tide_range
        if not 0 <= first_hour < last_hour <= 24:
            raise ValueError("survey_hours must be two hours from 0 to 24, the earlier first.")
        if lowest_tide >= highest_tide:
            raise ValueError("tide_range must be two heights, the lower first.")
        return self
