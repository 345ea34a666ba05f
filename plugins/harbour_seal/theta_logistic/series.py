"""The table and settings of `harbour-seal:theta-logistic`, and the series that are fitted."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from marmam.core import Array, Context, InputError, InputTable
from marmam.jags import JagsSettings
from marmam.plugins.harbour_seal.common import SERIES, check_names, shoreline_covered

TABLE = InputTable(
    "series",
    "Abundance by region and year, with the coverage that weights it. An abundance run will do.",
    SERIES,
    unique=["region", "year"],
)
_FEWEST_SURVEYS = 6

Positive = Annotated[float, Field(gt=0)]


class ThetaLogisticSettings(JagsSettings):
    """Settings of `harbour-seal:theta-logistic`."""

    region: str | None = Field(None, description="Fit only this region.")
    start_year: int | None = Field(
        None, ge=1700, description="The year of n_init. Default: the one before the first survey."
    )
    state_space: bool = Field(True, description="Fit the JAGS state-space model too.")
    r_max_prior: tuple[Positive, Positive] = Field((0.12, 0.5), description="Lognormal prior of r_max: median, log sd.")
    theta_prior: tuple[Positive, Positive] = Field((2.4, 1), description="Lognormal prior of theta: median, log sd.")
    size_prior_sd: Positive = Field(
        1, description="Log sd of the priors of n_init and K, around the first and largest surveys."
    )
    process_sd_prior: tuple[Positive, Positive] = Field(
        (0.05, 0.5), description="Lognormal prior of yearly process error."
    )
    survey_sd_prior: tuple[Positive, Positive] = Field(
        (0.1, 0.5), description="Lognormal prior of a full survey's log sd."
    )
    iter: int = Field(20_000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    max_iter: int = Field(400_000, ge=2, description="Extension stops short of this many iterations a chain.")


@dataclass(frozen=True)
class Series:
    """One region's surveys. `rows` index `years`."""

    region: str
    years: Any
    rows: Any
    estimate: Array
    weight: Array


def read_series(context: Context[ThetaLogisticSettings]) -> list[Series]:
    settings = context.settings
    table = context.tables["series"].assign(weight=shoreline_covered(context, "series")).sort_values("year")
    if settings.region is not None:
        check_names("region", [settings.region], table.region)
        table = table[table.region == settings.region]
    found = []
    for region, rows in table.groupby("region"):
        if len(rows) < _FEWEST_SURVEYS:
            context.warn(
                f"{region} was left out: four parameters need {_FEWEST_SURVEYS} surveys, and it has {len(rows)}."
            )
            continue
        start = rows.year.min() - 1 if settings.start_year is None else settings.start_year
        if start > rows.year.min():
            raise InputError(f"start_year is {start}, but {region} was surveyed in {rows.year.min()}.")
        years = np.arange(start, rows.year.max() + 1)
        found.append(
            Series(region, years, rows.year.to_numpy() - start, rows.estimate.to_numpy(), rows.weight.to_numpy())
        )
    if not found:
        raise context.fault("series", f"no region has the {_FEWEST_SURVEYS} surveys that four parameters need.")
    return found
