"""The pregnancies, the ages and the removals, each beside the data that the fit would give."""

from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    Array,
    Canvas,
    DataTree,
    Figure,
    observations,
    observations_figure,
    panels,
    pooled,
    shared_legend,
)
from marmam.plugins.harp_seal.ipm.observations import SOURCES, observed
from marmam.plugins.harp_seal.ipm.stock import Stock

_PERIODS = 6
_ADULT_AGE = 8
_OF_AGES = (
    "Each panel adds up the samples of some years. The last age includes all older seals. "
    "Points and lines are the median and 95% interval of the counts that the fit would give."
)


def data_figures(stock: Stock, fitted: DataTree) -> list[Figure]:
    predictive = fitted["posterior_predictive"].dataset
    seen = observed(stock)
    removals = [
        observations(SOURCES[name], stock.years, seen[name], pooled(predictive[name]))
        for name in ("pups_removed", "older_removed")
    ]
    pregnancy = _pregnancy(stock, pooled(predictive["pregnancy"]))
    draw_ages = partial(_draw_ages, stock.ages, pooled(predictive["ages"]))
    return [
        observations_figure("pregnancy_fit", "Pregnancy by age, against the fit", pregnancy, "Share pregnant"),
        Figure("ages_fit", "Age samples against the fit", draw_ages, _OF_AGES, "fit", size=(9, 7)),
        observations_figure("removals_fit", "Reported removals against the fit", pd.concat(removals), "Seals"),
    ]


def _pregnancy(stock: Stock, drawn: Array) -> pd.DataFrame:
    was_sampled = stock.pregnancy.n.to_numpy() > 0
    samples = stock.pregnancy[was_sampled]
    sizes = samples.n.to_numpy(dtype=float)
    series = [f"age {age}+" if age == _ADULT_AGE else f"age {age}" for age in samples.age]
    shares = drawn[:, was_sampled] / sizes
    compared = observations(series, samples.year, samples.preg / sizes, shares)
    # The median of a sample of one or two is 0 or 1, which would hide the rate.
    return compared.assign(fitted=pd.Series(shares.mean(axis=0)))


def _draw_ages(samples: pd.DataFrame, drawn: Array, canvas: Canvas) -> None:
    """Draw the counts at each age. `samples` has a row for each year, and `drawn` is (draw, year, age)."""
    periods = np.array_split(np.arange(len(samples)), min(_PERIODS, len(samples)))
    ages = samples.columns.to_numpy(dtype=float)
    for axes, rows in zip(panels(canvas, len(periods), 2), periods, strict=True):
        lower, median, upper = np.quantile(drawn[:, rows].sum(axis=1), [0.025, 0.5, 0.975], axis=0)
        edges = np.append(ages, ages[-1] + 1) - 0.5
        axes.stairs(samples.iloc[rows].sum(), edges, fill=True, color=COLOURS[4], alpha=0.7, label="Observed")
        axes.vlines(ages, lower, upper, color=COLOURS[0], linewidth=1)
        axes.plot(ages, median, "o", color=COLOURS[0], markersize=3, label="Model")
        axes.set_title(f"{samples.index[rows[0]]} to {samples.index[rows[-1]]}", y=1)
        axes.set(xlabel="Age (years)", ylabel="Seals")
    shared_legend(canvas)
