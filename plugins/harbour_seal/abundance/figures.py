"""The paper's Figure 14: each region's surveys and trend, and the total."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from marmam.core import COLOURS, Figure, label_counts, panels, shared_legend
from marmam.plugins.harbour_seal.abundance.estimates import Estimates
from marmam.plugins.harbour_seal.abundance.inputs import AbundanceSettings
from marmam.plugins.harbour_seal.abundance.trends import TOTAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def trend_figures(
    settings: AbundanceSettings, found: Estimates, trends: pd.DataFrame, sensitivity: pd.DataFrame
) -> list[Figure]:
    draw, names = partial(_trends, settings, found, trends, sensitivity), list(found.regions.region.unique())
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
            size=(9, 1.2 + 2.5 * -(-len(names) // 2)),
        ),
    ]


def _trends(
    settings: AbundanceSettings,
    found: Estimates,
    trends: pd.DataFrame,
    sensitivity: pd.DataFrame,
    names: list[str],
    canvas: Canvas,
) -> None:
    both_periods = found.regions.year.min() < settings.p_change_year
    for axes, name in zip(panels(canvas, len(names), 2), names, strict=True):
        trend, surveys = trends[trends.region == name], found.regions[found.regions.region == name]
        axes.fill_between(trend.year, trend.lower, trend.upper, color=COLOURS[0], alpha=0.18, linewidth=0)
        axes.plot(trend.year, trend.estimate, color=COLOURS[0], label="Trend")
        for _, refit in sensitivity[sensitivity.region == name].groupby("density_factor"):
            label = f"Missed shoreline \u00b1{settings.density_change:.0%} as dense"
            axes.plot(refit.year, refit.estimate, ":", color=COLOURS[0], linewidth=1, label=label)
        if len(surveys):
            axes.vlines(surveys.year, surveys.lower, surveys.upper, color="black", linewidth=0.8)
            axes.scatter(surveys.year, surveys.estimate, 6 + 22 * surveys.coverage, "black", label="Survey", zorder=3)
        recent = surveys[surveys.year >= settings.p_change_year]
        if both_periods and len(recent):
            label = f"With the earlier p of {settings.p_early:g}"
            axes.plot(recent.year, recent.estimate * found.p / settings.p_early, "x", color=COLOURS[1], label=label)
        if name in settings.anchors:
            axes.plot(
                [settings.anchor_year], [settings.anchors[name]], "D", color=COLOURS[2], markersize=4, label="Anchor"
            )
        axes.set(title="" if name == TOTAL else name, xlabel="Year")
        axes.locator_params("x", integer=True, steps=[1, 2, 5, 10], nbins=7)
        label_counts(axes, "Seals")
    shared_legend(canvas)
