"""The paper's Figures 2 to 12, and its checks of the fit."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    HIGH_PARETO_K,
    Array,
    Axes,
    Canvas,
    DataTree,
    Figure,
    label_counts,
    observations,
    observations_figure,
    panels,
    plot_band,
    plot_surveys,
    pooled,
    shared_legend,
)
from marmam.plugins.beluga.observations import observed
from marmam.plugins.beluga.process import age_shapes
from marmam.plugins.beluga.series import Series, classes
from marmam.plugins.beluga.stock import BINOMIAL, SOURCES, SURVEYS, Stock

BANDS = "Lines are medians, and bands and bars are 95% intervals."
_OF_SHARES = (
    "Lines are the model's medians, and bands are its 95% intervals. An upright bar is a sample's own 95% interval, "
    "and a level one spans the years that it covers."
)
_PERIODS = 4

LABELS = {
    "gamma_0": "base log hazard (gamma 0)",
    "gamma_1": "extra hazard of the young (gamma 1)",
    "gamma_2": "extra hazard of the old (gamma 2)",
    "gamma_3": "extra hazard of males (gamma 3)",
    "gamma_z": "log hazard of calving (gamma z)",
    "gamma_h": "log hazard of hunting (gamma h)",
    "delta": "fall of hazard with age (delta)",
    "omega": "rise of hazard with age (omega)",
    "phi": "density dependence (phi)",
    "theta": "lasting rise in density's effect (theta)",
    "alpha": "lasting rise in hazards (alpha)",
    "eta": "pregnancy baseline (eta)",
    "rho": "density's effect on breeding (rho)",
    "sigma_d": "yearly SD, young (sigma d)",
    "sigma_a": "yearly SD, all ages (sigma a)",
    "sigma_z": "yearly SD, calving (sigma z)",
    "sigma_h": "yearly SD, hunting (sigma h)",
    "psi_1": "detection of dead calves (psi 1)",
    "psi_2": "detection of grey animals (psi 2)",
    "nu": "precision of boat surveys (nu)",
    "epsilon_d": "year's effect on the young",
    "epsilon_a": "year's effect on all ages",
    "epsilon_z": "year's effect on calving",
    "epsilon_h": "year's effect on hunting",
    "k_current": "current carrying capacity",
}


def figures(series: Series, fitted: DataTree, pointwise: pd.DataFrame) -> list[Figure]:
    def figure(
        name: str,
        title: str,
        draw: Callable[[Series, Canvas], None],
        height: float,
        section: Literal["answers", "fit"] = "answers",
        caption: str = BANDS,
    ) -> Figure:
        return Figure(name, title, partial(draw, series), caption, section, size=(9, height))

    made = [
        figure("abundance", "Abundance", _abundance, 4.5),
        figure("history", "The hunt and the stock's history", _history, 7.5),
        figure("survival", "Survival by class", _survival, 5.5),
        figure("survival_by_age", "Females' survival by age, before hazards rose", _survival_by_age, 3.8),
        figure("age_shapes", "How each hazard changes with age", _age_shapes, 3.3),
        figure("reproduction", "Reproduction", _reproduction, 3.3),
        figure("yearly_effects", "Unexplained changes in log hazards", _effects, 3.3),
        figure("composition", "The young, the grey, and deaths in calving", _composition, 7.5, "fit", _OF_SHARES),
    ]
    if "carcasses" in series.stock.observed:
        caption = "Points are the carcasses expected, with the 95% interval of counts drawn from the fit."
        made.append(figure("carcasses", "Carcasses by sex and age", partial(_carcasses, fitted), 8, "fit", caption))
    caption = "Each observation against the median and 95% interval of data drawn from the fit."
    made.append(figure("predictive", "Posterior predictive checks", partial(_predictive, fitted), 7, "fit", caption))
    if len(pointwise):
        caption = "Each point is an observation. The further right it is, the more the fit would change without it."
        made.append(figure("influence", "Influence by source", partial(_influence, pointwise), 3.8, "fit", caption))
    return [*made, *_hunt_figures(series.stock, fitted)]


def _hunt_figures(stock: Stock, fitted: DataTree) -> list[Figure]:
    predictive = fitted["posterior_predictive"].dataset
    made = []
    if (catches := stock.observed.get("harvest")) is not None:
        compared = observations(SOURCES["harvest"], catches.year, catches.catch, pooled(predictive["harvest"]))
        made.append(observations_figure("catches_fit", "Catches against the fit", compared, "Whales killed"))
    if (samples := stock.observed.get("hunt_sample")) is not None and samples.examined.any():
        has_whales = samples.examined.to_numpy() > 0
        samples = samples[has_whales]
        drawn = pooled(predictive["hunt_sample"])[:, has_whales] / samples.examined.to_numpy()
        compared = observations(SOURCES["hunt_sample"], samples.year, samples.grey / samples.examined, drawn)
        title = "Grey animals in the hunt, against the fit"
        made.append(observations_figure("colours_fit", title, compared, "Share grey"))
    return made


def _surveys(axes: Axes, stock: Stock) -> None:
    for number, name in enumerate(SURVEYS):
        if (table := stock.observed.get(name)) is not None:
            plot_surveys(
                axes, table.year, table.estimate, table.se / table.estimate, SOURCES[name].capitalize(), number
            )


def _abundance(series: Series, canvas: Canvas) -> None:
    axes = canvas.subplots()
    years = series.stock.recent_years
    plot_band(axes, years, series.abundance[:, -years.size :], label="Model")
    _surveys(axes, series.stock)
    label_counts(axes, "Whales")
    axes.set_xlabel("Year")
    shared_legend(canvas)


def _history(series: Series, canvas: Canvas) -> None:
    stock = series.stock
    rise, size, hunt = canvas.subplots(3, sharex=True, height_ratios=[1, 2, 2])
    rise.plot(stock.years[1:], stock.degradation)
    rise.set(title=f"The lasting rise in hazards, with xi = {stock.settings.xi:g}", ylabel="Share of the rise")
    plot_band(size, stock.years, series.abundance, label="Model")
    _surveys(size, stock)
    label_counts(size, "Whales")
    plot_band(hunt, stock.years[1:], series.yearly["harvest"])
    if (table := stock.observed.get("harvest")) is not None:
        hunt.plot(table.year, table.catch, "x", color="black", markersize=4, label="Recorded catch")
    label_counts(hunt, "Whales killed")
    hunt.set_xlabel("Year")
    shared_legend(canvas)


def _yearly(series: Series, canvas: Canvas, shown: Mapping[str, tuple[Array, str]]) -> list[Axes]:
    grid = panels(canvas, len(shown))
    for axes, (title, (draws, label)) in zip(grid, shown.items(), strict=True):
        plot_band(axes, series.stock.recent_years, draws)
        axes.set(title=title, xlabel="Year", ylabel=label)
    return grid


def _survival(series: Series, canvas: Canvas) -> None:
    names = [name for name in classes(series.stock) if name in series.yearly]
    _yearly(series, canvas, {name.capitalize(): (series.yearly[name], "Survival") for name in names})


def _reproduction(series: Series, canvas: Canvas) -> None:
    shown = {
        "Becoming pregnant": (series.yearly["pregnancy"], "Share of available females"),
        "Pregnant": (series.yearly["pregnant"], "Share of adult females"),
        "With a calf": (series.yearly["with_calf"], "Share of adult females"),
    }
    for axes in _yearly(series, canvas, shown):
        axes.set_ylim(bottom=0)


def _effects(series: Series, canvas: Canvas) -> None:
    names = {"Mainly the young": "epsilon_d", "All ages": "epsilon_a", "Calving": "epsilon_z"}
    for axes in _yearly(series, canvas, {title: (series.values[name], name) for title, name in names.items()}):
        axes.axhline(0, color="black", linestyle="--", linewidth=0.8)


def _survival_by_age(series: Series, canvas: Canvas) -> None:
    axes = canvas.subplots()
    life = series.stock.life
    shown = zip(series.survival_by_density.values(), ("A stock of 100", "At K"), COLOURS, ("-", "--"), strict=False)
    for draws, label, colour, style in shown:
        plot_band(axes, life.middle_age[: draws.shape[1]], draws, colour=colour, label=label, linestyle=style)
    axes.set(xlabel="Age (years)", ylabel="Survival", ylim=(0, 1.02))
    shared_legend(canvas)


def _age_shapes(series: Series, canvas: Canvas) -> None:
    life = series.stock.life
    females = slice(len(life.first_ages))
    ages = life.middle_age[females]
    early, late = age_shapes(life, series.values["delta"], series.values["omega"])
    young, old, hunt = panels(canvas, 3, sharey=True)
    plot_band(young, ages, np.asarray(early[:, females]))
    young.set(title="Hazards of youth (Delta)", xlabel="Age (years)", ylabel="Weight", ylim=(0, 1.05))
    plot_band(old, ages, np.asarray(late[:, females]))
    old.set(title="Hazards of old age (Omega)", xlabel="Age (years)")
    hunt.plot(ages, life.harvest_weight[females])
    hunt.set(title="Hunting, as assumed", xlabel="Age (years)")


def _plot_observed_shares(axes: Axes, source: str, table: pd.DataFrame) -> None:
    """Draw each share with its 95% interval, and with a bar across the years that it covers."""
    from scipy import stats

    if source in BINOMIAL:
        part_column, whole_column = BINOMIAL[source]
        table = table[table[whole_column] > 0]
        part = table[part_column]
        whole = table[whole_column]
        share = part / whole
        lower, upper = stats.beta.interval(0.95, part + 0.5, whole - part + 0.5)
        bars = np.maximum([share - lower, upper - share], 0)
    else:
        share = table.proportion
        bars = 1.96 * table.get("se", 0)
    reach = (table.get("last_year", table.year) - table.year) / 2
    axes.errorbar(table.year + reach, share, bars, reach, "ko", markersize=3, linewidth=0.7, label="Observed")


def _composition(series: Series, canvas: Canvas) -> None:
    stock = series.stock
    shown = {
        "young": ("young", "Calves and yearlings", "Share of the stock"),
        "proportion_grey": ("proportion_grey", "Grey animals, as seen from boats", "Share of the stock"),
        "dystocia": ("deaths_in_calving", "Deaths in calving", "Share of females' deaths"),
    }
    for axes, (source, (name, title, label)) in zip(canvas.subplots(3, sharex=True), shown.items(), strict=True):
        plot_band(axes, stock.recent_years, series.yearly[name], label="Model")
        if source in stock.observed:
            _plot_observed_shares(axes, source, stock.observed[source])
        axes.set(title=title, ylabel=label, ylim=(0, None))
    axes.set_xlabel("Year")
    shared_legend(canvas)


def _carcasses(fitted: DataTree, series: Series, canvas: Canvas) -> None:
    table = series.stock.observed["carcasses"]
    drawn = pooled(fitted["posterior_predictive"].dataset["carcasses"])
    periods = np.array_split(np.arange(len(table)), min(_PERIODS, len(table)))
    for axes, rows in zip(panels(canvas, len(periods), 1, sharex=True), periods, strict=True):
        counts = table.iloc[rows, 1:].sum()
        totals = drawn[:, rows].sum(axis=1)
        axes.bar(counts.index, counts, color=COLOURS[4], label="Found")
        axes.vlines(counts.index, *np.quantile(totals, [0.025, 0.975], axis=0), color=COLOURS[0])
        axes.plot(counts.index, totals.mean(axis=0), "o", markersize=4, label="Expected")
        axes.set(title=f"{table.year.iloc[rows[0]]} to {table.year.iloc[rows[-1]]}", ylabel="Carcasses")
    axes.tick_params(axis="x", rotation=90)
    axes.set_xlabel("Sex and age (years)")
    shared_legend(canvas)


def _predictive(fitted: DataTree, series: Series, canvas: Canvas) -> None:
    names = [name for name in series.stock.observed if name != "carcasses"]
    for axes, name in zip(panels(canvas, len(names)), names, strict=True):
        lower, median, upper = np.quantile(
            pooled(fitted["posterior_predictive"].dataset[name]), [0.025, 0.5, 0.975], axis=0
        )
        seen = observed(series.stock, name)
        axes.errorbar(seen, median, [median - lower, upper - median], fmt="o", markersize=3, linewidth=0.7)
        axes.axline((seen.mean(), seen.mean()), slope=1, color="black", linestyle="--", linewidth=0.8)
        axes.set(title=SOURCES[name].capitalize(), xlabel="Observed", ylabel="Predicted")


def _influence(pointwise: pd.DataFrame, series: Series, canvas: Canvas) -> None:
    axes = canvas.subplots()
    labels = pointwise.source.map(SOURCES).str.capitalize()
    axes.plot(pointwise.pareto_k, labels, "o", alpha=0.5, markersize=5)
    axes.axvline(HIGH_PARETO_K, color="black", linestyle="--", linewidth=0.8)
    axes.set_xlabel("Pareto k")
    axes.invert_yaxis()
