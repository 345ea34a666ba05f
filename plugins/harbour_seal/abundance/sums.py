"""The sums behind each region's estimates, as in the paper's Tables 7 and 9."""

import numpy as np
import pandas as pd

from marmam.core import Table
from marmam.plugins.harbour_seal.abundance.trends import TOTAL

_ADDED_UP = ["shoreline_km", "count", "n_surveyed", "km_missed", "n_added"]


def survey_sums(regions: pd.DataFrame) -> Table:
    """Return every survey of every region, from the count to the estimate (Table 9)."""
    sums = regions[["region", "year", *_ADDED_UP, "estimate", "lower", "upper"]].copy()
    sums.insert(sums.columns.get_loc("n_added"), "percent_missed", 100 * sums.km_missed / sums.shoreline_km)
    sums["percent_added"] = 100 * sums.n_added / sums.estimate
    caption = (
        "n_surveyed adds unborn pups and seals at sea to the count. n_added is for the shoreline missed, and "
        "percent_added is its part of the estimate. A cell is empty where a regional estimate came without it."
    )
    return Table("survey_sums", "From counts to each region's estimates", sums, caption, "fit")


def latest_sums(latest: pd.DataFrame, total: pd.DataFrame, trends_now: pd.DataFrame) -> Table:
    """Return each region's latest survey, and the coast's, beside the trend in the common year (Table 7)."""
    coast = total.assign(**latest[_ADDED_UP].sum(skipna=False))
    sums = pd.concat([latest, coast], ignore_index=True)[["region", "year", *_ADDED_UP, "estimate", "lower", "upper"]]
    trend = trends_now.loc[sums.region]
    sums["trend"] = trend.estimate.to_numpy()
    sums["trend_lower"] = trend.lower.to_numpy()
    sums["trend_upper"] = trend.upper.to_numpy()
    sums["seals_per_km"] = np.divide(sums.trend, sums.shoreline_km)
    caption = (
        f"The row {TOTAL} adds up the regions' latest surveys. trend is abundance in {trend.year.iloc[0]}, and "
        "seals_per_km is that over the whole shoreline."
    )
    return Table("latest_sums", "The latest surveys, with density", sums, caption, "fit")
