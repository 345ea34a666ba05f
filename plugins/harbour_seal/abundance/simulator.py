"""Counts and regional estimates from a coast whose regions grow steadily, at the design of the context's own tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core import InputError, Simulation, Simulator
from marmam.plugins.harbour_seal.abundance.estimates import Estimates, estimate_abundance, haulout_values
from marmam.plugins.harbour_seal.abundance.surveys import AbundanceContext, checked_coverage, pupping_factor
from marmam.plugins.harbour_seal.abundance.trends import TOTAL
from marmam.plugins.harbour_seal.common import beta_binomial


def _parameters(context: AbundanceContext) -> dict[str, float]:
    """Return each region's abundance in its latest survey, and a yearly rate of growth that all share."""
    latest = estimate_abundance(context).regions.groupby("region").estimate.last()
    return {"growth": 0.03} | {f"abundance[{region}]": float(value) for region, value in latest.items()}


def _simulate(context: AbundanceContext, values: Mapping[str, float]) -> Simulation:
    settings = context.settings
    found = estimate_abundance(context)
    if abs(values["growth"]) > 0.5 or min(value for name, value in values.items() if name != "growth") <= 0:
        raise InputError("Each abundance must be above 0, and growth between -0.5 and 0.5.")
    last = found.regions.groupby("region").year.max()

    def abundance(region: pd.Series, year: pd.Series | int) -> pd.Series:
        return ("abundance[" + region + "]").map(values) * np.exp(values["growth"] * (year - region.map(last)))

    tables = {}
    if "regional" in context.tables:
        surveys = context.tables["regional"][["region", "year"]].merge(found.regions)
        log_sd = np.sqrt(np.log1p(surveys.cv**2))
        drawn = abundance(surveys.region, surveys.year) * context.rng("estimates").lognormal(-(log_sd**2) / 2, log_sd)
        tables["regional"] = surveys[["region", "year", "cv", "coverage"]].assign(estimate=drawn)
    if "counts" in context.tables:
        rows = _counted(context, found)
        tables["counts"] = _counts(context, rows, abundance(rows.region, rows.year) * rows.share)

    regions = last.index.to_series()
    common_year = int(last.max()) if settings.year is None else settings.year
    truth = {f"abundance[{region}, {year}]": values[f"abundance[{region}]"] for region, year in last.items()}
    truth[f"trend[{TOTAL}, {common_year}]"] = abundance(regions, common_year).sum()
    anchors = abundance(regions, settings.anchor_year)[list(settings.anchors)]
    return Simulation(tables, truth, {"anchors": anchors.to_dict()})


def _counted(context: AbundanceContext, found: Estimates) -> pd.DataFrame:
    """Return the counts, each with the share of its region's seals that lives on the shore that it covers."""
    assert found.subregions is not None
    rows = context.tables["counts"].drop(columns="region", errors="ignore")
    rows = rows.assign(year=rows.date.dt.year).merge(checked_coverage(context), on=["subregion", "year"], how="left")
    sizes = found.subregions.groupby("subregion").estimate.sum() + 1
    of_region = sizes / sizes.groupby(found.subregions.groupby("subregion").region.first()).transform("sum")
    # Rows of one site are repeats. With no site, the setting several_dates says whether dates are.
    if "site" in rows:
        place = rows.site
    elif context.settings.several_dates == "add":
        place = rows.index.to_series()
    else:
        place = rows.groupby(["subregion", "date"]).cumcount()
    parts = place.groupby([rows.subregion, rows.year]).transform("nunique")
    return rows.assign(share=rows.subregion.map(of_region) * rows.km_surveyed / rows.shoreline_km / parts)


def _counts(context: AbundanceContext, rows: pd.DataFrame, present: pd.Series) -> pd.DataFrame:
    settings = context.settings
    rng = context.rng("counts")
    p, se, rho = haulout_values(context)
    # Each period's true proportion hauled out differs from the assumed one by its stated error.
    early, recent = rng.normal([settings.p_early, p], [settings.p_early * settings.p_early_cv, se]).clip(0.01, 0.999)
    born = (present / pupping_factor(rows, settings)).round().astype(int)
    count = pd.Series(0, rows.index)
    for (_, date), own in born.groupby([rows.subregion, rows.date]):
        hauled_out = early if date.year < settings.p_change_year else recent
        count[own.index] = beta_binomial(rng, own, hauled_out, rho)
    return rows[list(context.tables["counts"])].assign(count=count)


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
