"""The paper's Figures 11 to 13, and the beta-binomial's posterior."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Canvas, Figure, panels, priors_figure, shared_legend
from marmam.plugins.harbour_seal.haulout.fitting import moments

type Subsets = Mapping[str, pd.DataFrame]


def haulout_figures(subsets: Subsets, draws: Mapping[str, Array]) -> list[Figure]:
    return [
        Figure(
            "proportions",
            "Share of tagged seals hauled out",
            partial(_proportions, subsets),
            "Hours with two or more seals reporting.",
            size=(9, 3.8),
        ),
        Figure(
            "variance",
            "Variance in the share hauled out",
            partial(_variance, subsets),
            "Bars above the binomial line mean that seals haul out together. Over each bar is its number of hours.",
            "fit",
            size=(9, 4),
        ),
        priors_figure({name: (np.linspace(0, 1, 200_000), draws[name]) for name in ("P", "rho")}),
    ]


def _proportions(subsets: Subsets, canvas: Canvas) -> None:
    for axes, (name, hours) in zip(panels(canvas, 2), subsets.items(), strict=True):
        found = moments(hours)
        axes.hist(
            hours.hauled / hours.tagged, np.linspace(-0.05, 1.05, 12).tolist(), color=COLOURS[0], alpha=0.6, rwidth=0.92
        )
        axes.axvline(found["p"], color=COLOURS[1], label="Mean")
        for side in (-1.96, 1.96):
            axes.axvline(
                found["p"] + side * found["se"], color="black", linestyle=":", linewidth=1, label="95% interval"
            )
        axes.set(title=name.capitalize(), xlabel="Share hauled out", ylabel="Hours")
    shared_legend(canvas)


def _variance(subsets: Subsets, canvas: Canvas) -> None:
    for axes, (name, hours) in zip(panels(canvas, 2, sharey=True), subsets.items(), strict=True):
        found = moments(hours)
        groups = (hours.hauled / hours.tagged).groupby(hours.tagged).agg(["var", "size"]).dropna()
        bars = axes.bar(groups.index, groups["var"], color=COLOURS[0], alpha=0.6, label="Observed")
        axes.bar_label(bars, groups["size"], fontsize=8)
        binomial = found["p"] * (1 - found["p"]) / groups.index
        axes.plot(groups.index, binomial, "--", color="black", label="Binomial")
        axes.plot(
            groups.index, binomial * (1 + (groups.index - 1) * found["rho"]), color=COLOURS[1], label="Beta-binomial"
        )
        axes.set(title=name.capitalize(), xlabel="Seals reporting", ylabel="Variance")
        axes.locator_params("x", integer=True)
    shared_legend(canvas)


def readers(counts: pd.DataFrame, line: Mapping[str, float], canvas: Canvas) -> None:
    axes = canvas.subplots()
    axes.plot(counts.reader1, counts.reader2, "o", color=COLOURS[0], alpha=0.6, markersize=4)
    axes.axline((0, 0), slope=1, color="black", linewidth=1, label="1:1")
    axes.axline((0, line["intercept"]), slope=line["slope"], color=COLOURS[1], linestyle="--", label="Least squares")
    axes.set(xlabel="Reader 1's count", ylabel="Reader 2's count")
    shared_legend(canvas)
