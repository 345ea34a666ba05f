"""The settings of the fit and of the projection."""

from typing import Literal, Self

from pydantic import Field, model_validator

from marmam.core import USUAL_R_MAX, NutsSettings, PbrRate, Positive, RecoveryFactor, RuleName, RuleSettings
from marmam.jags import JagsSettings


class BelugaSettings(NutsSettings, JagsSettings):
    engine: Literal["nuts", "jags"] = Field("nuts", description="JAGS runs the same model, but mixes far too slowly.")
    first_year: int = Field(1865, ge=1500, le=2300, description="The stock starts at carrying capacity in this year.")
    last_year: int | None = Field(
        None, le=2300, description="The last year to estimate. By default it is the last with an observation."
    )
    last_hunt_year: int = Field(1978, description="Nothing is hunted after this year.")
    settled_year: int = Field(
        1979,
        description="Hazards have made their lasting rise by this year. Yearly effects and covariates start in it.",
    )
    xi: float = Field(
        0.5, ge=0, le=1, description="How late and sudden the lasting rise in hazards was. Higher is later."
    )
    age_classes: list[int] | None = Field(
        None, description="Each class's first age. Default: the carcass table's classes, or else the paper's."
    )
    adult_age: int = Field(8, ge=2, description="The first age of the first adult class.")
    class_ages: Literal["median", "midpoint"] = Field(
        "median",
        description="The age that stands for each class. median: that of its whole ages, with 0.1 for calves. "
        "midpoint: its first age plus half its width.",
    )
    priors: dict[str, tuple[float, float] | str] = Field(
        {},
        description="Priors in place of the paper's, by parameter: a mean and an sd, as {theta = [0.2, 0.1]}, or a "
        'family, as {theta = "cauchy(0, 1)"}. {theta = "fixed(0.2)"} holds the parameter at that value.',
    )
    covariates: list[str] | None = Field(None, description="The columns of the covariates table to use. Default: all.")
    select_covariates: bool = Field(
        False, description="Refit, dropping the weakest covariate, until none has an 80% interval that holds 0."
    )
    dystocia_calf_share: float = Field(
        0.5, ge=0, le=1, description="The share of deaths in calving that leave a calf's carcass too."
    )
    initial_abundance_prior: tuple[float, float] = Field(
        (9.3, 0.3), description="Mean and sd of the log of abundance in the first year."
    )
    max_growth: float = Field(
        1.04, gt=1, lt=1.2, description="The factor by which a stock of 100 whales grew each year, before hazards rose."
    )
    max_growth_sd: float = Field(0.0025, gt=0, description="The sd of the prior of max_growth.")
    rise_ratio: float = Field(
        1.5, gt=0, description="The rise in log hazards that is independent of density, over the rise that is not."
    )
    recent_from: int = Field(2000, description="Current K holds covariates at their mean from this year on.")
    r_max: PbrRate = USUAL_R_MAX["cetacean"]
    recovery_factor: RecoveryFactor = 0.1
    simulated_remnant: tuple[float, float] = Field(
        (1000, 3000), description="`marmam simulate` draws hunts until one leaves this many whales in settled_year."
    )

    max_rhat: float = Field(1.05, gt=1, description="Converged means every R-hat is below this.")
    min_ess: int = Field(500, ge=1, description="Converged means every bulk and tail ESS is at least this.")

    shown_in_advice = ("r_max", "recovery_factor")
    change_with_the_data = ("last_year",)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.settled_year <= self.first_year:
            raise ValueError(f"settled_year ({self.settled_year}) must come after first_year ({self.first_year}).")
        if self.last_hunt_year <= self.first_year:
            raise ValueError("last_hunt_year must come after first_year. For no hunt, give catches of 0.")
        if self.initial_abundance_prior[1] <= 0:
            raise ValueError("initial_abundance_prior needs an sd above 0.")
        if self.engine == "nuts" and (self.thin or self.recipe):
            raise ValueError("thin, r_seed and r2jags_version apply only with engine = jags.")
        return self


class ProjectionSettings(RuleSettings):
    rule: RuleName | None = Field(None, description="The harvest rule. With none, there are only scenarios.")
    scenario_years: int = Field(100, ge=1, le=500, description="Years of each scenario. With no rule, years sets this.")
    generation_time: float | None = Field(28, gt=0, le=100, description="In years, for dfo-2025 and the decline.")
    quota_step: Positive | None = Field(1, description="The largest quota is a multiple of this.")
    resample_from: int = Field(2010, description="A future year takes the covariates of a year from this one on.")
    effects_from: int | None = Field(
        None,
        description="A future year takes the unexplained changes in hazards of a year from this one on. Default: the "
        "first year that has them, which is 1979 for the St. Lawrence.",
    )
    warming_covariate: str = Field("temperature", description="The covariate that the warming scenarios raise.")
    generation: int = Field(28, ge=1, description="Years over which the growth rate r is measured.")
    quasi_extinction: float = Field(50, ge=0, description="This many whales, or fewer, is quasi-extinction.")

    @model_validator(mode="before")
    @classmethod
    def _span_the_scenarios(cls, values: dict[str, object]) -> dict[str, object]:
        if values.get("years") and not values.get("rule"):
            return {"scenario_years": values["years"], **values}
        return values
