"""What the beluga adds to a projection: the paper's scenarios, and a user's own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    Array,
    Canvas,
    Context,
    DataTree,
    Figure,
    Finding,
    Forecast,
    Results,
    Table,
    estimates,
    label_counts,
    panels,
    plot_levels,
    round_count,
    shared_legend,
    suggest,
)
from marmam.plugins.beluga.advice import LEVELS
from marmam.plugins.beluga.population import Scenario
from marmam.plugins.beluga.posterior import as_fitted
from marmam.plugins.beluga.settings import BelugaSettings, ProjectionSettings
from marmam.plugins.beluga.stock import Stock, covariate_name, read_stock

_HAZARDS = ("base_hazard", "dystocia_hazard")
_OF_THE_SCENARIOS = "No scenario has a hunt. The base one repeats recent conditions, and a hazard is a rate of death."


def more(forecast: Forecast[ProjectionSettings], fit: Context[BelugaSettings], fitted: DataTree) -> Results:
    context = forecast.context
    settings = forecast.settings
    points = forecast.population.levels
    stock = as_fitted(read_stock(fit), fitted["posterior"].to_dataset())
    span = settings.scenario_years
    context.resolved(years=span)
    if settings.generation > span:
        context.warn(f"Growth is measured over the {span} years projected, which is less than a generation.")
    scenarios = _scenarios(context, stock)
    today = forecast.population.abundance[forecast.draws, -1]
    rows = []
    paths = {}
    years = stock.years[-1] + np.arange(span + 1)
    chances = {}
    precautionary = forecast.standing.precautionary[forecast.draws]
    with context.progress("Scenarios", len(scenarios)) as advance:
        for number, scenario in scenarios.items():
            outcome = forecast.simulate(np.zeros(span), {"scenario": scenario})
            path = np.column_stack([today, outcome.abundance])
            rows.append({"scenario": number, "description": scenario.description, **_outcome(path, points, settings)})
            chances[number] = np.mean(path[:, -1] > precautionary)
            paths[number] = estimates(path, scenario=number, year=years)
            advance(1)
    table = pd.DataFrame(rows)
    table.insert(6, "change_percent", 100 * (table.mean_n / table.mean_n[0] - 1))
    capacity = np.mean(np.asarray(forecast.population.carrying_capacity))
    if table.mean_n[0] > capacity:
        context.warn(
            f"The base scenario ends above today's K ({round_count(capacity)} on average), which is that of an average "
            "year. So the years that the future repeats were kinder than average, and it assumes that such years go "
            "on. resample_from and effects_from choose them."
        )

    caption = (
        f"Abundance in {years[-1]}, the mean of each run's lowest abundance, and the change from the base scenario. "
        f"Then the chances of ending above each level, and of ever having {settings.quasi_extinction:g} whales "
        f"or fewer. r is growth in percent a year over the first "
        f"{min(settings.generation, settings.scenario_years)} years."
    )
    findings = []
    for row in table.itertuples():
        group = f"{row.scenario}: {row.description}"
        interval = f"{round_count(row.lower)} to {round_count(row.upper)}"
        findings.append(Finding(f"Abundance in {years[-1]}", round_count(row.mean_n), interval, group))
        findings.append(Finding("Chance above the precautionary level", f"{chances[row.scenario]:.0%}", group=group))
    findings[0] = replace(findings[0], note=_OF_THE_SCENARIOS)
    tables = [
        Table("scenarios", "Scenarios", table, caption, "projection"),
        Table(
            "scenario_projection" if settings.rule else "projection",
            "Abundance under each scenario",
            pd.concat(paths.values()),
            "",
            "projection",
        ),
    ]
    draw = partial(_plot, list(paths.values()), list(table.description), forecast.standing.lines)
    size = (9, 1 + 2.4 * math.ceil(len(paths) / 3))
    legend = "Lines are medians, and bands are 95% intervals. Each scenario is drawn over the base."
    figure = Figure("scenarios", "Abundance under each scenario", draw, legend, "projection", size=size)
    return Results(findings, tables, [figure])


def _scenarios(context: Context[ProjectionSettings], stock: Stock) -> dict[int, Scenario]:
    """Return Table 4's scenarios under its numbers, and the user's after them."""
    warming = covariate_name(context.settings.warming_covariate)
    scenarios = {
        0: Scenario("Base"),
        1: Scenario(f"{warming.capitalize()} +10%", covariates={warming: 10}),
        2: Scenario(f"{warming.capitalize()} +20%", covariates={warming: 20}),
        3: Scenario("Base hazards -25%", base_hazard=-25),
        4: Scenario("Base hazards +25%", base_hazard=25),
        5: Scenario("Calving hazard -25%", dystocia_hazard=-25),
        6: Scenario("Calving hazard +25%", dystocia_hazard=25),
    }
    if warming not in stock.covariates:
        context.warn(f"Scenarios 1 and 2 are left out: the fit has no covariate '{warming}'. Set warming_covariate.")
        del scenarios[1], scenarios[2]
    own = context.tables.get("scenarios", pd.DataFrame({"scenario": []})).set_index("scenario").fillna(0)
    for heading in own.columns.difference(_HAZARDS):
        if covariate_name(heading) not in stock.covariates:
            hint = suggest(heading, [*_HAZARDS, *stock.covariates])
            raise context.fault("scenarios", f"this is not a hazard or a covariate of the fit. {hint}", column=heading)
    for number, (name, row) in enumerate(own.iterrows(), start=7):
        changes = {covariate_name(heading): row[heading] for heading in row.index.difference(_HAZARDS)}
        scenarios[number] = Scenario(name, row.get("base_hazard", 0), row.get("dystocia_hazard", 0), changes)
    return scenarios


def _outcome(
    path: Array, points: Mapping[str, float | Array], settings: ProjectionSettings
) -> dict[str, float | np.floating]:
    final = path[:, -1]
    fewest = path.min(axis=1)
    span = min(settings.generation, settings.scenario_years)
    growth = 100 * np.log(np.maximum(path[:, span], 1e-100) / path[:, 0]) / span
    return {
        "mean_n": final.mean(),
        "lower": np.quantile(final, 0.025),
        "upper": np.quantile(final, 0.975),
        "min_n": fewest.mean(),
        **{f"p_above_{name}": np.mean(final > points[name]) for name in LEVELS},
        "p_quasi_extinction": np.mean(fewest <= settings.quasi_extinction),
        "mean_r": growth.mean(),
        "p_r_above_1": np.mean(growth > 1),
        "p_r_below_minus_1": np.mean(growth < -1),
    }


def _plot(paths: Sequence[pd.DataFrame], titles: Sequence[str], levels: Mapping[str, float], canvas: Canvas) -> None:
    grid = panels(canvas, len(paths), sharey=True)
    base = paths[0]
    for axes, path, title in zip(grid, paths, titles, strict=True):
        axes.fill_between(base.year, base.lower, base.upper, color="black", alpha=0.12, linewidth=0)
        axes.plot(base.year, base["median"], color="black", linewidth=1, label="Base")
        if path is not base:
            axes.fill_between(path.year, path.lower, path.upper, color=COLOURS[0], alpha=0.2, linewidth=0)
            axes.plot(path.year, path["median"], color=COLOURS[0], label="Scenario")
        plot_levels(axes, levels)
        axes.set(title=title, xlabel="Year")
    for axes in grid[::3]:
        label_counts(axes, "Whales")
    shared_legend(canvas)
