"""The settings of `harbour-seal:theta-logistic`."""

from pydantic import Field

from marmam.core import USUAL_R_MAX, Positive
from marmam.jags import JagsSettings


class ThetaLogisticSettings(JagsSettings):
    """Settings of `harbour-seal:theta-logistic`."""

    region: str | None = Field(None, description="Fit only this region.")
    start_year: int | None = Field(
        None, ge=1700, description="The year of n_init. Default: the one before the first survey."
    )
    last_year: int | None = Field(None, le=2300, description="The last year to estimate. Default: each last survey's.")
    state_space: bool = Field(True, description="Fit the JAGS state-space model too.")
    r_max_prior: tuple[Positive, Positive] = Field(
        (USUAL_R_MAX["pinniped"], 0.5),
        description="The median and log sd of the lognormal prior of the greatest growth rate.",
    )
    theta_prior: tuple[Positive, Positive] = Field(
        (2.4, 1),
        description="The median and log sd of the lognormal prior of theta. The larger theta is, the nearer to K the "
        "stock comes before its growth slows.",
    )
    size_prior_sd: Positive = Field(
        1, description="Log sd of the priors of n_init and K, around the first and largest surveys."
    )
    process_sd_prior: tuple[Positive, Positive] = Field(
        (0.05, 0.5), description="The median and log sd of the lognormal prior of the yearly process sd."
    )
    survey_sd_prior: tuple[Positive, Positive] = Field(
        (0.1, 0.5),
        description="The median and log sd of the lognormal prior of the error of a survey of the whole shoreline.",
    )
    iter: int = Field(20_000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    max_iter: int = Field(400_000, ge=2, description="Extension stops short of this many iterations a chain.")

    change_with_the_data = ("region", "start_year", "last_year")
