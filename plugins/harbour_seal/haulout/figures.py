"""The paper's Figures 11 to 13, and the beta-binomial's fit."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Canvas, Figure, panels, shared_legend
from marmam.plugins.harbour_seal.haulout.fitting import moments

type Subsets = Mapping[str, pd.DataFrame]

_REPLICATES = 500
_SHARE_EDGES = np.linspace(-0.05, 1.05, 12)


def haulout_figures(subsets: Subsets) -> list[Figure]:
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
    ]


def fit_figure(hours: pd.DataFrame, draws: Mapping[str, Array], rng: np.random.Generator) -> Figure:
    """Return a figure of the hours that were fitted, beside hours that are drawn from the beta-binomial fit."""

    chosen = rng.integers(draws["P"].size, size=(_REPLICATES, 1))
    mean = draws["P"][chosen]
    size = 1 / draws["rho"][chosen] - 1
    tagged = hours.tagged.to_numpy()
    chances = rng.beta(mean * size, (1 - mean) * size, (_REPLICATES, tagged.size))
    replicates = [np.histogram(hauled / tagged, _SHARE_EDGES)[0] for hauled in rng.binomial(tagged, chances)]
    lower, median, upper = np.quantile(replicates, [0.025, 0.5, 0.975], axis=0)
    observed, _ = np.histogram(hours.hauled / tagged, _SHARE_EDGES)
    shares = (_SHARE_EDGES[1:] + _SHARE_EDGES[:-1]) / 2

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        axes.bar(shares, observed, 0.09, color=COLOURS[4], label="Observed")
        axes.errorbar(shares, median, [median - lower, upper - median], fmt="o", color=COLOURS[0], label="Model")
        axes.set(xlabel="Share hauled out", ylabel="Hours")
        shared_legend(canvas)

    caption = "Points and lines are the median and 95% interval of the hours that the beta-binomial fit would give."
    return Figure("hours_fit", "Survey hours against the fit", draw, caption, "fit", size=(9, 3.8))


def _proportions(subsets: Subsets, canvas: Canvas) -> None:
    for axes, (name, hours) in zip(panels(canvas, 2), subsets.items(), strict=True):
        found = moments(hours)
        axes.hist(hours.hauled / hours.tagged, _SHARE_EDGES.tolist(), color=COLOURS[0], alpha=0.6, rwidth=0.92)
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
