"""Random futures for a fitted stock. Every quota meets the same ones, so that quotas can be compared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from marmam.core import Array, Context, pooled
from marmam.plugins.harp_seal.posterior import read_parameters
from marmam.plugins.harp_seal.process import Parameters, Trajectory, Year, run
from marmam.plugins.harp_seal.settings import ProjectionSettings
from marmam.plugins.harp_seal.stock import Stock, require_years, total_removals

if TYPE_CHECKING:
    import xarray as xr

_COVER_LEFT_WHEN_ICE_FREE = 0.01


@dataclass(frozen=True)
class Future:
    """One future for each of the fit's draws. `pregnancy` is (year, class, draw), and the rest (year, draw)."""

    stock: Stock
    parameters: Parameters
    ages: Array
    years: Any
    pregnancy: Array
    ice_survival: Array
    recent_ice_survival: Array
    other_removals: dict[str, Any]

    def simulate(self, quotas: Array, adult_share: float) -> Trajectory:
        """Run one year for each of the Canadian `quotas`."""
        landed = {"canpup": quotas[:, None] * (1 - adult_share), "can1plus": quotas[:, None] * adult_share}
        others = {name: values[: quotas.size] for name, values in self.other_removals.items()}
        pups, older = total_removals(landed | others, self.stock.settings)
        years = [Year(*year) for year in zip(self.pregnancy, self.ice_survival, pups, older, strict=False)]
        return run(self.ages, years, self.parameters, self.stock.settings)


def draw_future(context: Context[ProjectionSettings], stock: Stock, fitted: xr.DataTree) -> Future:
    """Draw the years up to the end of the advice or of the outlook, whichever is later."""
    settings, first = context.settings, stock.years[-1] + 1
    last = settings.outlook_year
    if "ice" in context.tables:
        last = min(last, context.tables["ice"].year.max())
    years = np.arange(first, max(first + settings.years, last + 1))
    ages = pooled(fitted["posterior"].to_dataset()["next_ages"]).T
    shape = (years.size, ages.shape[1])
    recent = np.arange(stock.years.size)[-settings.recent_years :]
    like = context.rng("future years").choice(recent, shape)

    reported = stock.reported.iloc[recent]
    bycatch = context.rng("future bycatch").uniform(*settings.bycatch, shape)
    bycatch_pups = reported.bypup.sum() / max(reported.bypup.sum() + reported.by1plus.sum(), 1)
    others = {
        "year": years[:, None],
        "greenland": context.rng("future Greenland").uniform(*settings.greenland, shape),
        "PpupGrnlnd": np.full((years.size, 1), reported.PpupGrnlnd.mean()),
        "arctic": np.full((years.size, 1), settings.arctic),
        "bypup": bycatch * bycatch_pups,
        "by1plus": bycatch * (1 - bycatch_pups),
    }
    recent_ice = stock.ice_survival[like]
    ice = recent_ice if settings.ice == "recent" else _ice_series(context, years)[:, None]
    if "ice" in context.tables and settings.ice != "decline":
        raise context.fault(
            "ice", f"the setting ice = {settings.ice} would override this table. Give one or the other."
        )
    pregnancy = np.ascontiguousarray(stock.pregnancy.rate[like].transpose(0, 2, 1))
    return Future(stock, read_parameters(fitted), np.ascontiguousarray(ages), years, pregnancy, ice, recent_ice, others)


def _ice_series(context: Context[ProjectionSettings], years: Any) -> Array:
    settings = context.settings
    if "ice" in context.tables:
        table = context.tables["ice"].set_index("year")
        if table.shape[1] != 1:
            raise context.fault("ice", "besides year, it needs either survival or relative_cover.")
        cover = require_years(context, "ice", table.iloc[:, 0], years)
        if "survival" in table:
            return cover
    else:
        cover = declining_cover(years, settings) if settings.ice == "decline" else np.ones(years.size)
    return np.where(cover < settings.ice_threshold, cover, 1.0)


def declining_cover(years: Any, settings: ProjectionSettings) -> Array:
    """Return cover as a share of the baseline year's, on a logistic centred between that and the ice-free year."""
    middle = (settings.ice_baseline_year + settings.ice_free_year) / 2
    steepness = np.log(1 / _COVER_LEFT_WHEN_ICE_FREE - 1) / (settings.ice_free_year - middle)
    return np.asarray(np.exp(-np.logaddexp(0, steepness * (years - middle))) / (1 - _COVER_LEFT_WHEN_ICE_FREE))
