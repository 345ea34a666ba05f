"""How much of each subregion and region a survey covered, as in the paper's Tables 5 and 6."""

import numpy as np
import pandas as pd

from marmam.core import Table

# The paper classed its surveys by eye, and gives these as the usual shares of its two classes.
_BROAD_ABOVE = 0.7
_SPOT_BELOW = 0.33


def coverage_classes(coverage: pd.DataFrame) -> Table:
    """Return the table that classes each survey by the share of shoreline that it covered.

    `coverage` has one row for each subregion and year, with its region, shoreline_km and km_surveyed.
    """
    table = coverage[["region", "year", "subregion", "shoreline_km", "km_surveyed"]].fillna({"km_surveyed": 0})
    table = table[table.shoreline_km > 0].sort_values(["region", "year", "subregion"])
    share = table.km_surveyed / table.shoreline_km
    table["share_surveyed"] = share
    table["class"] = np.select(
        [share == 0, share < _SPOT_BELOW, share <= _BROAD_ABOVE], ["not surveyed", "spot", "partial"], "broad"
    )
    by_region = table.groupby(["region", "year"])
    table["region_km"] = by_region.shoreline_km.transform("sum")
    table["region_km_surveyed"] = by_region.km_surveyed.transform("sum")
    table["region_share_surveyed"] = table.region_km_surveyed / table.region_km
    caption = (
        f"A broad survey covered over {_BROAD_ABOVE:.0%} of its subregion's shoreline, and a spot survey under "
        f"{_SPOT_BELOW:.0%}. The last three columns add up the subregions of that region and year."
    )
    surveyed = table[table.region_km_surveyed > 0]
    return Table("coverage_classes", "Coverage by subregion and region", surveyed, caption, "fit")
