"""The multiplier that turns a count of part of a stock into the whole."""

import math
from typing import Annotated

from pydantic import Field, field_validator

from marmam.core._contract.settings import Settings


class CountSettings(Settings):
    """The base of the settings of a model whose surveys may count only part of the stock."""

    multiplier: list[Annotated[float, Field(ge=0)]] | None = Field(
        None,
        min_length=1,
        max_length=2,
        description="The animals in the stock for each one counted, and then its CV, as NUMBER,CV. Give 1 to say that "
        "the surveys are of the whole stock.",
    )

    describe_the_data = ("multiplier",)

    @field_validator("multiplier")
    @classmethod
    def _be_plausible(cls, given: list[float] | None) -> list[float] | None:
        if given is None:
            return None
        median, *cv = given
        if median == 0 or (cv and cv[0] > 1):
            raise ValueError("It must be above 0, and its CV at most 1")
        return given

    @property
    def multiplier_median(self) -> float:
        """The multiplier, or 1 if none was given."""
        return self.multiplier[0] if self.multiplier else 1.0

    @property
    def multiplier_cv(self) -> float:
        """The CV of the multiplier. It is one error that all years share, so more surveys do not shrink it."""
        if self.multiplier is None or len(self.multiplier) == 1:
            return 0.0
        _, cv = self.multiplier
        return cv

    @property
    def multiplier_log_sd(self) -> float:
        """The sd of the multiplier's log."""
        return math.sqrt(math.log1p(self.multiplier_cv**2))
