"""The trend across a colony's seasons in the date by which half of its pups are born (the paper's Figure 3)."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import Array, Canvas, Figure, Finding, Results, Table, format_date, panels
from marmam.plugins.grey_seal.seasons import Season

_FEWEST_SEASONS = 3


def slope(years: Array, days: Array, sd: Array) -> tuple[Array, float]:
    """Return a line's slope and its level in the mean year, and half the width of the slope's 95% interval.

    Seasons scatter by their own errors, and by a real variation between years that is estimated as Paule and Mandel do.
    """
    from scipy import optimize, stats

    design = np.vander(years - years.mean(), 2)
    freedom = years.size - 2

    def fit(between: float) -> tuple[Array, Array, float]:
        weight = 1 / (np.maximum(sd, 1e-3) ** 2 + between)
        covariance = np.linalg.inv(design.T * weight @ design)
        line = covariance @ (design.T * weight) @ days
        return line, covariance, float(weight @ (days - design @ line) ** 2) - freedom

    line, covariance, _ = fit(optimize.brentq(lambda v: fit(v)[2], 0, 1e8) if fit(0)[2] > 0 else 0)
    return line, float(stats.t.ppf(0.975, freedom) * np.sqrt(covariance[0, 0]))


def trends(middles: Sequence[tuple[Season, Sequence[float]]]) -> Results:
    """Take each season's 50% day with its interval, and fit the colonies that have enough seasons."""
    dates = pd.DataFrame(
        [
            (s.colony, s.year, *(np.array(days) + (s.first_birth - pd.Timestamp(s.year, 1, 1)).days))
            for s, days in middles
        ],
        columns=["colony", "season", "day", "lower", "upper"],
    )
    rows = []
    shown = {}
    for colony, own in dates.groupby("colony"):
        if len(own) >= _FEWEST_SEASONS:
            line, reach = slope(
                own.season.to_numpy(float), own.day.to_numpy(), (own.upper - own.lower).to_numpy() / 3.92
            )
            rows.append((colony, len(own), line[0], line[0] - reach, line[0] + reach))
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
