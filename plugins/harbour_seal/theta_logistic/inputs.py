"""The table of `harbour-seal:theta-logistic`, and the series that are fitted."""

from dataclasses import dataclass

import numpy as np

from marmam.core import Array, Context, InputError, InputTable, IntArray, check_names
from marmam.plugins.harbour_seal.common import SERIES, shoreline_covered
from marmam.plugins.harbour_seal.theta_logistic.settings import ThetaLogisticSettings

TABLE = InputTable(
    "series",
    "Abundance by region and year, with the coverage that weights it. An abundance run will do.",
    SERIES,
    unique=["region", "year"],
)
_FEWEST_SURVEYS = 6


@dataclass(frozen=True)
class Series:
    """One region's surveys. `rows` index `years`."""

    region: str
    years: IntArray
    rows: IntArray
    estimate: Array
    weight: Array


def read_series(context: Context[ThetaLogisticSettings]) -> list[Series]:
    settings = context.settings
    table = context.tables["series"].assign(weight=shoreline_covered(context, "series")).sort_values("year")
    if settings.region is not None:
        check_names("region", [settings.region], table.region, "region")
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
        end = rows.year.max()
        if settings.last_year is not None:
            end = max(end, settings.last_year)
        years = np.arange(start, end + 1)
        found.append(
            Series(region, years, rows.year.to_numpy() - start, rows.estimate.to_numpy(), rows.weight.to_numpy())
        )
    if not found:
        raise context.fault("series", f"no region has the {_FEWEST_SURVEYS} surveys that four parameters need.")
    if len(found) == 1:
        context.resolved(start_year=int(found[0].years[0]), last_year=int(found[0].years[-1]), region=found[0].region)
    return found
