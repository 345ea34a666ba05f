"""Random futures for a fitted stock. Every quota meets the same ones, so that quotas can be compared."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marmam.core import Array, Context, DataTree, pooled
from marmam.plugins.harp_seal.ice import future_survival
from marmam.plugins.harp_seal.posterior import read_parameters
from marmam.plugins.harp_seal.process import Parameters, Trajectory, Year, run
from marmam.plugins.harp_seal.settings import ProjectionSettings
from marmam.plugins.harp_seal.stock import Stock, total_removals


@dataclass(frozen=True)
class Future:
    """One future for each of the fit's draws. `pregnancy` is (year, class, draw), and the rest (year, draw)."""

    stock: Stock
    parameters: Parameters
    ages: Array
    years: Any
    pregnancy: Array
    ice_survival: Array
    other_removals: dict[str, Any]

    def simulate(self, quotas: Array, adult_share: float) -> Trajectory:
        """Run one year for each of the Canadian `quotas`."""
        landed = {"canpup": quotas[:, None] * (1 - adult_share), "can1plus": quotas[:, None] * adult_share}
        others = {name: values[: quotas.size] for name, values in self.other_removals.items()}
        pups, older = total_removals(landed | others, self.stock.settings)
        years = [Year(*year) for year in zip(self.pregnancy, self.ice_survival, pups, older, strict=False)]
        return run(self.ages, years, self.parameters, self.stock.settings)


def draw_future(context: Context[ProjectionSettings], stock: Stock, fitted: DataTree) -> Future:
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
    ice = future_survival(context, years, shape[1], stock.ice_survival[recent])
    pregnancy = np.ascontiguousarray(stock.pregnancy.rate[like].transpose(0, 2, 1))
    return Future(stock, read_parameters(fitted), np.ascontiguousarray(ages), years, pregnancy, ice, others)
