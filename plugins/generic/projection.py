"""`marmam project`: the largest quota that meets an objective, and the risks of others."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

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
    Results,
    Table,
    estimates,
    label_counts,
    largest_take,
    plot_band,
    plot_levels,
    probability_above,
    shared_legend,
)
from marmam.plugins.generic.process import next_year
from marmam.plugins.generic.results import BANDS, levels, productivity_level, read_draws, reference_points
from marmam.plugins.generic.settings import ProjectionSettings
from marmam.plugins.generic.stock import Stock, read_stock


def futures(stock: Stock, draws: Mapping[str, Array], noise: Array) -> Callable[[float], Array]:
    """Return a function from a quota to abundance in the years after the fit's. Every quota meets the same `noise`."""

    def under(quota: float) -> Array:
        # The last fitted year's catch is still to come, unless it was recorded.
        catches = [quota if np.isnan(stock.catch[-1]) else stock.catch[-1], *[quota] * (noise.shape[1] - 1)]
        path = [draws["abundance"][:, -1]]
        for catch, shock in zip(catches, noise.T, strict=True):
            left = next_year(
                path[-1], draws["k"], draws["r_max"], draws["theta"], catch / (1 - draws["struck_and_lost"])
            )
            path.append(left * np.exp(draws["process_sd"] * shock))
        whole = np.column_stack(path[1:])
        return np.where(whole < 1, 0, whole)

    return under


def project(context: Context[ProjectionSettings], fit: Context[Any], fitted: DataTree) -> Results:
    from matplotlib.ticker import MaxNLocator

    settings, stock, whole, rng = context.settings, read_stock(fit), read_draws(fitted), context.rng("future")
    points, rows = (
        reference_points(stock, whole, fit.settings),
        np.resize(rng.permutation(whole["k"].size), settings.replicates),
    )
    draws = {name: values[rows] for name, values in whole.items()}
    # Each of the quota's years is followed by the abundance that it leaves.
    steps = settings.years + (not np.isnan(stock.catch[-1]))
    under, years = futures(stock, draws, rng.normal(size=(rows.size, steps))), stock.years[-1] + 1 + np.arange(steps)
    limits: dict[str, Any] = {name: points[name] for name in ("n70", "n50", "n30")}
    limits |= {
        "mnpl": draws["k"] * productivity_level(draws["r_max"], draws["theta"]),
        "current": draws["abundance"][:, -1],
    }

    def chance(quota: float) -> float:
        return probability_above(under(quota), limits[settings.level])

    step = 10.0 ** max(0, np.floor(np.log10(points["n_max"])) - 3)
    largest = largest_take(lambda quota: chance(quota) >= settings.probability, points["n_max"], step)
    level = "today's abundance" if settings.level == "current" else settings.level.upper()
    if largest is None:
        context.warn(
            f"No quota meets the objective. With no hunt, the chance of staying above {level} is {chance(0):.1%}."
        )
    tac = largest or 0.0
    if tac / (1 - np.median(draws["struck_and_lost"])) > points["pbr"]:
        context.warn(
            f"The quota's removals exceed PBR ({points['pbr']:,.0f}). Which applies depends on how well the stock is "
            "known."
        )
    spread = np.asarray(MaxNLocator(8, integer=True).tick_values(0, max(2 * tac, 2 * points["pbr"], 4)))
    risks = []
    for quota in sorted({tac, *(spread if settings.quotas is None else settings.quotas)}):
        path = under(quota)
        chances = {
            f"p_above_{name}": probability_above(path, limit)
            for name, limit in limits.items()
            if name != "n50" or settings.level == name
        }
        risks.append(estimates(path[:, -1:], quota=float(quota), **chances).drop(columns=["mean", "sd"]))
    risk, path = pd.concat(risks), under(tac)

    aim = f"Largest quota that stays above {level} to {years[-1]}, with probability {settings.probability:g}"
    caption = f"The chances of staying above each level in every year, then abundance in {years[-1]}."
    tables = [
        Table(
            "tac",
            "Largest quota",
            pd.DataFrame({"tac": [tac]}),
            f"Animals landed a year, from {years[-1] - settings.years}.",
            "projection",
        ),
        Table("risk", "Risks of other quotas", risk, caption, "projection"),
        Table("projection", "Abundance under the largest quota", estimates(path, year=years), "", "projection"),
    ]

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        plot_band(axes, stock.years, whole["abundance"], label="Fitted")
        joined = np.column_stack([draws["abundance"][:, -1], path])
        plot_band(
            axes, [stock.years[-1], *years], joined, colour=COLOURS[1], label=f"Quota of {tac:,.0f}", linestyle="--"
        )
        plot_levels(
            axes,
            levels(points) | ({} if settings.level in ("n70", "n30") else {level: np.median(limits[settings.level])}),
        )
        label_counts(axes, "Animals")
        axes.set_xlabel("Year")
        shared_legend(canvas)

    figures = [
        Figure("projection", "Abundance under the largest quota", draw, BANDS, "projection"),
        Figure(
            "risk",
            "Chance of staying above each level",
            partial(_risk_curves, risk, settings),
            f"To {years[-1]}.",
            "projection",
            size=(9, 4),
        ),
    ]
    return Results(
        [Finding("Animals landed a year", f"{tac:,.0f}" if largest is not None else "none", group=aim)], tables, figures
    )


def _risk_curves(risk: pd.DataFrame, settings: ProjectionSettings, canvas: Canvas) -> None:
    axes = canvas.subplots()
    for (name, chances), marker in zip(risk.filter(like="p_above").items(), "os^Dv", strict=False):
        axes.plot(
            risk.quota,
            chances,
            marker=marker,
            label=name.removeprefix("p_above_").upper().replace("CURRENT", "Today's"),
        )
    plot_levels(axes, {"Objective": settings.probability})
    axes.set(xlabel="Animals landed a year", ylabel="Probability", ylim=(0, 1.02))
    shared_legend(canvas)
