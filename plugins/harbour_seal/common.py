"""What the four models share: the bundled data, and the columns that pass from one to the next."""

from pathlib import Path

import numpy as np
import pandas as pd

from marmam.core import YEAR, Column, Context, IntArray, Settings, estimate_columns

DATA = Path(__file__).with_name("data")
CITATION = (
    "Tucker, Majewski, Nordstrom, Trzcinski and Doniol-Valcroze 2025. DFO Can. Sci. Advis. Sec. Res. Doc. 2025/069."
)

REGION = Column("region", "text")
SUBREGION = Column("subregion", "text", aliases=["sous-region"])
POSITION = [
    Column("latitude", "number", minimum=-90, maximum=90, aliases=["lat"]),
    Column("longitude", "number", minimum=-180, maximum=360, aliases=["lon", "long", "lng"]),
]

# A series of estimates. The paper's Table 9 has these columns.
SERIES = [
    REGION,
    YEAR,
    *estimate_columns(aliases=["n_total", "abundance"], complete=False),
    Column("coverage", "number", required=False, positive=True, maximum=1),
    Column("shoreline_km", "number", unit="km", required=False, positive=True),
    Column("km_missed", "number", unit="km", required=False, minimum=0),
    Column("n_added", "number", required=False, minimum=0),
    Column("count", "number", required=False, blanks=True, minimum=0),
    Column("n_surveyed", "number", required=False, blanks=True, minimum=0),
]


def shoreline_covered[S: Settings](context: Context[S], name: str) -> pd.Series:
    """Return the share of shoreline that each of a series' surveys covered, which weights it."""
    table = context.tables[name]
    if "coverage" in table:
        return table.coverage
    if "km_missed" not in table or "shoreline_km" not in table:
        context.warn(
            f"{context.files[name].name} has no coverage, nor km_missed and shoreline_km, so all "
            "surveys weigh the same."
        )
        return pd.Series(1.0, table.index)
    faults = []
    for row in table[table.km_missed >= table.shoreline_km].itertuples():
        problem = f"{row.km_missed:g} km missed leaves none of the {row.shoreline_km:g} km of shoreline."
        faults.append((row.Index, "km_missed", problem))
    context.refuse(name, faults)
    return 1 - table.km_missed / table.shoreline_km


def beta_binomial(rng: np.random.Generator, seals: IntArray | pd.Series, p: float, rho: float) -> IntArray:
    """Draw how many of each group of `seals` are hauled out, when all share one chance that varies about `p`."""
    if rho <= 0:
        return rng.binomial(seals, p)
    concentration = 1 / rho - 1
    return rng.binomial(seals, rng.beta(p * concentration, (1 - p) * concentration))
