"""What the harp seal adds to a projection: a warning of kind ice, and the long outlook of the paper's Figure 13."""

from functools import partial
from typing import Any

import numpy as np

from marmam.core import (
    COLOURS,
    Array,
    Canvas,
    Context,
    DataTree,
    Figure,
    Forecast,
    Results,
    Table,
    estimates,
    label_counts,
    plot_band,
    plot_future,
    shared_legend,
)
from marmam.plugins.harp_seal.figures import BANDS
from marmam.plugins.harp_seal.ice import future_survival
from marmam.plugins.harp_seal.settings import ProjectionSettings, StockSettings
from marmam.plugins.harp_seal.stock import read_stock


def more[S: StockSettings](forecast: Forecast[ProjectionSettings], fit: Context[S], _: DataTree) -> Results:
    context = forecast.context
    settings = forecast.settings
    past = read_stock(fit).ice_survival
    last = min([settings.outlook_year, *(table.year.max() for table in context.tables.values())])
    length = last - forecast.population.years[-1]
    advised = forecast.objective.years if settings.rule else 0
    lately = past[-settings.recent_years :]
    ice = future_survival(context, forecast.years(max(length, advised, 1)), forecast.draws.size, lately)
    if advised and (assumed := ice[:advised].mean()) > lately.mean() + 0.05:
        harsher = forecast.changed(ice="recent")
        largest = [harsher.largest_quota(hunt) for hunt in settings.hunts()]
        quotas = "; ".join("0" if quota is None else f"{quota:,.0f}" for quota in largest)
        context.warn(
            f"These quotas assume that {assumed:.0%} of pups survive the ice, against {lately.mean():.0%} in the last "
            f"{settings.recent_years} years. With ice like that (--set ice=recent) they would be {quotas}."
        )
    if length < 2:
        return Results()
    outlook = forecast.simulate(np.full(length, settings.outlook_quota), settings.hunts()[0])
    title = f"Outlook with a Canadian catch of {settings.outlook_quota:,.0f}"
    table = Table("outlook", title, estimates(outlook.abundance, year=outlook.years), "", "projection")
    draw = partial(_outlook, forecast, outlook, past, ice[:length])
    figure = Figure("outlook", title, draw, BANDS, "projection", "", (9, 5.5), ["reference"])
    return Results([], [table], [figure])


def _outlook(
    forecast: Forecast[ProjectionSettings], outlook: Any, past_ice: Array, future_ice: Array, canvas: Canvas
) -> None:
    """Draw the `outlook` that `forecast.simulate` gave, above the ice that it met."""
    axes, ice = canvas.subplots(2, sharex=True, height_ratios=[3, 1])
    plot_future(axes, forecast, outlook)
    label_counts(axes, "Seals of all ages")
    ice.plot(forecast.population.years, past_ice, color=COLOURS[0], linewidth=1)
    plot_band(ice, outlook.years, future_ice.T, colour=COLOURS[1])
    ice.set(xlabel="Year", ylabel="Ice survival", ylim=(0, 1.08))
    shared_legend(canvas)
