"""The harp seal's settings: those of the stock, of each estimator, and of a projection."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from marmam.core import USUAL_R_MAX, AdultShareSettings, PbrRate, Positive, RecoveryFactor, Settings
from marmam.jags import TunedJagsSettings


def _ordered[T: (int, float)](pair: tuple[T, T]) -> tuple[T, T]:
    if pair[0] > pair[1]:
        raise ValueError("Give the smaller number first")
    return pair


Share = Annotated[float, Field(ge=0, le=1)]
Recovered = Annotated[float, Field(gt=0, le=1)]
Animals = Annotated[float, Field(ge=0)]
Range = Annotated[tuple[Animals, Animals], AfterValidator(_ordered)]
_ICE_CURVES = {"forecast": ("ice_midpoint_year", "ice_noise"), "decline": ("ice_baseline_year", "ice_free_year")}


class StockSettings(Settings):
    """The settings that the two estimators share."""

    formulation: Literal["revised", "previous"] = Field(
        "revised",
        description="revised: estimate pup mortality, fix adult mortality, and use the environment. "
        "previous: estimate adult mortality, with pup mortality a multiple of it.",
    )
    adult_mortality: float = Field(0.03, ge=0, le=1, description="M, the yearly rate from age 1, when revised.")
    mortality_ratio: Positive = Field(3, description="Pup mortality over adult mortality, when previous.")
    theta: float = Field(
        2.4, gt=0, le=20, description="The larger theta is, the nearer to K the stock comes before crowding tells."
    )
    max_pregnancy: float = Field(0.88, gt=0, lt=1, description="The 8+ pregnancy rate at low density.")
    climate_slope: float | None = Field(
        None,
        ge=-5,
        le=5,
        description="With a climate table, environment is exp(slope x its index). Default: estimated.",
    )
    pregnancy_density: Literal["last-year", "same-year"] = Field(
        "last-year", description="The abundance that a year's 8+ pregnancy rate responds to."
    )
    shift_pregnancy: bool = Field(
        True, description="Apply each class's pregnancy rate to the age below it, as the legacy R model does."
    )
    min_sample: int = Field(50, ge=1, description="Observed pregnancy rates are used from this sample size up.")
    smoother_spans: tuple[Recovered, Recovered, Recovered, Recovered, Recovered] = Field(
        (0.75, 0.8, 0.95, 0.95, 0.95), description="The smoother's nearest-neighbour fraction for classes 4 to 8+."
    )
    smoother: Literal["interpolated", "exact"] = Field(
        "interpolated", description="interpolated between a few fits, as R's locfit is by default; or exact."
    )
    modern_hunt_year: int = Field(1983, description="The first year after the whitecoat hunt.")
    pups_recovered_early: Recovered = Field(
        0.99, description="The share of pups killed in Canada that were landed, before modern_hunt_year."
    )
    pups_recovered: Recovered = Field(
        0.95, description="The share of pups killed in Canada that were landed, from modern_hunt_year on."
    )
    older_recovered_early: Recovered = Field(
        0.6, description="The share of older seals killed that were landed, before modern_hunt_year."
    )
    older_recovered: Recovered = Field(
        0.5, description="The share of older seals killed that were landed, from modern_hunt_year on."
    )
    greenland_recovered: Recovered = Field(0.5, description="Share of seals killed in Greenland that is reported.")
    arctic_recovered: Recovered = Field(0.5, description="Share of seals killed in the Arctic that is reported.")
    arctic_pup_share: Share = Field(0.034, description="Share of pups in the Arctic catch.")
    gulf_threshold: float = Field(-0.3, ge=-1, le=0, description="Ice anomaly below which Gulf pups die.")
    front_threshold: float = Field(-0.5, ge=-1, le=0, description="Ice anomaly below which pups at the Front die.")
    gulf_share: Share = Field(0.3, description="Share of pups born in the Gulf.")
    ice_baseline: Annotated[tuple[int, int], AfterValidator(_ordered)] = Field(
        (1969, 2000), description="The years whose mean ice cover anomalies are measured from."
    )
    r_max: PbrRate = USUAL_R_MAX["pinniped"]
    recovery_factor: RecoveryFactor = 1.0

    shown_in_advice = ("formulation", "r_max", "recovery_factor")

    @model_validator(mode="after")
    def _suit_the_formulation(self) -> Self:
        unused = ("adult_mortality", "climate_slope") if self.formulation == "previous" else ("mortality_ratio",)
        for name in unused:
            if getattr(self, name) != StockSettings.model_fields[name].default:
                raise ValueError(f"{name} has no part in the {self.formulation} formulation.")
        return self


class LeastSquaresSettings(StockSettings):
    """Settings of `harp-seal:least-squares`."""

    replicates: int = Field(10_000, ge=10, le=100_000, description="Monte Carlo replicates.")
    pregnancy_correlation: Share = Field(0.85, description="Correlation of the classes' redrawn rates in a year.")
    pregnancy_draws: Literal["shared", "yearly"] = Field(
        "shared",
        description="shared: a replicate's pregnancy rates are high or low in all years together. yearly: each "
        "year's are drawn apart, which makes the intervals too narrow.",
    )
    pup_variance: Literal["across-surveys", "own"] = Field(
        "across-surveys",
        description="What weights each pup survey: the variance across all the surveys, or its own standard error.",
    )
    pup_mortality_bounds: Range | None = Field(
        None,
        description="The lowest and highest pup mortality, M0, that the fit may reach. By default they are 0 and 3.",
    )
    carrying_capacity_bounds: Range | None = Field(
        None,
        description="The lowest and highest K that the fit may reach. By default they are the largest pup survey and "
        "200 times that.",
    )
    pregnancy_years: Literal["well-sampled", "all"] = Field(
        "well-sampled", description="The 8+ rates that are fitted: those with min_sample females, or smoothed ones too."
    )
    pregnancy_variance: Literal["across-years", "binomial"] = Field(
        "across-years",
        description="What weights each 8+ rate: their variance across years, or its own sampling variance.",
    )
    max_failed: Share = Field(0.05, description="Converged means that no greater share of replicates failed.")

    convergence_ceilings = ("max_failed",)

    @model_validator(mode="after")
    def _leave_room(self) -> Self:
        for name in ("pup_mortality_bounds", "carrying_capacity_bounds"):
            bounds = getattr(self, name)
            if bounds and bounds[0] == bounds[1]:
                raise ValueError(f"{name} must be two different numbers.")
        return self


class BayesSettings(StockSettings, TunedJagsSettings):
    """Settings of `harp-seal:bayes`. A lognormal prior is its median and the sd of its log."""

    alpha_prior: tuple[Positive, Positive] = Field(
        (1, 2),
        description="The median and log sd of the lognormal prior of alpha, which scales the first year's numbers at "
        "age.",
    )
    pup_mortality_prior: tuple[Positive, Positive] = Field(
        (0.18, 1),
        description="The median and log sd of the lognormal prior of pup mortality, in the revised formulation.",
    )
    adult_mortality_prior: tuple[Positive, Positive] = Field(
        (0.06, 1),
        description="The median and log sd of the lognormal prior of adult mortality, in the previous formulation.",
    )
    carrying_capacity_prior: tuple[Positive, Positive] = Field(
        (1e7, 1), description="The median and log sd of the lognormal prior of K."
    )
    climate_slope_prior: tuple[float, Positive] = Field(
        (0, 1), description="The mean and sd of the normal prior of a climate table's slope."
    )
    pup_cv_prior: tuple[Positive, Positive] = Field(
        (0.1, 1),
        description="The median and log sd of the lognormal prior of a CV that the surveys have besides their own.",
    )
    dispersion_prior: tuple[Positive, Positive] = Field(
        (0.05, 1.5),
        description="The median and log sd of the lognormal prior of how much the 8+ pregnancy rate varies from year "
        "to year. This is 1 / (a + b) of a beta-binomial.",
    )


class ProjectionSettings(AdultShareSettings):
    """Settings of `marmam project`. Quotas and catches count landed seals."""

    quota_step: Positive | None = Field(1000, description="The largest quota is a multiple of this.")
    replicates: int | None = Field(None, ge=100, le=100_000, description="Futures. Default: one for each draw.")
    greenland: Range = Field((45_000, 55_000), description="Range of the yearly Greenland catch.")
    arctic: Animals = Field(1000, description="The yearly Arctic catch.")
    bycatch: Range = Field((1000, 3000), description="Range of the yearly bycatch.")
    recent_years: int = Field(10, ge=1, description="The last years, from which pregnancy rates are drawn.")
    ice: Literal["forecast", "decline", "recent", "good"] | Annotated[tuple[Share, ...], Field(min_length=1)] = Field(
        "forecast",
        description="Without an ice table. forecast: the assessment's, for southern Labrador. decline: a loss of cover "
        "from ice_baseline_year to ice_free_year, which setting either of those selects. recent: the survival of one "
        "of the recent years, drawn afresh each year. good: no pup dies of poor ice. Or a list of pups' survivals, "
        "one of which is drawn each year.",
    )
    ice_midpoint_year: float = Field(
        2048.45, ge=1900, le=2300, description="The winter by which the forecast has lost half of its cover."
    )
    ice_noise: Share = Field(0.1, description="Yearly sd of the forecast's cover, as a share of the early cover.")
    ice_baseline_year: int = Field(2000, description="The year in which the decline starts.")
    ice_free_year: int = Field(2100, description="The year by which the decline has left 1% of the cover.")
    ice_threshold: Share = Field(0.7, description="Below this share of the baseline cover, survival equals the share.")
    outlook_year: int = Field(2100, le=2300, description="The last year of the long outlook.")
    outlook_quota: Animals = Field(60_000, description="The outlook's Canadian catch, at the first adult share.")

    risk_leaves_out = ("p_above_n50", "p_above_current")

    @field_validator("ice", mode="before")
    @classmethod
    def _read_survivals(cls, value: object) -> object:
        if isinstance(value, str) and "," in value:
            return [part.strip() for part in value.split(",")]
        if isinstance(value, int | float):
            return [value]
        return value

    @model_validator(mode="before")
    @classmethod
    def _follow_the_curve_given(cls, values: dict[str, object]) -> dict[str, object]:
        if any(name in values for name in _ICE_CURVES["decline"]):
            return {"ice": "decline", **values}
        return values

    @model_validator(mode="after")
    def _be_consistent(self) -> Self:
        for curve, names in _ICE_CURVES.items():
            changed = [name for name in names if getattr(self, name) != ProjectionSettings.model_fields[name].default]
            if changed and self.ice in _ICE_CURVES and self.ice != curve:
                raise ValueError(f"{changed[0]} shapes ice = {curve}, and has no part in ice = {self.ice}.")
        if self.ice_free_year <= self.ice_baseline_year:
            raise ValueError("ice_free_year must come after ice_baseline_year.")
        return self
