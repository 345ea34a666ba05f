"""The total's growth and its chance of a fall, and each site's part in it."""

import math
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    Array,
    Canvas,
    Context,
    Dataset,
    DataTree,
    Figure,
    Finding,
    Forecast,
    IntArray,
    Results,
    RuleSettings,
    Table,
    estimates,
    finding_from,
    judge_whole_stock,
    label_counts,
    panels,
    shared_legend,
)
from marmam.plugins.generic.trend.inputs import Counts, read_counts
from marmam.plugins.generic.trend.population import draws_with_sites
from marmam.plugins.generic.trend.settings import TrendSettings

_RECENT_YEARS = 10
_DECLINES = (30, 50, 80)
_SITES_IN_A_FIGURE = 20
_COLUMNS_OF_PANELS = 4
_MUCH_FILLED_IN = 0.5
_Z = 1.959964


def results(context: Context[TrendSettings], fitted: DataTree) -> Results:
    counts = read_counts(context)
    draws = draws_with_sites(fitted)
    growth = _growth(counts.years, draws["abundance"])
    sites = _sites(counts, draws)
    filled_in = float(sites.share[sites.last_counted < counts.years[-1]].sum())
    if filled_in > _MUCH_FILLED_IN:
        context.warn(f"{filled_in:.0%} of the total of {counts.years[-1]} is filled in by the model, and not counted.")
    findings = []
    for row in growth.drop_duplicates("first_year").itertuples():
        span = f"{row.first_year} to {row.last_year}"
        rate = Finding(f"Growth a year, {span}", f"{row.median:+.1%}", f"{row.lower:+.1%} to {row.upper:+.1%}")
        findings += [rate, Finding(f"Chance of a fall, {span}", _chance(row.p_fall), estimate=row.p_fall)]
    label = f"Share of the total of {counts.years[-1]} that is filled in, and not counted"
    findings.append(Finding(label, f"{filled_in:.0%}", key="filled_in", estimate=filled_in))
    if np.nansum(counts.catch):
        findings.append(finding_from("Growth a year before catches", np.expm1(draws["drift"]), "{:+.1%}".format))

    parameters = [name for name, values in draws.items() if values.ndim == 1]
    summary = estimates(np.column_stack([draws[name] for name in parameters]), parameter=parameters)
    of_growth = "The total's mean change a year, as a share, after any catches. p_fall is the chance that it fell."
    of_decline = "The total's percent change, with the chances of a decline past 30, 50 and 80%."
    of_sites = "Each site's animals in the last year, its share of the total, and its mean change a year."
    tables = [
        Table("growth_rate", "Growth rate", growth, of_growth),
        Table("decline", "Change over the whole span", _decline(counts.years, draws["abundance"]), of_decline),
        Table("sites", "Sites", sites, of_sites),
        Table("parameters", "Parameters", summary, section="fit"),
    ]
    # A site's name says nothing of what was counted, unless it is the heading of the only column.
    names = list(counts.series)
    if len(counts.sites) == 1:
        names += counts.sites
    whole_stock = judge_whole_stock(context, counts.table, counts.column, counts.rows["count"], names)
    return Results(findings, tables, _figures(counts, fitted["sites"].to_dataset()), [whole_stock])


def _chance(share: float) -> str:
    """Return a chance in words. One that comes from draws is never said to be certain."""
    if share > 0.99:
        return ">99%"
    if share < 0.01:
        return "<1%"
    return f"{share:.0%}"


def _growth(years: IntArray, abundance: Array) -> pd.DataFrame:
    rows = []
    spans = {"whole span": years.size - 1, "last ten years": min(_RECENT_YEARS, years.size - 1)}
    for period, span in spans.items():
        rate = (abundance[:, -1] / abundance[:, -1 - span]) ** (1 / span) - 1
        table = estimates(rate[:, None], period=period, first_year=years[-1 - span], last_year=years[-1])
        rows.append(table.assign(p_fall=np.mean(rate < 0)))
    return pd.concat(rows, ignore_index=True)


def _decline(years: IntArray, abundance: Array) -> pd.DataFrame:
    change = 100 * (abundance[:, -1] / abundance[:, 0] - 1)
    chances = {f"p_decline_{percent}": np.mean(change <= -percent) for percent in _DECLINES}
    return estimates(change[:, None], first_year=years[0], last_year=years[-1]).assign(**chances)


def _sites(counts: Counts, draws: dict[str, Array]) -> pd.DataFrame:
    table = estimates(draws["last_share"] * draws["abundance"][:, -1:], site=counts.sites, year=counts.years[-1])
    counted = counts.rows.groupby("site").year.agg(["nunique", "max"]).loc[counts.sites]
    lower, median, upper = np.expm1(np.quantile(draws["growth"], [0.025, 0.5, 0.975], axis=0))
    return table.assign(
        share=draws["last_share"].mean(axis=0),
        growth=median,
        growth_lower=lower,
        growth_upper=upper,
        years_counted=counted["nunique"].to_numpy(),
        last_counted=counted["max"].to_numpy(),
    )


def _figures(counts: Counts, by_site: Dataset) -> list[Figure]:
    sites = counts.sites
    if len(sites) == 1:
        return []
    figures = []
    caption = "Lines are medians and bands are 95% intervals, of the animals that a count would find."
    for start in range(0, len(sites), _SITES_IN_A_FIGURE):
        shown = sites[start : start + _SITES_IN_A_FIGURE]
        group = f"{start + 1} to {start + len(shown)}" if len(sites) > _SITES_IN_A_FIGURE else ""
        size = (9, 1 + 2 * math.ceil(len(shown) / _COLUMNS_OF_PANELS))
        draw = partial(_draw_sites, counts, by_site, shown)
        figures.append(Figure("sites", "Counts at each site", draw, caption, "fit", group, size))
    return figures


def _draw_sites(counts: Counts, by_site: Dataset, sites: list[str], canvas: Canvas) -> None:
    for number, axes in enumerate(panels(canvas, len(sites), _COLUMNS_OF_PANELS, sharex=True)):
        site = sites[number]
        mean = by_site.mean_log.sel(site=site).values
        reach = _Z * by_site.sd_log.sel(site=site).values
        own = counts.rows[counts.rows.site == site]
        axes.fill_between(counts.years, np.exp(mean - reach), np.exp(mean + reach), color=COLOURS[0], alpha=0.2, lw=0)
        axes.plot(counts.years, np.exp(mean), color=COLOURS[0], label="Model")
        axes.plot(own.year, own["count"], "o", color="black", markersize=3, label="Counts", clip_on=False)
        axes.set_title(site)
        axes.locator_params("x", integer=True, nbins=3)
        label_counts(axes, "" if number % _COLUMNS_OF_PANELS else "Animals")
    shared_legend(canvas)


def falling_below(forecast: Forecast[RuleSettings], fit: Context[TrendSettings], fitted: DataTree) -> Results:
    """Give the chance that the stock falls below the setting level with no take, if that is a number."""
    level = forecast.settings.level
    if level is None or not level.replace(".", "", 1).isdecimal():
        return Results()
    outcome = forecast.simulate(np.zeros(forecast.objective.years), {})
    has_fallen = np.minimum.accumulate(outcome.abundance, axis=1) < float(level)
    table = pd.DataFrame({"year": outcome.years, "level": float(level), "p_below": has_fallen.mean(axis=0)})
    chance = float(table.p_below.iloc[-1])
    label = f"Chance of falling below {float(level):,.10g} by {outcome.years[-1]}, with no take"
    caption = "p_below is the chance that the stock has been below the level by that year, with no take."
    return Results(
        [Finding(label, _chance(chance), key="falling_below", estimate=chance)],
        [Table("falling_below", "The chance of falling below the level", table, caption, "projection")],
    )
