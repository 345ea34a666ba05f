"""The settings of the fit and of the projection."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from marmam.core import Positive, RuleSettings, Settings
from marmam.jags import TunedJagsSettings

# The default growth rates of Wade (1998), and a process sd that is a judgement.
TAXA = {"pinniped": (0.12, 0.05), "cetacean": (0.04, 0.02)}
Lognormal = tuple[Positive, Positive]


class ProductionSettings(TunedJagsSettings):
    taxon: Literal["pinniped", "cetacean"] | None = Field(
        None, description="Sets the defaults that depend on life history. Default: pinniped, with a warning."
    )
    r_max_prior: Lognormal | None = Field(
        None, description="Lognormal prior of r_max: median, log sd. Default: 0.12 or 0.04, and 0.4."
    )
    theta_prior: Lognormal = Field((2.39, 0.5), description="Lognormal prior of theta: median, log sd.")
    k_prior: Lognormal | None = Field(
        None, description="Lognormal prior of K. Default: the largest survey plus half of all catches, and 1."
    )
    process_sd_prior: Lognormal | None = Field(
        None, description="Lognormal prior of the yearly process sd. Default: 0.05 or 0.02, and 0.5."
    )
    extra_cv_prior: Lognormal = Field(
        (0.05, 0.75), description="Lognormal prior of a CV that every survey has besides its own."
    )
    initial_depletion: tuple[Positive, Positive] = Field(
        (0.01, 1), description="Uniform prior of the first year's abundance over K: lowest, highest."
    )
    indices: list[str] | None = Field(
        None, description="The series that are indices, and not absolute abundance. Default: as the column type says."
    )
    struck_and_lost: float = Field(0, ge=0, lt=1, description="The share of animals killed that are not landed.")
    struck_and_lost_sd: float = Field(0, ge=0, description="Its uncertainty, as the sd of a beta prior.")
    pbr_r_max: float | None = Field(None, gt=0, lt=1, description="r_max for PBR. Default: 0.12 or 0.04.")
    recovery_factor: float = Field(0.5, gt=0, le=1, description="Recovery factor, for PBR.")
    last_year: int | None = Field(None, le=2300, description="The last year to estimate. Default: that of the data.")
    iter: int = Field(4000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    max_iter: int = Field(400_000, ge=2, description="Extension stops short of this many iterations a chain.")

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


class TrialSettings(Settings):
    """Settings of `generic:pbr-trials`."""

    taxon: Literal["pinniped", "cetacean"] = Field("cetacean", description="Sets the growth rate: 0.12 or 0.04.")
    survey_cv: float = Field(0.2, ge=0, le=3, description="The surveys' reported CV.")
    recovery_factors: list[Annotated[float, Field(gt=0, le=1)]] = Field(
        [1.0, 0.5], min_length=1, max_length=20, description="PBR is tested with each."
    )
    theta: float = Field(1, gt=0, le=20, description="Shape of density dependence, except in trials 7 and 8.")
    initial_depletion: float = Field(0.3, gt=0, le=2, description="The first year's abundance over K.")
    years: int = Field(100, ge=1, le=500, description="Years for which the rule is followed.")
    survey_every: int = Field(4, ge=1, description="Years from one survey to the next.")
    kill_cv: float = Field(0.3, ge=0, le=3, description="The CV of each year's kill around its limit.")
    replicates: int = Field(20_000, ge=100, le=100_000, description="Futures for each trial.")
