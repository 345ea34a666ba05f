"""The settings of the fit and of the projection."""

from typing import Literal, Self

from pydantic import Field, model_validator

from marmam.core import CountSettings, PbrRateByTaxon, Positive, RecoveryFactor, RuleSettings, Settings
from marmam.jags import TunedJagsSettings

PROCESS_SD = {"pinniped": 0.05, "cetacean": 0.02}  # a judgement
Lognormal = tuple[Positive, Positive]


class ProductionSettings(TunedJagsSettings, CountSettings):
    """Settings of `generic:surplus-production`."""

    taxon: Literal["pinniped", "cetacean"] | None = Field(
        None, description="Sets the defaults that depend on life history. Default: pinniped, with a warning."
    )
    r_max_prior: Lognormal | None = Field(
        None,
        description="The median and log sd of the lognormal prior of the greatest growth rate. By default the median "
        "is 0.12 for a pinniped and 0.04 for a cetacean, and the log sd is 0.4.",
    )
    theta_prior: Lognormal = Field(
        (2.39, 0.5),
        description="The median and log sd of the lognormal prior of theta. The larger theta is, the nearer to K the "
        "stock comes before its growth slows. At 2.39 it is most productive at about 60% of K.",
    )
    k_prior: Lognormal | None = Field(
        None,
        description="The median and log sd of the lognormal prior of the carrying capacity, K. By default the median "
        "is the largest survey plus half of all catches, and the log sd is 1.",
    )
    process_sd_prior: Lognormal | None = Field(
        None,
        description="The median and log sd of the lognormal prior of the yearly process sd. By default the median is "
        "0.05 for a pinniped and 0.02 for a cetacean, and the log sd is 0.5.",
    )
    extra_cv_prior: Lognormal = Field(
        (0.05, 0.75),
        description="The median and log sd of the lognormal prior of a CV that every survey has besides its own.",
    )
    initial_depletion: tuple[Positive, Positive] = Field(
        (0.01, 1), description="The lowest and highest share of K that the stock may have been at in the first year."
    )
    indices: list[str] | None = Field(
        None, description="The series that are indices, and not absolute abundance. Default: as the column type says."
    )
    struck_and_lost: float = Field(0, ge=0, lt=1, description="The share of animals killed that are not landed.")
    struck_and_lost_sd: float = Field(0, ge=0, description="The sd of a beta prior of struck_and_lost.")
    pbr_r_max: PbrRateByTaxon = None
    recovery_factor: RecoveryFactor = 0.5
    first_year: int | None = Field(
        None, ge=1500, description="The first year to estimate. Earlier data are left out. Default: that of the data."
    )
    last_year: int | None = Field(None, le=2300, description="The last year to estimate. Default: that of the data.")
    max_iter: int = Field(400_000, ge=2, description="Extension stops short of this many iterations a chain.")

    shown_in_advice = ("taxon", "pbr_r_max", "recovery_factor", "struck_and_lost", "multiplier")
    change_with_the_data = ("first_year", "last_year")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if not self.initial_depletion[0] < self.initial_depletion[1] <= 2:
            raise ValueError("initial_depletion needs a lowest value, then a higher one of at most 2.")
        lost = self.struck_and_lost
        if self.struck_and_lost_sd and self.struck_and_lost_sd**2 >= lost * (1 - lost) * min(lost, 1 - lost):
            raise ValueError(f"struck_and_lost_sd is too large for a struck_and_lost of {lost:g}.")
        return self


class ProjectionSettings(RuleSettings):
    risk_leaves_out = ("p_above_n50", "plan", "p_unfilled")


class PbrSettings(CountSettings):
    """Settings of `generic:pbr`. A stock's own column comes before any of them."""

    taxon: Literal["pinniped", "cetacean"] | None = Field(
        None, description="Sets the growth rate. Default: what the stock's name says, or else cetacean, with a warning."
    )
    pbr_r_max: PbrRateByTaxon = None
    recovery_factor: RecoveryFactor | None = Field(
        None, description="The recovery factor. Default: 0.5, with a caution."
    )

    shown_in_advice = ("taxon", "pbr_r_max", "recovery_factor", "multiplier")


class TrialSettings(Settings):
    """Settings of `generic:pbr-trials`."""

    taxon: Literal["pinniped", "cetacean"] = Field(
        "cetacean", description="Sets the growth rate, which is 0.12 for a pinniped and 0.04 for a cetacean."
    )
    survey_cv: float = Field(0.2, ge=0, le=3, description="The surveys' reported CV.")
    recovery_factors: list[RecoveryFactor] = Field(
        [1.0, 0.5], min_length=1, max_length=20, description="PBR is tested with each."
    )
    theta: float = Field(1, gt=0, le=20, description="Shape of density dependence, except in trials 7 and 8.")
    initial_depletion: float = Field(0.3, gt=0, le=2, description="The first year's abundance over K.")
    years: int = Field(100, ge=1, le=500, description="Years for which the rule is followed.")
    survey_every: int = Field(4, ge=1, description="Years from one survey to the next.")
    kill_cv: float = Field(0.3, ge=0, le=3, description="The CV of each year's kill around its limit.")
    replicates: int = Field(20_000, ge=100, le=100_000, description="Futures for each trial.")

    shown_in_advice = ("taxon",)
