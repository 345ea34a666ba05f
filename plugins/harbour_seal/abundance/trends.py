"""Each region's trend, and their sum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core import InputError
from marmam.plugins.harbour_seal.abundance.estimates import lognormal_limits
from marmam.plugins.harbour_seal.abundance.gam import fit_gam
from marmam.plugins.harbour_seal.abundance.surveys import AbundanceContext

TOTAL = "total"
_FEW_SURVEYS = 3
_YEARS_SAFELY_PROJECTED = 5
_SHAPES = {1: "a constant", 2: "a steady rate of change", 3: "the simplest curve"}


def fit_trends(context: AbundanceContext, regions: pd.DataFrame, year: int) -> pd.DataFrame:
    """Return `region, year, estimate, cv, lower, upper`. The total covers the years that all regions do."""
    trends = [_trend(context, str(name), rows, year) for name, rows in regions.groupby("region")]
    every = pd.concat(trends).assign(variance=lambda rows: (rows.estimate * rows.cv) ** 2).groupby("year")
    total = every[["estimate", "variance"]].sum()[every.size() == len(trends)].reset_index()
    total = total.assign(region=TOTAL, cv=np.sqrt(total.variance) / total.estimate)
    total = total.assign(**lognormal_limits(context, total.estimate, total.cv))
    return pd.concat([*trends, total[trends[0].columns]], ignore_index=True)


def _trend(context: AbundanceContext, region: str, surveys: pd.DataFrame, year: int) -> pd.DataFrame:
    settings = context.settings
    points = surveys[["year", "estimate", "coverage"]].to_numpy(dtype=float)
    if region in settings.anchors:
        if settings.anchor_year >= surveys.year.min():
            raise InputError(
                f"anchor_year is {settings.anchor_year}, but {region} was surveyed in {surveys.year.min()}."
            )
        points = np.vstack([[settings.anchor_year, settings.anchors[region], settings.anchor_weight], points])
    x, y, coverage = points.T
    weights = np.sqrt(coverage) if settings.trend_weights == "sqrt-coverage" else coverage
    usual_size = 5 if x.size >= 10 else 3
    asked = settings.basis_sizes.get(region, usual_size)
    size = max(1, min(asked, x.size - 1))  # a point must be left over to measure the scatter
    few = len(surveys) <= _FEW_SURVEYS
    if few or (size < asked):
        shape = _SHAPES.get(size, f"a curve of basis size {size}")
        counted = "1 survey" if len(surveys) == 1 else f"{len(surveys)} surveys"
        context.warn(f"{region} has only {counted}, so its trend is {shape}, and is poorly known.")
    if year - x.max() > _YEARS_SAFELY_PROJECTED:
        context.warn(f"{region} was last surveyed in {x.max():.0f}, so its value for {year} is a long extrapolation.")

    gam = fit_gam(x, y, weights, size)
    # A few points can lie on the curve by chance. Their own errors say how much scatter there must be.
    stated = float((weights[-len(surveys) :] * surveys.cv**2 * surveys.estimate).mean())
    least_dispersion = stated if few else stated / 10
    gam = replace(gam, dispersion=max(gam.dispersion, least_dispersion))
    years = np.arange(min(x.min(), year), max(x.max(), year) + 1)
    estimate, se = gam.predict(years)
    factor = np.exp(settings.interval_multiplier * se)
    limits = {"lower": estimate / factor, "upper": estimate * factor}
    return pd.DataFrame({"region": region, "year": years.astype(int), "estimate": estimate, "cv": se, **limits})
