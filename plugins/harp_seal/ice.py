"""The ice: its anomalies and the pups' survival in the past, and the cover to come."""

from __future__ import annotations

import numpy as np
import pandas as pd

from marmam.core import Array, Context, IntArray, Settings, year_spans
from marmam.plugins.harp_seal.settings import ProjectionSettings, StockSettings

_FORMS = "gulf_anomaly and front_anomaly; or gulf_cover and front_cover"
_COVER_LEFT_WHEN_ICE_FREE = 0.01
# A logistic fitted to the decadal values of the assessment's forecast, and the early cover that it is divided by.
_FORECAST_TOP = 3.10
_FORECAST_YEARS = 36.77
_EARLY_COVER = 3.0


def require_years[S: Settings](context: Context[S], name: str, series: pd.Series, years: IntArray) -> Array:
    if missing := set(years) - set(series.index):
        raise context.fault(name, f"there is no row for {year_spans(missing)}.")
    return np.asarray(series.loc[years], dtype=float)


def past_survival[S: StockSettings](context: Context[S], years: IntArray) -> Array:
    """Return the pups' survival of poor ice, from whichever of its three forms the table has."""
    if "ice" not in context.tables:
        context.warn("There is no ice table, so no pup is taken to have died of poor ice.")
        return np.ones(years.size)
    settings = context.settings
    table = context.tables["ice"].set_index("year")
    if list(table) == ["survival"]:
        survival = table.survival
    else:
        found = anomalies(context, "ice")
        gulf = found.gulf.where(found.gulf < settings.gulf_threshold, 0)
        front = found.front.where(found.front < settings.front_threshold, 0)
        survival = 1 + settings.gulf_share * gulf + (1 - settings.gulf_share) * front
    covered = years[years >= min(survival.index.min(), years[-1])]
    values = require_years(context, "ice", survival, covered)
    if covered.size < years.size:
        context.warn(f"The ice table starts in {covered[0]}. No pup is taken to have died of poor ice before then.")
    return np.concatenate([np.ones(years.size - covered.size), values])


def anomalies[S: StockSettings](context: Context[S], name: str) -> pd.DataFrame:
    """Return a table's `gulf` and `front` anomalies by year: the cover over its baseline mean, less 1."""
    table = context.tables[name].set_index("year").sort_index()
    if list(table) == ["gulf_cover", "front_cover"]:
        first, last = context.settings.ice_baseline
        if missing := set(range(first, last + 1)) - set(table.index):
            raise context.fault(name, f"there is no row for {year_spans(missing)}, which ice_baseline includes.")
        baseline = table.loc[range(first, last + 1)].mean()
        if (baseline == 0).any():
            raise context.fault(name, f"there is no ice from {first} to {last} to measure anomalies from.")
        table = table / baseline - 1
    elif list(table) != ["gulf_anomaly", "front_anomaly"]:
        forms = f"survival; {_FORMS}" if name == "ice" else _FORMS
        raise context.fault(name, f"besides year, it needs exactly one of: {forms}.")
    return table.set_axis(["gulf", "front"], axis="columns")


def anomalies_to_plot[S: StockSettings](context: Context[S], last_year: int) -> pd.DataFrame | None:
    name = "ice_cover" if "ice_cover" in context.tables else "ice"
    if name not in context.tables or "survival" in context.tables[name]:
        return None
    found = anomalies(context, name).loc[:last_year]
    return found if len(found) > 2 else None


def future_survival(context: Context[ProjectionSettings], years: IntArray, draws: int, recent: Array) -> Array:
    """Return (year, draw), or (year, 1) where every future has the same ice. `recent` is the last years' survival."""
    settings = context.settings
    rng = context.rng("future ice")
    if "ice" in context.tables:
        if settings.ice not in ("forecast", "decline"):
            problem = f"the setting ice = {settings.ice} would override this table. To use it, add --set ice=forecast"
            raise context.fault("ice", problem)
        table = context.tables["ice"].set_index("year")
        if table.shape[1] != 1:
            raise context.fault("ice", "besides year, it needs either survival or relative_cover.")
        # Seals are counted before the ice or the hunt kills any, so the year that only shows the last quota's effect
        # needs no row.
        needed = years[:-1] if years.size > 1 and years[-1] not in table.index else years
        cover = require_years(context, "ice", table.iloc[:, 0], needed)
        cover = np.pad(cover, (0, years.size - needed.size), "edge")[:, None]
        if "survival" in table:
            return cover
    elif isinstance(settings.ice, tuple):
        return rng.choice(settings.ice, (years.size, draws))
    elif settings.ice == "recent":
        return rng.choice(recent, (years.size, draws))
    elif settings.ice == "forecast":
        cover = rng.normal(forecast_cover(years, settings)[:, None], settings.ice_noise, (years.size, draws))
    elif settings.ice == "decline":
        cover = declining_cover(years, settings)[:, None]
    else:
        cover = np.ones((years.size, 1))
    return np.where(cover < settings.ice_threshold, np.maximum(cover, 0), 1.0)


def forecast_cover(years: IntArray, settings: ProjectionSettings) -> Array:
    """Return the assessment's forecast, as a share of the early cover. It runs a year behind, as theirs does."""
    lost = np.logaddexp(0, (years - 1 - settings.ice_midpoint_year) / _FORECAST_YEARS)
    return np.asarray(_FORECAST_TOP * np.exp(-lost) / _EARLY_COVER)


def declining_cover(years: IntArray, settings: ProjectionSettings) -> Array:
    """Return cover as a share of the baseline year's, on a logistic centred between that and the ice-free year."""
    middle = (settings.ice_baseline_year + settings.ice_free_year) / 2
    steepness = np.log(1 / _COVER_LEFT_WHEN_ICE_FREE - 1) / (settings.ice_free_year - middle)
    return np.asarray(np.exp(-np.logaddexp(0, steepness * (years - middle))) / (1 - _COVER_LEFT_WHEN_ICE_FREE))
