"""The paper's Figure 14, of each region's surveys and trend and the total; and its Figure 10, the map of sites."""

import math
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Canvas, Figure, label_counts, panels, shared_legend
from marmam.plugins.harbour_seal.abundance.estimates import Estimates
from marmam.plugins.harbour_seal.abundance.settings import AbundanceSettings
from marmam.plugins.harbour_seal.abundance.surveys import AbundanceContext
from marmam.plugins.harbour_seal.abundance.trends import TOTAL


def trend_figures(
    settings: AbundanceSettings,
    found: Estimates,
    trends: pd.DataFrame,
    sensitivity: pd.DataFrame,
    periods: pd.DataFrame,
) -> list[Figure]:
    draw = partial(_trends, settings, found, trends, sensitivity, periods)
    names = list(found.regions.region.unique())
    caption = "Bands and bars are 95% intervals. Larger points covered more shoreline, and weigh more."
    return [
        Figure(
            "total", "All regions", partial(draw, [TOTAL]), "The sum of the regions' trends, with its 95% interval."
        ),
        Figure(
            "trends",
            "Regional surveys and trends",
            partial(draw, names),
            caption,
            size=(9, 1.2 + 2.5 * math.ceil(len(names) / 2)),
        ),
    ]


def _trends(
    settings: AbundanceSettings,
    found: Estimates,
    trends: pd.DataFrame,
    sensitivity: pd.DataFrame,
    periods: pd.DataFrame,
    names: list[str],
    canvas: Canvas,
) -> None:
    both_periods = found.regions.year.min() < settings.p_change_year
    for axes, name in zip(panels(canvas, len(names), 2), names, strict=True):
        trend = trends[trends.region == name]
        surveys = found.regions[found.regions.region == name]
        axes.fill_between(trend.year, trend.lower, trend.upper, color=COLOURS[0], alpha=0.18, linewidth=0)
        axes.plot(trend.year, trend.estimate, color=COLOURS[0], label="Trend")
        for _, refit in sensitivity[sensitivity.region == name].groupby("density_factor"):
            label = f"Missed shoreline \u00b1{settings.density_change:.0%} as dense"
            axes.plot(refit.year, refit.estimate, ":", color=COLOURS[0], linewidth=1, label=label)
        if len(surveys):
            axes.vlines(surveys.year, surveys.lower, surveys.upper, color="black", linewidth=0.8)
            axes.scatter(surveys.year, surveys.estimate, 6 + 22 * surveys.coverage, "black", label="Survey", zorder=3)
        if name == TOTAL and len(periods):
            middle = (periods.first_year + periods.last_year) / 2
            axes.hlines(periods.estimate, periods.first_year, periods.last_year, color="black", label="Summed surveys")
            axes.vlines(middle, periods.lower, periods.upper, color="black", linewidth=0.8)
        recent = surveys[surveys.year >= settings.p_change_year]
        if both_periods and len(recent):
            label = f"With the earlier p of {settings.p_early:g}"
            axes.plot(recent.year, recent.estimate * found.p / settings.p_early, "x", color=COLOURS[1], label=label)
        if name in settings.anchors:
            axes.plot(
                [settings.anchor_year], [settings.anchors[name]], "D", color=COLOURS[2], markersize=4, label="Anchor"
            )
        axes.set(title="" if name == TOTAL else settings.region_names.get(name, name), xlabel="Year")
        axes.locator_params("x", integer=True, steps=[1, 2, 5, 10], nbins=7)
        label_counts(axes, "Seals")
    shared_legend(canvas)


def site_map(context: AbundanceContext, found: Estimates) -> list[Figure]:
    """Map each subregion's latest counts, if they have positions."""
    counts = context.tables.get("counts")
    if counts is None or not {"latitude", "longitude"} <= set(counts):
        return []
    year = counts.date.dt.year
    latest = counts[year == year.groupby(counts.subregion).transform("max")]
    sites = latest.groupby(["subregion", "latitude", "longitude"], as_index=False)["count"].mean()
    if not sites["count"].any():
        return []
    assert found.subregions is not None
    sites["region"] = sites.subregion.map(found.subregions.groupby("subregion").region.first())
    caption = "Each subregion's latest counts, before any correction. A circle's area follows the seals counted."
    if unplaced := int(latest[["latitude", "longitude"]].isna().any(axis=1).sum()):
        caption += f" {unplaced} counts have no position, and are not shown."
    return [Figure("sites", "Haul-out sites", partial(_sites, sites), caption, size=(9, 6))]


def _sites(sites: pd.DataFrame, canvas: Canvas) -> None:
    axes = canvas.subplots()
    largest = sites["count"].max()
    first = sites.longitude.iloc[0]
    sites = sites.assign(longitude=(sites.longitude - first + 180) % 360 - 180 + first)  # across the date line
    for number, (region, own) in enumerate(sites.groupby("region")):
        colour = COLOURS[number % len(COLOURS)]
        axes.scatter(own.longitude, own.latitude, 400 * own["count"] / largest, colour, alpha=0.5, linewidths=0)
        axes.scatter([], [], 40, colour, alpha=0.5, linewidths=0, label=region)
    for seals in sorted({max(1.0, float(f"{largest * share:.1g}")) for share in (0.05, 0.5)}):
        axes.scatter([], [], 400 * seals / largest, "none", edgecolors="black", label=f"{seals:,.0f} seals")
    axes.set(xlabel="Longitude (degrees east)", ylabel="Latitude (degrees north)")
    axes.set_aspect(1 / max(np.cos(np.radians(sites.latitude.mean())), 0.05), adjustable="datalim")
    shared_legend(canvas)
