"""The fit's figures: abundance, surveys, pregnancy, removals and parameters."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Canvas, Figure, label_counts, panels, plot_band, shared_legend
from marmam.plugins.harp_seal.pregnancy import CLASSES
from marmam.plugins.harp_seal.stock import Stock

BANDS = "Lines are medians and bands are 95% intervals."


def fit_figures(
    stock: Stock,
    pups: Array,
    predicted: Array,
    parameters: Mapping[str, Array],
    check: pd.DataFrame,
) -> list[Figure]:
    found = [
        Figure(
            "pup-production",
            "Pup production and the surveys",
            partial(_pups, stock, pups),
            f"{BANDS} Bars are the surveys' 95% intervals.",
        ),
        Figure(
            "pregnancy",
            "Pregnancy rates",
            partial(_pregnancy, stock, predicted),
            f"Births use the observed rate where {stock.settings.min_sample} or more females were sampled, and the "
            "smoother elsewhere. The 8+ rates are also fitted to those that density and the environment predict. "
            "The band is the 95% interval of that prediction.",
            "fit",
            size=(9, 7),
        ),
        Figure(
            "removals",
            "Removals and ice",
            partial(_removals, stock),
            "Removals include seals struck and lost.",
            "fit",
            size=(9, 5.5),
        ),
        Figure(
            "parameters", "Parameters across replicates", partial(_parameters, parameters), "", "fit", size=(9, 2.8)
        ),
    ]
    if len(check):
        caption = "Each thin line is one year with more than 75 females aged 8+, against its own binomial variance."
        found.append(
            Figure(
                "overdispersion",
                "Resampled variance of pregnancy",
                partial(_check, check),
                caption,
                "diagnostics",
                size=(9, 3.5),
            )
        )
    return found


def _pups(stock: Stock, pups: Array, canvas: Canvas) -> None:
    axes = canvas.subplots()
    surveys = stock.surveys
    plot_band(axes, stock.years, pups, label="Model")
    axes.errorbar(
        surveys.year, surveys.pups, 1.96 * surveys.se, fmt="s", color=COLOURS[1], markersize=5, label="Survey"
    )
    label_counts(axes, "Pups born")
    axes.set_xlabel("Year")
    shared_legend(canvas)


def _pregnancy(stock: Stock, predicted: Array, canvas: Canvas) -> None:
    pregnancy = stock.pregnancy
    years = stock.years
    mosaic = canvas.subplot_mosaic([["8+"] * 4, ["4", "5", "6", "7"]], height_ratios=[2, 1], sharey=True)
    plot_band(mosaic["8+"], years, predicted, label="Predicted by the model", linewidth=1)
    for age, name in enumerate(CLASSES):
        axes = mosaic[name]
        large = pregnancy.observed[:, age]
        small = ~large & (pregnancy.sampled[:, age] > 0)
        rate = pregnancy.pregnant[:, age] / np.maximum(pregnancy.sampled[:, age], 1)
        size = 5 if name == "8+" else 3
        axes.plot(years, pregnancy.smoothed[:, age], "--", color=COLOURS[1], label="Smoother")
        axes.plot(
            years[small], rate[small], "o", color=COLOURS[-1], fillstyle="none", markersize=size, label="Small sample"
        )
        axes.plot(years[large], rate[large], "o", color="black", markersize=size, label="Large sample")
        axes.set(title=f"Age {name}", xlabel="Year", ylim=(-0.03, 1.03))
        if name in ("4", "8+"):
            axes.set_ylabel("Share pregnant")
    shared_legend(canvas)


def _removals(stock: Stock, canvas: Canvas) -> None:
    axes, ice = canvas.subplots(2, sharex=True, height_ratios=[3, 1])
    axes.bar(stock.years, stock.older_removals, color=COLOURS[0], label="Aged 1 and over")
    axes.bar(stock.years, stock.pup_removals, bottom=stock.older_removals, color=COLOURS[4], label="Pups")
    landed = stock.reported[["canpup", "can1plus", "bypup", "by1plus", "greenland", "arctic"]].sum(axis=1)
    axes.plot(stock.years, landed, color="black", linewidth=1, label="Reported")
    label_counts(axes, "Seals killed")
    ice.plot(stock.years, stock.ice_survival, "o-", color=COLOURS[2], markersize=3, linewidth=1)
    ice.set(xlabel="Year", ylabel="Ice survival", ylim=(0, 1.08))
    shared_legend(canvas)


def _parameters(parameters: Mapping[str, Array], canvas: Canvas) -> None:
    for number, (axes, label) in enumerate(zip(panels(canvas, len(parameters), 5), parameters, strict=True)):
        axes.hist(parameters[label], bins=40, color=COLOURS[0], alpha=0.7)
        axes.set_xlabel(label, fontsize=9)
        axes.set_ylabel("" if number else "Replicates")
        axes.locator_params("x", nbins=4)


def _check(check: pd.DataFrame, canvas: Canvas) -> None:
    axes = canvas.subplots()
    for _, rows in check[check.binomial_variance > 0].groupby("year"):
        ratio = rows.resampled_variance / rows.binomial_variance
        axes.plot(rows.sample_size, ratio, color=COLOURS[0], alpha=0.5, linewidth=0.8)
    axes.axhline(1, color="black", linestyle="--", linewidth=1)
    axes.set(xlabel="Females in the resample", ylabel="Resampled / binomial variance", ylim=(0, 2))
