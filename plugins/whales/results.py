"""The parameters, and the stock's fall and recovery as a share of K."""

import numpy as np

from marmam import core
from marmam.core import Array, Context, DataTree, Results, Table, estimates, finding_from, read_draws, round_count
from marmam.plugins.whales.inputs import Stock, read_stock
from marmam.plugins.whales.settings import BackwardsSettings


def results(context: Context[BackwardsSettings], fitted: DataTree) -> Results:
    stock = read_stock(context)
    draws = read_draws(fitted)
    abundance = draws["abundance"]
    settings = context.settings
    names = ["r_max", "k", "n_lowest"]
    tables = [
        Table("parameters", "Parameters", estimates(np.column_stack([draws[n] for n in names]), parameter=names)),
        Table("depletion", "Abundance as a share of K", estimates(abundance / draws["k"][:, None], year=stock.years)),
    ]
    findings = [
        finding_from("Lowest abundance", draws["n_lowest"], round_count),
        finding_from("Greatest growth rate", draws["r_max"]),
    ]
    absolute = stock.surveys[~stock.surveys.is_index]
    whole_stock = core.judge_whole_stock(context, "surveys", "estimate", absolute.estimate, absolute.series.unique())
    return Results(findings, tables, _growth_figures(settings, stock, abundance), [whole_stock])


def _growth_figures(settings: BackwardsSettings, stock: Stock, abundance: Array) -> list[core.Figure]:
    """Set the observed rate of growth, if there is one, beside the fit's."""
    if not (settings.growth_rate and settings.growth_years):
        return []
    observed, se = settings.growth_rate
    first_year, last_year = settings.growth_years
    first, last = np.subtract(settings.growth_years, stock.years[0])
    fitted = np.log(abundance[:, last] / abundance[:, first]) / (last - first)
    lower, median, upper = np.quantile(fitted, [0.025, 0.5, 0.975])

    def draw(canvas: core.Canvas) -> None:
        axes = canvas.subplots()
        axes.errorbar([median], [0], xerr=[[median - lower], [upper - median]], fmt="o", color=core.COLOURS[0])
        axes.errorbar([observed], [1], xerr=1.96 * se, fmt="o", color="black")
        axes.set_yticks([0, 1], ["Model", "Observed"])
        axes.set(xlabel=f"Yearly growth from {first_year} to {last_year}, on the log scale", ylim=(-0.6, 1.6))

    caption = "The bars are 95% intervals: the observation's from its standard error, and the model's from its draws."
    return [core.Figure("growth_fit", "Observed growth against the fit", draw, caption, "fit", size=(9, 2.4))]
