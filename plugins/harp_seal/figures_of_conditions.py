"""What the seals met: the ice (the paper's Figure 8 and Appendix Figure 2), and the environment (Appendix Figure 3)."""

from functools import partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Axes, Canvas, Context, Figure, IntArray, panels, shared_legend
from marmam.plugins.harp_seal.history import environment
from marmam.plugins.harp_seal.ice import anomalies_to_plot
from marmam.plugins.harp_seal.process import Parameters
from marmam.plugins.harp_seal.settings import StockSettings
from marmam.plugins.harp_seal.stock import Stock


def conditions[S: StockSettings](context: Context[S], stock: Stock, parameters: Parameters) -> list[Figure]:
    found = []
    settings = stock.settings
    ice = anomalies_to_plot(context, stock.years[-1])
    if ice is not None:
        cover = 100 * (1 + ice)
        note = ""
        if "ice_cover" in context.tables:
            note = " The fit takes its ice survival from the table ice, which need not agree with this series."
        shares = f"{settings.gulf_share:.0%} and {1 - settings.gulf_share:.0%}"
        caption = f"The Gulf and the Front, weighted by their shares of the pups, {shares}.{note}"
        found.append(Figure("ice", "Ice cover", partial(_both_areas, cover, settings), caption, "fit", size=(9, 3.5)))
        caption = f"Pups die of poor ice in the years below the threshold.{note}"
        found.append(Figure("ice-by-area", "Ice cover by area", partial(_by_area, cover, settings), caption, "fit"))
    if stock.environment is not None or stock.climate is not None:
        caption = "In a year above 1 the stock is less crowded than its size suggests, and more females are pregnant."
        if stock.climate is not None:
            caption += " These are medians, from the climate index and its slope."
        draw = partial(_environment, stock.years, np.median(environment(stock, parameters), axis=1))
        found.append(Figure("environment", "The environmental index", draw, caption, "fit", size=(9, 3.5)))
    return found


def _cover(axes: Axes, cover: pd.Series, title: str) -> None:
    slope, intercept = np.polyfit(cover.index, cover, 1)
    axes.bar(cover.index, cover, color=COLOURS[5], label="Cover")
    axes.plot(cover.index, intercept + slope * cover.index, color="black", linewidth=1, label="Trend")
    axes.set(title=f"{title}: {10 * slope:+.0f} points a decade", ylabel="Cover (% of baseline)")


def _both_areas(cover: pd.DataFrame, settings: StockSettings, canvas: Canvas) -> None:
    axes = canvas.subplots()
    _cover(axes, settings.gulf_share * cover.gulf + (1 - settings.gulf_share) * cover.front, "Both areas")
    axes.set_xlabel("Year")
    shared_legend(canvas)


def _by_area(cover: pd.DataFrame, settings: StockSettings, canvas: Canvas) -> None:
    thresholds = {"gulf": settings.gulf_threshold, "front": settings.front_threshold}
    for axes, (area, threshold) in zip(panels(canvas, 2, 1, sharex=True), thresholds.items(), strict=True):
        _cover(axes, cover[area], area.title())
        axes.axhline(100 * (1 + threshold), color=COLOURS[1], linestyle="--", linewidth=1, label="Threshold")
    axes.set_xlabel("Year")
    shared_legend(canvas)


def _environment(years: IntArray, index: Array, canvas: Canvas) -> None:
    axes = canvas.subplots()
    colours = [COLOURS[1] if value < 1 else COLOURS[0] for value in index]
    axes.bar(years, index - 1, bottom=1, color=colours)
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set_yscale("log", base=2)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.set(xlabel="Year", ylabel="Multiple of K", ylim=(min(index.min() / 1.1, 0.48), max(index.max() * 1.1, 2.1)))
