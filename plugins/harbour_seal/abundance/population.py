"""The summed trends, as the host's checks and its advice document need them."""

import numpy as np

from marmam.core import DataTree, Population
from marmam.plugins.harbour_seal.abundance.estimates import estimate_abundance
from marmam.plugins.harbour_seal.abundance.results import trends_and_pbr
from marmam.plugins.harbour_seal.abundance.surveys import AbundanceContext
from marmam.plugins.harbour_seal.abundance.trends import TOTAL

_DRAWS = 1001


def describe(context: AbundanceContext, _: DataTree) -> Population:
    from scipy.special import ndtri

    found = estimate_abundance(context)
    trends, pbr, _basis = trends_and_pbr(context, found)
    year = context.settings.year or found.regions.year.max()
    total = trends[(trends.region == TOTAL) & (trends.year <= year)]
    limit = pbr.set_index("region").loc[TOTAL]
    # Evenly spaced quantiles stand for draws. The years' errors are not known apart, so they move together.
    quantiles = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    normal = quantiles[:, None] * context.settings.interval_multiplier / 1.96
    log_sd = np.sqrt(np.log1p(total.cv.to_numpy() ** 2))
    surveys = found.regions[found.regions.year <= year]
    # A single region is the whole stock.
    counted = "part" if surveys.region.nunique() > 1 else "estimate"
    return Population(
        years=total.year.to_numpy(),
        abundance=total.estimate.to_numpy() * np.exp(normal * log_sd),
        surveys=surveys.rename(columns={"region": "series", "estimate": counted})[["year", "series", "cv", counted]],
        n_min=limit.n_min,
        r_max=context.settings.r_max,
        recovery_factor=limit.recovery_factor,
        trend_known=False,
    )
