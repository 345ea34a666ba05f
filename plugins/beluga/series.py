"""What the tables and figures show, derived from the draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marmam.core import Array
from marmam.plugins.beluga.history import SPARSE_STOCK, History, Values, parameters_of
from marmam.plugins.beluga.observations import expected_series
from marmam.plugins.beluga.posterior import derive
from marmam.plugins.beluga.process import Conditions, vital_rates
from marmam.plugins.beluga.stock import Stock

SHARES = ("young", "grey", "pregnant", "with_calf", "deaths_in_calving")


@dataclass(frozen=True)
class Series:
    """Arrays with a row a draw. `yearly` holds the recent years, but all years of its `harvest`."""

    stock: Stock
    values: Values
    abundance: Array
    yearly: dict[str, Array]

    def survival_by_age(self, abundance: Any) -> Array:
        """Return females' survival by age class, outside pregnancy and before hazards rose."""
        life = self.stock.life
        rates = vital_rates(life, parameters_of(self.values), abundance + 0 * self.values["phi"], Conditions())
        return np.asarray(np.exp(-rates.total[:, : len(life.first_ages)]))

    @property
    def survival_by_density(self) -> dict[str, Array]:
        return {
            "low": self.survival_by_age(SPARSE_STOCK),
            "at K": self.survival_by_age(self.values[self.stock.n_first]),
        }


def classes(stock: Stock) -> dict[str, Any]:
    """Return the stages of the classes whose survival is reported."""
    life = stock.life
    return {
        "calves": life.first_age == 0,
        "yearlings": life.first_age == 1,
        "older juveniles": (life.first_age > 1) & (life.state == "juvenile"),
        "pregnant females": life.state == "pregnant",
        "other adult females": np.isin(life.state, ["available", "with_calf"]),
        "adult males": life.state == "male",
    }


def derive_series(stock: Stock, values: Values, abundance: Array) -> Series:
    life = stock.life
    recent = slice(-stock.recent_years.size, None)

    def yearly(some: Values, history: History) -> dict[str, Any]:
        seen = expected_series(stock, some, history)
        before = history.stages[:-1] + 1e-30  # A cohort can be lost.
        stages = history.stages[1:]
        survivors = before * np.exp(-history.rates.total)
        available = before[..., life.state == "available"]
        made = {
            name: (survivors @ member) / (before @ member) for name, member in classes(stock).items() if member.any()
        }
        made |= {state: (stages @ (life.state == state)) / (stages @ life.adult_female) for state in SHARES[2:4]}
        made |= {"young": seen["young"], "grey": seen["grey"], "proportion_grey": seen["proportion_grey"]}
        made["deaths_in_calving"] = seen["calving_deaths"] / seen["female_deaths"]
        made["pregnancy"] = (available * history.rates.pregnancy).sum(axis=-1) / available.sum(axis=-1)
        made = {name: series[recent] for name, series in made.items()} | {"harvest": seen["harvest"]}
        return {name: series.swapaxes(0, 1) for name, series in made.items()}

    return Series(stock, values, abundance, derive(stock, values, yearly))
