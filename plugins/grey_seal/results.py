"""The answers: dates of births and weaning, stage durations, and corrected counts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from marmam.core import Array, Context, Finding, Results, Table, format_date, pooled
from marmam.plugins.grey_seal import figures
from marmam.plugins.grey_seal.inputs import BirthsSettings
from marmam.plugins.grey_seal.priors import duration_priors
from marmam.plugins.grey_seal.process import Curves
from marmam.plugins.grey_seal.seasons import Season, split_seasons

if TYPE_CHECKING:
    import xarray as xr

BIRTH_PERCENTS = (0, 1, 50, 95)
WEANING_PERCENTS = (1, 15, 25, 35, 45, 50, 55, 65, 75, 85, 95)

_TABLES = {
    "birth_dates": (
        ["percent"],
        "Dates of births",
        "The date by which each percentage of pups is born; 0 is the first birth.",
    ),
    "weaning_dates": (["percent"], "Dates of weaning", "The date by which each percentage of pups is weaned."),
    "pup_production": (
        ["date", "count"],
        "Pup production",
        "Each count divided by the proportion born by its date. The interval reflects the timing of births "
        "alone: not counting error, deaths, or pups that had left.",
    ),
    "proportion_born": (["date"], "Proportion born", "The share of the season's pups born by each date."),
    "proportion_departed": (
        ["date"],
        "Proportion departed",
        "The share of the season's pups that had left by each date.",
    ),
    "stage_durations": (["stage"], "Stage durations", "Mean days spent in each stage."),
}
_DEPARTED_WORTH_A_WARNING = 0.1
_BORN_WORTH_A_WARNING = 0.5


def results(context: Context[BirthsSettings], fitted: xr.DataTree) -> Results:
    priors = duration_priors(context)
    posterior = fitted["posterior"].to_dataset()
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _TABLES}
    findings, plotted = [], []
    for season in split_seasons(context, priors):
        own = posterior.sel(group=season.label)
        curves = Curves.from_posterior(own)
        for name, row in _rows(season, curves, context.settings.weaning_days):
            rows[name].append(row)
        findings += _findings(context, season, curves)
        weights = pooled(own["w"])[:, own["observation_group"].values == season.label]
        plotted.append(figures.Plotted(season, curves, weights))
    tables = [
        Table(
            name,
            title,
            pd.DataFrame(rows[name], columns=["colony", "season", *keys, "median", "lower", "upper"]),
            caption,
        )
        for name, (keys, title, caption) in _TABLES.items()
    ]
    return Results(findings, tables, figures.all_figures(context, plotted, priors))


def _interval(draws: Array) -> list[float]:
    return [float(value) for value in np.quantile(draws, [0.5, 0.025, 0.975])]


def _dates(season: Season, days: Array) -> list[pd.Timestamp]:
    return [season.date(day) for day in _interval(days)]


def _born_and_departed(season: Season, curves: Curves, date: pd.Timestamp) -> tuple[Array, Array]:
    entered = curves.entered(season.days([date]))[:, 0]
    return entered[:, 0], entered[:, -1]


def _rows(season: Season, curves: Curves, weaning_days: float) -> Iterator[tuple[str, tuple[Any, ...]]]:
    key = (season.colony, season.year)
    for percent in BIRTH_PERCENTS:
        yield "birth_dates", (*key, percent, *_dates(season, curves.birth_day(percent)))
    for percent in WEANING_PERCENTS:
        yield "weaning_dates", (*key, percent, *_dates(season, curves.birth_day(percent) + weaning_days))
    for stage, days in enumerate(curves.duration.T, start=1):
        yield "stage_durations", (*key, stage, *_interval(days))
    surveys = season.counts[["colony", "date"]].drop_duplicates().itertuples(index=False)
    for colony, date in list(surveys) or [(season.colony, date) for date in season.survey_dates]:
        born, departed = _born_and_departed(season, curves, date)
        yield "proportion_born", (colony, season.year, date, *_interval(born))
        yield "proportion_departed", (colony, season.year, date, *_interval(departed))
    for colony, date, count in season.counts[["colony", "date", "count"]].itertuples(index=False):
        born, _ = _born_and_departed(season, curves, date)
        if _can_correct(born):
            yield "pup_production", (colony, season.year, date, count, *_interval(count / born))


def _can_correct(born: Array) -> bool:
    return bool(np.quantile(born, 0.025) > 1e-3)


def _findings(context: Context[BirthsSettings], season: Season, curves: Curves) -> list[Finding]:
    findings = []
    weaning = context.settings.weaning_days
    milestones = [("First birth", 0, 0.0), ("50% born", 50, 0.0), ("95% born", 95, 0.0)]
    for label, percent, lag in [*milestones, ("50% weaned", 50, weaning), ("95% weaned", 95, weaning)]:
        median, lower, upper = _dates(season, curves.birth_day(percent) + lag)
        interval = f"{format_date(lower, year=False)} to {format_date(upper, year=False)}"
        findings.append(Finding(label, format_date(median), interval, season.label))

    for colony, counts in season.counts.groupby("colony", sort=False):
        group = f"{colony} {season.year}"
        for date in counts.date.unique():
            born, _ = _born_and_departed(season, curves, date)
            if np.median(born) < _BORN_WORTH_A_WARNING:
                effect = "rests mostly on the model" if _can_correct(born) else "is impossible, and is left out"
                context.warn(
                    f"{group}: most births came after the count of {format_date(date)}, so its correction {effect}."
                )
        # The paper's estimate for a colony is the one from its largest count.
        date, count = counts.loc[counts["count"].idxmax(), ["date", "count"]]
        born, departed = _born_and_departed(season, curves, date)
        if not _can_correct(born):
            continue
        if np.median(departed) > _DEPARTED_WORTH_A_WARNING:
            context.warn(
                f"{group}: about {np.median(departed):.0%} of pups may have left before the count of "
                f"{format_date(date)}. Pup production is not corrected for them."
            )
        share, production = _interval(born), _interval(count / born)
        findings += [
            Finding("Largest count", f"{count:,} on {format_date(date, year=False)}", "", group),
            Finding("Born by then", f"{share[0]:.1%}", f"{share[1]:.1%} to {share[2]:.1%}", group),
            Finding("Pup production", f"{production[0]:,.0f}", f"{production[1]:,.0f} to {production[2]:,.0f}", group),
        ]
    return sorted(findings, key=lambda finding: finding.group != season.label)
