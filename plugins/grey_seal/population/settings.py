"""The settings of `grey-seal:population`, and of its projection."""

from typing import Annotated, Literal

from pydantic import Field

from marmam.core import AdultShareSettings, Positive
from marmam.jags import JagsSettings, StockSettings

Survival = tuple[Annotated[float, Field(gt=0, lt=1)], Annotated[float, Field(gt=0, le=0.05)]]


class PopulationSettings(JagsSettings, StockSettings):
    """Settings of `grey-seal:population`."""

    density: Literal["older", "pups"] = Field(
        "older",
        description="What crowds the young: the seals of age 1 and over, or the other pups that are left after the "
        "hunt.",
    )
    last_year: int | None = Field(
        None, le=2300, description="The last year to estimate. Default: the last with a survey or with removals."
    )
    female_survival: Survival = Field(
        (0.976, 0.001), description="Mean and sd of the prior of older females' survival."
    )
    male_survival: Survival = Field((0.943, 0.003), description="Mean and sd of the prior of older males' survival.")
    theta_prior: tuple[Positive, Positive] = Field((2, 1), description="Shape and rate of the gamma prior of theta.")
    half_survival_prior: tuple[Positive, Positive] | None = Field(
        None,
        description="Median and log sd of the lognormal prior of D. Default: five times the largest survey, or that "
        "survey itself if density is pups, with a log sd of 1.",
    )
    first_abundance_prior: tuple[Positive, Positive] | None = Field(
        None,
        description="Median and log sd of the lognormal prior of N0. Default: five times the first survey, with a log "
        "sd of 2.",
    )
    extra_sd_scale: Positive = Field(0.2, description="Scale of the half-normal prior of the surveys' extra log sd.")
    first_growth: float = Field(
        1.12, ge=1, le=1.3, description="The first year's ages are those of a stock that grows by this factor a year."
    )
    ice_from: int = Field(2000, description="Future ice is drawn from the ice table's years, from this one on.")
    colonies: list[str] | None = Field(
        None, description="The colonies of the table pup_production that make up this herd. Default: all of them."
    )
    count_cv: Positive = Field(0.05, description="The CV of counting, which is added to the table pup_production's.")
    taxon: Literal["pinniped", "cetacean"] | None = Field("pinniped", description="Sets the growth rate that PBR uses.")

    iter: int = Field(160_000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    max_iter: int = Field(2_000_000, ge=2, description="Extension stops short of this many iterations a chain.")

    shown_in_advice = ("density", "pbr_r_max", "recovery_factor")
    change_with_the_data = ("last_year",)


class ProjectionSettings(AdultShareSettings):
    """Settings of `marmam project`. No seal is taken to be struck and lost."""

    years: int | None = Field(30, ge=1, le=500, description="Years over which the quota is taken.")
    quota_step: Positive | None = Field(100, description="The largest quota is a multiple of this.")
    replicates: int | None = Field(4000, ge=100, le=100_000, description="Futures for each quota.")
