"""Harvest advice: the largest quotas that meet the objective, the risks of others, and the long outlook."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    Array,
    Axes,
    Canvas,
    Context,
    DataTree,
    Figure,
    Finding,
    Results,
    Table,
    estimates,
    label_counts,
    largest_take,
    panels,
    plot_band,
    plot_levels,
    pooled,
    probability_above,
    shared_legend,
)
from marmam.plugins.harp_seal.figures import BANDS, levels
from marmam.plugins.harp_seal.future import Future, draw_future
from marmam.plugins.harp_seal.ice import future_survival
from marmam.plugins.harp_seal.results import reference_points
from marmam.plugins.harp_seal.settings import ProjectionSettings
from marmam.plugins.harp_seal.stock import read_stock

type Points = Mapping[str, float]


def project(context: Context[ProjectionSettings], fit: Context[Any], fitted: DataTree) -> Results:
    settings, stock = context.settings, read_stock(fit)
    past = pooled(fitted["posterior"].to_dataset()["abundance"])
    points = reference_points(past, stock.settings)
    future = draw_future(context, stock, fitted)
    _warn_of_kind_ice(context, future, points)

    tac = {share: largest_quota(context, future, share, points) for share in settings.adult_shares}
    paths = {share: future.simulate(np.full(settings.years, quota), share).abundance.T for share, quota in tac.items()}
    years = future.years[: settings.years]
    projected = pd.concat(
        estimates(path, adult_share=share, quota=tac[share], year=years) for share, path in paths.items()
    )
    risk = _risk(settings, future, tac, points)
    aim = f"Landed seals a year that keep {settings.probability:.0%} of futures above N70 until {years[-1]}. "
    aim += f"They assume that {future.ice_survival[: settings.years].mean():.0%} of pups survive the ice, from "
    aim += "the table of future ice." if "ice" in context.tables else f"the setting ice = {settings.ice}."
    tables = [
        Table(
            "tac",
            "Largest Canadian quotas",
            pd.DataFrame(tac.items(), columns=["adult_share", "tac"]),
            aim,
            "projection",
        ),
        Table(
            "risk",
            "Risks of other quotas",
            risk,
            "The chances of staying above each level in every year, and of a year with too few seals to fill the "
            f"quota; then abundance in {years[-1]}. A schedule's quota is its mean.",
            "projection",
        ),
        Table("projection", "Abundance under the largest quotas", projected, "", "projection"),
    ]
    group = f"Largest Canadian quota that stays above N70 to {years[-1]}, with probability {settings.probability:g}"
    findings = [Finding(f"{100 * share:g}% adults", f"{quota:,.0f}", group=group) for share, quota in tac.items()]
    size = (9, 1.2 + 3 * -(-len(tac) // 3))
    figures = [
        Figure(
            "projection",
            "Abundance under the largest quotas",
            partial(_paths, future, past, paths, tac, points),
            BANDS,
            "projection",
            size=size,
        ),
        Figure(
            "risk",
            "Chance of staying above N70",
            partial(_risk_curves, risk, settings),
            f"From {years[0]} to {years[-1]}.",
            "projection",
            size=(9, 4),
        ),
    ]
    if (length := int(np.sum(future.years <= settings.outlook_year))) > 1:
        outlook = future.simulate(np.full(length, settings.outlook_quota), settings.adult_shares[0]).abundance.T
        title = f"Outlook with a Canadian catch of {settings.outlook_quota:,.0f}"
        tables.append(Table("outlook", title, estimates(outlook, year=future.years[:length]), "", "projection"))
        figures.append(
            Figure(
                "outlook", title, partial(_outlook, future, past, outlook, points), BANDS, "projection", size=(9, 5.5)
            )
        )
    return Results(findings, tables, figures)


def largest_quota(context: Context[ProjectionSettings], future: Future, adult_share: float, points: Points) -> float:
    settings = context.settings

    def chance(quota: float) -> float:
        return probability_above(
            future.simulate(np.full(settings.years, quota), adult_share).abundance.T, points["n70"]
        )

    quota = largest_take(lambda take: chance(take) >= settings.probability, points["n_max"], settings.quota_step)
    if quota is None:
        context.warn(
            f"No quota meets the objective. With no Canadian hunt, the chance of staying above N70 is {chance(0):.1%}."
        )
        return 0.0
    short = future.simulate(np.full(settings.years, quota), adult_share).pups_exhausted.mean()
    if short > 0.25:
        context.warn(
            f"At {adult_share:.0%} adults, a quota of {quota:,.0f} takes every pup in {short:.0%} of simulated years. "
            "It meets the objective only because it cannot be filled, or because its harm comes later: raise 'years'."
        )
    return quota


def _warn_of_kind_ice(context: Context[ProjectionSettings], future: Future, points: Points) -> None:
    settings = context.settings
    assumed = future.ice_survival[: settings.years].mean()
    lately = future.stock.ice_survival[-settings.recent_years :]
    if assumed > (recent := lately.mean()) + 0.05:
        as_lately = replace(context, tables={}, settings=settings.model_copy(update={"ice": "recent"}))
        harsher = replace(future, ice_survival=future_survival(as_lately, future.years, future.ages.shape[1], lately))
        quotas = [largest_quota(replace(context, warnings=[]), harsher, s, points) for s in settings.adult_shares]
        context.warn(
            f"These quotas assume that {assumed:.0%} of pups survive the ice, against {recent:.0%} in the last "
            f"{settings.recent_years} years. With ice like that (--set ice=recent) they would be "
            f"{'; '.join(f'{quota:,.0f}' for quota in quotas)}."
        )


def _risk(settings: ProjectionSettings, future: Future, tac: Mapping[float, float], points: Points) -> pd.DataFrame:
    from matplotlib.ticker import MaxNLocator

    quotas = settings.quotas
    if quotas is None:
        quotas = list(
            MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, 1.2 * max(*tac.values(), 0.02 * points["n70"]))
        )
    rows = []
    for share, largest in tac.items():
        chosen = sorted({*quotas, largest} if settings.quotas is None else set(quotas))
        plans = [("constant", np.full(settings.years, float(quota))) for quota in chosen]
        if settings.schedule:
            plans.append(("schedule", np.pad(settings.schedule, (0, settings.years - len(settings.schedule)), "edge")))
        for kind, plan in plans:
            outcome = future.simulate(plan, share)
            chances = [probability_above(outcome.abundance.T, points[level]) for level in ("n70", "n30")]
            unfilled = (outcome.pups_exhausted | outcome.older_exhausted).any(axis=0).mean()
            rows.append(
                (share, kind, plan.mean(), *chances, unfilled, *np.quantile(outcome.abundance[-1], [0.025, 0.5, 0.975]))
            )
    columns = ["adult_share", "plan", "quota", "p_above_n70", "p_above_n30", "p_unfilled", "lower", "median", "upper"]
    return pd.DataFrame(rows, columns=columns)


def _plot_past_and_future(axes: Axes, future: Future, past: Array, path: Array, points: Points) -> None:
    years = future.stock.years
    plot_band(axes, years, past, label="Estimated")
    joined = np.column_stack([past[:, -1], path])
    plot_band(axes, years[-1] + np.arange(joined.shape[1]), joined, colour=COLOURS[1], label="Projected")
    plot_levels(axes, levels(points))


def _paths(
    future: Future,
    past: Array,
    paths: Mapping[float, Array],
    tac: Mapping[float, float],
    points: Points,
    canvas: Canvas,
) -> None:
    grid = panels(canvas, len(paths), 3, sharey=True)
    for axes, (share, path) in zip(grid, paths.items(), strict=True):
        _plot_past_and_future(axes, future, past, path, points)
        axes.set(title=f"{tac[share]:,.0f} a year, {100 * share:g}% adults", xlabel="Year")
    label_counts(grid[0], "Seals of all ages")
    shared_legend(canvas)


def _risk_curves(risk: pd.DataFrame, settings: ProjectionSettings, canvas: Canvas) -> None:
    axes = canvas.subplots()
    for number, (share, rows) in enumerate(risk.groupby("adult_share")):
        style: dict[str, Any] = {"color": COLOURS[number], "marker": "os^Dv<"[number]}
        constant, schedule = rows[rows.plan == "constant"], rows[rows.plan == "schedule"]
        axes.plot(constant.quota, 100 * constant.p_above_n70, label=f"{100 * share:g}% adults", **style)
        if len(schedule):
            axes.plot(schedule.quota, 100 * schedule.p_above_n70, "X", color=COLOURS[number], label="Schedule")
    plot_levels(axes, {"Objective": 100 * settings.probability})
    axes.set(xlabel="Canadian quota (landed seals a year)", ylabel="Chance (%)", ylim=(-3, 103))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    shared_legend(canvas)


def _outlook(future: Future, past: Array, outlook: Array, points: Points, canvas: Canvas) -> None:
    axes, ice = canvas.subplots(2, sharex=True, height_ratios=[3, 1])
    _plot_past_and_future(axes, future, past, outlook, points)
    label_counts(axes, "Seals of all ages")
    length = outlook.shape[1]
    ice.plot(future.stock.years, future.stock.ice_survival, color=COLOURS[0], linewidth=1)
    plot_band(ice, future.years[:length], future.ice_survival[:length].T, colour=COLOURS[1])
    ice.set(xlabel="Year", ylabel="Ice survival", ylim=(0, 1.08))
    shared_legend(canvas)
