"""The figures of a stock's status, its projection, and the rules tested on it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from marmam.core._advice.checks.reference import Reference
from marmam.core._advice.checks.whole_stock import WholeStock
from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.futures.outcome import Outcome
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.rules.stay_above import level_name
from marmam.core._advice.stock_review import StockReview
from marmam.core._advice.surveys.removals import assumed_removals, recorded_removals
from marmam.core._advice.surveys.residuals import log_ratio
from marmam.core._advice.surveys.table import has_fitted_error, on_the_stocks_scale
from marmam.core._contract import Array, Axes, Canvas, Figure, Section
from marmam.core._drawing import (
    ASSUMED_REMOVALS,
    COLOURS,
    FITTED_BARS,
    NO_RECORD,
    history_figure,
    label_counts,
    largest_series,
    panels,
    plot_band,
    plot_levels,
    series_title,
    shared_legend,
)

WITH_EXTRA_ERROR = "The intervals include any error that the model adds to the observations' own."
_MOST_SERIES = 12
_NO_RECORD_AT = -0.07  # of the axis' height, which is below any rate
_MARKERS = "os^Dv<>P"


def plot_future[S: RuleSettings](axes: Axes, forecast: Forecast[S], outcome: Outcome) -> None:
    """Draw on some `axes` a `forecast`'s fitted years, the `outcome` of one of its futures, and the stock's levels."""
    population = forecast.population
    lines = forecast.standing.trusted_lines
    plot_band(axes, population.years, population.abundance, label="Estimated")
    joined = np.column_stack([population.abundance[forecast.draws, -1], outcome.abundance])
    plot_band(axes, [population.years[-1], *outcome.years], joined, colour=COLOURS[1], label="Projected")
    if forecast.settings.rule and forecast.objective.level:
        name = forecast.objective.level
        level = float(np.median(forecast.levels[name]))
        if not np.isclose(level, list(lines.values()), rtol=0.01).any():
            lines[f"The rule's level: {level_name(name, forecast.standing)}"] = level
    plot_levels(axes, lines)
    axes.locator_params("x", integer=True, nbins=6)


def paths_figure(forecast: Forecast[RuleSettings], heading: str, outcomes: Mapping[str, Outcome]) -> Figure:
    def paths(canvas: Canvas) -> None:
        grid = panels(canvas, len(outcomes), sharey=True)
        for axes, (title, outcome) in zip(grid, outcomes.items(), strict=True):
            plot_future(axes, forecast, outcome)
            axes.set(title=title, xlabel="Year")
        label_counts(grid[0], "Animals")
        shared_legend(canvas)

    bands = "Lines are medians and bands are 95% intervals."
    size = (9, 1.3 + 3 * math.ceil(len(outcomes) / 3))
    return Figure("projection", heading, paths, bands, "projection", "", size, [Reference.name])


def projection_figures(
    forecast: Forecast[RuleSettings], outcomes: Mapping[str, Outcome], risk: pd.DataFrame
) -> list[Figure]:
    title = f"Chance that the stock {forecast.objective.condition}"
    caption = f"Every quota is tested on the same futures, to {forecast.years(forecast.objective.years)[-1]}."
    return [
        paths_figure(forecast, "Abundance under the largest quota", outcomes),
        Figure(
            "risk", title, partial(_risk_curves, forecast, risk), caption, "projection", "", (9, 4), [Reference.name]
        ),
    ]


def _risk_curves(forecast: Forecast[RuleSettings], risk: pd.DataFrame, canvas: Canvas) -> None:
    axes = canvas.subplots()
    for number, hunt in enumerate(forecast.settings.hunts()):
        rows = risk[(risk[list(hunt)] == pd.Series(hunt)).all(axis=1)] if hunt else risk
        colour = COLOURS[number % len(COLOURS)]
        label = forecast.settings.name_hunt(hunt) or "Constant quota"
        constant = rows[rows.plan == "constant"]
        schedule = rows[rows.plan == "schedule"]
        axes.plot(constant.quota, 100 * constant.p_meets_rule, color=colour, marker=_MARKERS[number % 8], label=label)
        if len(schedule):
            axes.plot(schedule.quota, 100 * schedule.p_meets_rule, "X", color=colour, label="Schedule")
    plot_levels(axes, {"Objective": 100 * forecast.objective.probability})
    counted = "landed" if forecast.population.quota_counts == "landed" else "killed"
    axes.set(xlabel=f"Quota (animals {counted} a year)", ylabel="Chance (%)", ylim=(-3, 103))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    shared_legend(canvas)


def abundance_figure(review: StockReview, group: str) -> Figure:
    stock = review.stock
    surveys = on_the_stocks_scale(stock, review.surveys)
    is_index = surveys.kind == "index"
    notes = []
    if is_index.any():
        notes.append("An index is drawn divided by its catchability.")
    if has_fitted_error(review.surveys, review.compared)[surveys.index].any():
        notes.append(FITTED_BARS)
    figure = history_figure(
        "abundance",
        "Animals counted" if review.failed(WholeStock.name) else "Abundance",
        stock.years,
        stock.abundance,
        surveys=surveys.assign(
            estimate=surveys.value, cv=surveys.cv.fillna(0), series=surveys.series.where(is_index, "absolute")
        ),
        levels=review.standing.trusted_lines,
        catches=None if stock.removals is None else {"Removals": recorded_removals(stock)},
        assumed_catch=assumed_removals(stock),
        note=" ".join(notes),
    )
    return replace(figure, section="advice", group=group)


def status_figure(review: StockReview, group: str) -> Figure:
    population = review.stock
    standing = review.standing

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        years = population.years
        reference = np.maximum(standing.reference, 1e-9)
        size = 100 * np.median(population.abundance / reference[:, None], axis=0)
        animals = np.maximum(np.median(population.abundance, axis=0), 1)
        recorded = 100 * recorded_removals(population) / animals
        assumed = 100 * assumed_removals(population) / animals
        limit = 100 * np.median(standing.limit / reference)
        precautionary = 100 * np.median(standing.precautionary / reference)
        today = 100 * np.quantile(standing.today / reference, [0.025, 0.975])
        right = 1.08 * max(size.max(), min(today.max(), 200), 100)
        if not standing.doubts:
            _shade_zone(axes, "Critical", 0, limit, COLOURS[1])
            _shade_zone(axes, "Cautious", limit, precautionary, COLOURS[4])
            _shade_zone(axes, "Healthy", precautionary, right, COLOURS[2])
        allowed = 0.0
        if population.r_max and population.recovery_factor:
            allowed = 50 * population.r_max * population.recovery_factor  # PBR, in percent of N_min
            plot_levels(axes, {"PBR's rate": allowed})
        top = 1.1 * np.nanmax([*recorded, *assumed, allowed, 1])
        rate = _plot_rates(axes, size, recorded, assumed, top)
        axes.plot(today, [rate[-1]] * 2, color="black", linewidth=1.2, clip_on=False)
        for t, marker in ((0, "s"), (-1, "o")):
            axes.plot(size[t], rate[t], marker, color="black", clip_on=False, label=str(years[t]))
        axes.set(xlabel=f"Abundance (% of {standing.reference_name})", xlim=(0, right))
        axes.set_ylabel("Removals (% of the stock a year)")
        shared_legend(canvas)

    caption = f"Each point is a year's median, and the bar is the last year's 95% interval. {standing.why}"
    return Figure("status", "Abundance and removals", draw, caption, "checks", group, rests_on=[Reference.name])


def _plot_rates(axes: Axes, size: Array, recorded: Array, assumed: Array, top: float) -> Array:
    """Draw each year's rate of removal against its `size`, and return the heights that they are drawn at.

    A year that has neither a `recorded` rate nor an `assumed` one goes below the scale, since it is not a rate of 0.
    """
    heights = np.where(np.isnan(recorded), assumed, recorded)
    is_unknown = np.isnan(heights)
    heights[is_unknown] = _NO_RECORD_AT * top
    axes.plot(size, recorded, ".-", color=COLOURS[0], linewidth=0.8, markersize=4, clip_on=False)
    if not np.isnan(assumed).all():
        axes.plot(size, assumed, "o", color=COLOURS[0], fillstyle="none", clip_on=False, label=ASSUMED_REMOVALS)
    axes.set_ylim(0, top)
    if is_unknown.any():
        axes.plot(size[is_unknown], heights[is_unknown], "|", color=COLOURS[-1], label=NO_RECORD)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= top])
        axes.set_ylim(2 * _NO_RECORD_AT * top, top)
    return heights


def _shade_zone(axes: Axes, name: str, start: float, end: float, colour: str) -> None:
    axes.axvspan(start, end, color=colour, alpha=0.13, linewidth=0, label=f"{name} zone")


def residual_figure(observations: pd.DataFrame) -> Figure:
    caption = "In a good fit, nearly all points are inside their intervals, with no long run on one side of zero."
    caption += f" {WITH_EXTRA_ERROR}"
    if observations.series.nunique() > _MOST_SERIES:
        observations = largest_series(observations, _MOST_SERIES)
        caption += f" These are the {_MOST_SERIES} largest series, and the table has them all."
    series = observations.groupby("series", sort=False)

    def draw(canvas: Canvas) -> None:
        for axes, (name, own) in zip(panels(canvas, len(series), 2), series, strict=True):
            ends = (
                log_ratio(own[end].clip(lower=0), own.fitted).clip(lower=np.log(0.02)) for end in ("lower", "upper")
            )
            axes.vlines(own.year, *ends, color=COLOURS[0], alpha=0.25, linewidth=5, label="95% predictive interval")
            inside = own.observed.between(own.lower, own.upper)
            axes.plot(own.year[inside], own.residual[inside], "o", color="black", markersize=4, label="Inside")
            axes.plot(own.year[~inside], own.residual[~inside], "D", color=COLOURS[1], markersize=5, label="Outside")
            axes.axhline(0, color="black", linewidth=0.8)
            title = series_title(str(name))
            axes.set(title=title, xlabel="Year", ylabel="Log of observed over fitted")
            if pd.api.types.is_numeric_dtype(own.year) and own.year.nunique() == 1:
                axes.set_xlim(own.year.iloc[0] - 2, own.year.iloc[0] + 2)
            axes.locator_params("x", integer=True, nbins=6)
        shared_legend(canvas)

    return Figure("residuals", "Residuals", draw, caption, "checks", size=(9, 1.2 + 2.4 * math.ceil(len(series) / 2)))


def evaluation_figure(table: pd.DataFrame, goal: float, of: str, title: str, section: Section = "evaluation") -> Figure:
    """Return a figure of where each rule leaves the stock, in each trial.

    Args:
        table: Has `rule, trial, p5, median, p95`, and may have a `goal` for each row.
        goal: The share of the reference abundance to end above.
        of: That reference, in words.
        title: The figure's heading.
        section: The part of the report that it goes in.
    """

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        place, trials = pd.factorize(table.trial)
        rules = table.rule.unique()
        for number, rule in enumerate(rules):
            own = table[table.rule == rule]
            colour = COLOURS[number % len(COLOURS)]
            x = place[table.rule == rule] + 0.7 * (number + 0.5) / len(rules) - 0.35
            axes.vlines(x, 100 * own.p5, 100 * own.p95, color=colour)
            axes.plot(x, 100 * own["median"], _MARKERS[number % 8], color=colour, label=rule)
        goals = 100 * table.get("goal", pd.Series(goal, table.index))
        axes.hlines(goals, place - 0.5, place + 0.5, color="black", linestyle="--", linewidth=1, label="Goal")
        axes.set_xticks(range(len(trials)), [str(trial) for trial in trials], fontsize=9)
        axes.set(ylabel=f"Final abundance (% of {of})", ylim=(0, None))
        shared_legend(canvas)

    return Figure(
        "evaluation", title, draw, "Points are medians. Bars run from the 5th to the 95th percentile.", section
    )
