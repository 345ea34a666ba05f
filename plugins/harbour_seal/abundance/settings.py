"""The settings of `harbour-seal:abundance`."""

from typing import Annotated, Literal

from pydantic import Field

from marmam.core import USUAL_R_MAX, PbrRate, RecoveryFactor, Settings

Day = Annotated[float, Field(ge=1, le=366)]
Share = Annotated[float, Field(gt=0, le=1)]


class AbundanceSettings(Settings):
    """Settings of `harbour-seal:abundance`."""

    region_names: dict[str, str] = Field({}, description='Names to show for the regions\' codes: {HG = "Haida Gwaii"}.')
    pupping_peak: Day = Field(208, description="Day of the year by which half the pups are born.")
    pupping_peaks: dict[str, Day] = Field({"NMC": 161, "CMC": 161, "HG": 161}, description="Regions with another peak.")
    pupping_sd: float = Field(16.1, gt=0, description="Sd of birth dates, in days.")
    pups_per_seal: float = Field(0.25, ge=0, le=1, description="Pups born for each older seal. 0 corrects for none.")
    p: Share = Field(0.785, description="Proportion of seals hauled out during a survey.")
    p_se: float = Field(0.012, ge=0, le=0.5, description="The standard error of p.")
    p_change_year: int = Field(2015, description="Surveys before this year use p_early.")
    p_early: Share = Field(0.615, description="Proportion hauled out in earlier surveys.")
    p_early_cv: float = Field(0.042, ge=0, le=1, description="The CV of p_early.")
    rho: float = Field(0.02, ge=0, lt=1, description="Correlation in hauling out among a subregion's seals.")
    p_error: Literal["shared", "independent"] = Field(
        "shared",
        description="shared: the error in p is common to all subregions. independent: their variances simply add, "
        "as in the paper, which makes intervals too narrow.",
    )
    several_dates: Literal["add", "average"] | None = Field(
        None,
        description="For counts with no site, where a subregion has several dates in a year. add: they cover "
        "different parts. average: they are repeats.",
    )
    survey_years: int = Field(
        4, ge=1, description="Without a survey column, this many years can form one survey if no subregion recurs."
    )
    unsurveyed_cv: float = Field(0.2, ge=0, le=3, description="CV of the density assumed for an unsurveyed subregion.")
    density_change: float = Field(
        0.2, gt=0, lt=1, description="Trends are refitted with missed shoreline this much more and less dense."
    )
    anchors: dict[str, Annotated[float, Field(gt=0)]] = Field(
        {}, description="Regions' abundance in anchor_year, to start their trends."
    )
    anchor_year: int = Field(1965, ge=1700, description="The year of the anchors.")
    anchor_weight: Share = Field(0.5, description="The share of shoreline that an anchor counts as having covered.")
    trend_weights: Literal["sqrt-coverage", "coverage"] = Field(
        "sqrt-coverage", description="A survey's weight in its trend: the root of the share covered, or that share."
    )
    interval_multiplier: float = Field(
        1.96, ge=1, le=4, description="Standard errors from an estimate to each 95% limit, in the inputs and results."
    )
    basis_sizes: dict[str, Annotated[int, Field(ge=1, le=20)]] = Field(
        {},
        description="Regions' GAM basis sizes; 2 is a straight line and 1 a constant. Default: "
        "3, or 5 from ten points.",
    )
    year: int | None = Field(
        None, le=2300, description="The common year for the total. Default: that of the last survey."
    )
    periods: list[tuple[int, int]] = Field(
        [], description="Spans of years in which to add up the regions' latest surveys, as [[2003, 2008]]."
    )
    total_n_min: Literal["surveys", "trend"] = Field(
        "surveys",
        description="surveys: the total's N_min is no surer than the latest surveys, and a lone region's is its own. "
        "trend: it rests on the scatter about the trends alone.",
    )
    r_max: PbrRate = USUAL_R_MAX["pinniped"]
    recovery_factor: RecoveryFactor = Field(
        0.5, description="Recovery factor of the total, and of regions not listed below."
    )
    recovery_factors: dict[str, RecoveryFactor] = Field({}, description="Regions' own recovery factors.")

    shown_in_advice = ("r_max", "recovery_factor")
