"""The settings of the three grey seal models."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from marmam.core import Context, Settings
from marmam.jags import TunedJagsSettings


def _study_name(value: object) -> object:
    # TOML reads a bare 1997_2010 as the number 19972010.
    if isinstance(value, int) and value > 10**7:
        first_year, last_year = divmod(value, 10_000)
        return f"{first_year}_{last_year}"
    return value


class SeasonSettings(Settings):
    """The settings that the two models of births share."""

    colony: str | None = Field(None, description="Fit only this colony.")
    first_birth: dt.date | dict[str, dt.date | list[dt.date]] | None = Field(
        None,
        description="The guessed date of the first birth, as 2020-12-03: one date, or a table with a date (or "
        "a list, one a season) for each colony. Where absent, it is derived from the oldest stage seen.",
    )
    borrow: dict[str, str] = Field(
        {}, description='Colonies whose counts use another\'s birth curve: {"Small Island" = "Big Island"}.'
    )
    aggregate: bool = Field(True, description="Sum each day's samples. If false, every row is a sample.")
    weaning_days: float = Field(20, ge=0, le=365, description="Days from birth to weaning.")
    study: Annotated[str, BeforeValidator(_study_name)] = Field(
        "1997_2010",
        description="Source of the durations: 1997, 2007, 2010, 2021, 1997_2010, All, or one of your own table.",
    )
    season_start_month: int = Field(
        7, ge=1, le=12, description="The month in which a season starts. A season is named for the year it ends in."
    )


class BirthsSettings(SeasonSettings, TunedJagsSettings):
    """Settings of `grey-seal:births`."""

    correction: Literal["born", "present"] = Field(
        "born",
        description="A count is divided by the share of pups that were born by its date, or by the share that were "
        "present: born and not yet gone. Use present for a species whose pups leave before the count.",
    )
    first_birth_sd: float = Field(2.5, gt=0, description="Prior sd of the first birth around the guess, in days.")
    duration_variance: float = Field(2, gt=0, description="Prior variance of the durations' shape and rates.")
    common_shape: bool = Field(True, description="All stages share one gamma shape. If false, each has its own.")
    last_stage_days: float = Field(
        15.7, gt=0, description="Prior days in the last stage before leaving, where the study gives none."
    )
    last_stage_variance: float = Field(0.07, gt=0, description="Prior variance of that last stage's rate.")
    lactation_prior: bool | None = Field(
        None,
        description="Add a prior on the summed nursing stages. Default: true, unless the durations have their "
        "own variances, as those of an earlier run do, which have had this prior once already.",
    )
    lactation_term: Literal["gamma", "normal"] = Field(
        "gamma",
        description="gamma: lactation_days is one pup's time in the nursing stages. normal: it is the mean of a normal "
        "prior on their summed means, which setting lactation_sd selects.",
    )
    lactation_days: float = Field(18.7, gt=0, description="The length of lactation, in days.")
    lactation_sd: float = Field(2.9, gt=0, description="Sd of the normal lactation term.")
    lactation_stages: int = Field(3, ge=1, description="How many stages, from the first, are spent nursing.")
    burnin: int | None = Field(
        None, ge=0, description="Iterations discarded. Default: half of iter, but at most 200 for the tuned model."
    )

    shown_in_advice = ("correction",)

    @model_validator(mode="before")
    @classmethod
    def _follow_the_sd_given(cls, values: dict[str, object]) -> dict[str, object]:
        if "lactation_sd" in values:
            return {"lactation_term": "normal", **values}
        return values

    @model_validator(mode="after")
    def _use_the_sd_given(self) -> Self:
        if self.lactation_term == "gamma" and self.lactation_sd != BirthsSettings.model_fields["lactation_sd"].default:
            raise ValueError("lactation_sd has no part in the gamma term. To use it, set lactation_term = normal.")
        return self

    @property
    def discarded(self) -> int:
        # The tuned model's chains go on from pilot runs, so they start inside the posterior.
        after_pilots = self.burnin is None and self.parameterization == "tuned" and self.recipe is None
        return min(super().discarded, 200) if after_pilots else super().discarded


type Family = Literal["gamma", "weibull"]


class MbdSettings(SeasonSettings):
    """Settings of `grey-seal:mbd`."""

    family: Family | dict[str, Family] = Field(
        "gamma", description="The distribution of births: gamma or weibull, or a table of those by colony."
    )
    time_step: Literal["exact", "day"] = Field(
        "exact",
        description="exact: stages follow their gamma durations. day: count in whole days, with a day more at each "
        "change of stage. That comes closer to the paper's figures, and was chosen because it does.",
    )


type SeasonContext = Context[BirthsSettings] | Context[MbdSettings]


class DurationsSettings(Settings):
    """Settings of `grey-seal:durations`."""

    birth_window: float = Field(
        1, ge=0, le=10, description="A pup was born at any time in this many days before age 0. Use 0 for exact ages."
    )
