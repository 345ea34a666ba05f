"""The trend across a colony's seasons in the date by which half of its pups are born (the paper's Figure 3)."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import Array, Canvas, Figure, Finding, Results, Table, format_date, panels
from marmam.plugins.grey_seal.process import Interval
from marmam.plugins.grey_seal.seasons import Season

_FEWEST_SEASONS = 3


class _WeightedLine(NamedTuple):
    coefficients: Array  # the slope, and the level in the mean year
    covariance: Array
    excess_scatter: float  # the weighted sum of squared residuals, less its degrees of freedom


def slope(years: Array, days: Array, sd: Array) -> tuple[Array, float]:
    """Return a line's slope and its level in the mean year, and half the width of the slope's 95% interval.

    Seasons scatter by their own errors, and by a real variation between years that is estimated as Paule and Mandel do.
    """
    from scipy import optimize, stats

    design = np.vander(years - years.mean(), 2)
    freedom = years.size - 2

    def fit(yearly_variance: float) -> _WeightedLine:
        weight = 1 / (np.maximum(sd, 1e-3) ** 2 + yearly_variance)
        covariance = np.linalg.inv(design.T * weight @ design)
        coefficients = covariance @ (design.T * weight) @ days
        residuals = days - design @ coefficients
        return _WeightedLine(coefficients, covariance, float(weight @ residuals**2) - freedom)

    line = fit(0)
    if line.excess_scatter > 0:
        yearly_variance = optimize.brentq(lambda variance: fit(variance).excess_scatter, 0, 1e8)
        line = fit(yearly_variance)
    slope_se = np.sqrt(line.covariance[0, 0])
    return line.coefficients, float(stats.t.ppf(0.975, freedom) * slope_se)


def _calendar_days(middles: Sequence[tuple[Season, Interval]]) -> pd.DataFrame:
    """Return each season's 50% day and its limits, as days from the first of January of the season's year."""
    rows = []
    for season, middle in middles:
        day_zero = (season.first_birth - pd.Timestamp(season.year, 1, 1)).days
        rows.append((season.colony, season.year, *(day + day_zero for day in middle)))
    return pd.DataFrame(rows, columns=["colony", "season", "day", "lower", "upper"])


def trends(middles: Sequence[tuple[Season, Interval]]) -> Results:
    """Take each season's 50% day with its interval, and fit the colonies that have enough seasons."""
    rows = []
    shown = {}
    for colony, own in _calendar_days(middles).groupby("colony"):
        if len(own) >= _FEWEST_SEASONS:
            sd = (own.upper - own.lower).to_numpy() / 3.92
            line, reach = slope(own.season.to_numpy(float), own.day.to_numpy(), sd)
            days_a_year, _ = line
            rows.append((colony, len(own), days_a_year, days_a_year - reach, days_a_year + reach))
            shown[colony] = (own, line)
    if not rows:
        return Results()
    table = pd.DataFrame(rows, columns=["colony", "seasons", "median", "lower", "upper"])
    findings = [
        Finding("Trend in the 50% date, days a year", f"{r.median:+.2f}", f"{r.lower:+.2f} to {r.upper:+.2f}", r.colony)
        for r in table.itertuples()
    ]
    title = "Trend in the date of 50% of births"
    size = (9, 1 + 3 * math.ceil(len(rows) / 2))
    return Results(
        findings,
        [Table("birth_trend", title, table, "Days a year. Below 0, births are getting earlier.")],
        [Figure("trend", title, partial(_plot, shown), "Bars are 95% intervals.", size=size)],
    )


def _plot(shown: dict[str, tuple[pd.DataFrame, Array]], canvas: Canvas) -> None:
    for axes, (colony, (own, line)) in zip(panels(canvas, len(shown), 2), shown.items(), strict=True):
        axes.errorbar(own.season, own.day, [own.day - own.lower, own.upper - own.day], fmt="o")
        axes.plot(own.season, np.polyval(line, own.season - own.season.mean()))
        axes.set(title=colony, xlabel="Season", ylabel="50% born")
        axes.locator_params(integer=True)
        axes.yaxis.set_major_formatter(
            lambda day, _: format_date(pd.Timestamp(2001, 1, 1) + pd.Timedelta(days=round(day)), year=False)
        )
