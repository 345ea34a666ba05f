"""What the tables and figures show, derived from the draws."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array, ModelArray
from marmam.plugins.beluga.history import SPARSE_STOCK, History, Values, parameters_of
from marmam.plugins.beluga.observations import expected_series
from marmam.plugins.beluga.posterior import derive
from marmam.plugins.beluga.process import Conditions, vital_rates
from marmam.plugins.beluga.stock import Stock

SHARES = ("young", "grey", "pregnant", "with_calf", "deaths_in_calving")


@dataclass(frozen=True)
class Series:
    """What is derived from the draws, as arrays with a row for each.

    `yearly` holds the recent years, but all years of its `harvest`.
    """

    stock: Stock
    values: Mapping[str, Array]
    abundance: Array
    yearly: dict[str, Array]

    def survival_by_age(self, abundance: ModelArray | float) -> Array:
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


def classes(stock: Stock) -> dict[str, NDArray[np.bool_]]:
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


def derive_series(stock: Stock, values: Mapping[str, Array], abundance: Array) -> Series:
    life = stock.life
    recent = slice(-stock.recent_years.size, None)

    def yearly(some: Values, history: History) -> dict[str, ModelArray]:
        seen = expected_series(stock, some, history)
        before = history.stages[:-1] + 1e-30  # A cohort can be lost.
        stages = history.stages[1:]
        survivors = before * np.exp(-history.rates.total)
        available = before[..., life.state == "available"]
        made = {
            name: (survivors @ member) / (before @ member) for name, member in classes(stock).items() if member.any()
        }
        for state in ("pregnant", "with_calf"):
            made[state] = (stages @ (life.state == state)) / (stages @ life.adult_female)
        made |= {"young": seen["young"], "grey": seen["grey"], "proportion_grey": seen["proportion_grey"]}
        made["deaths_in_calving"] = seen["calving_deaths"] / seen["female_deaths"]
        made["pregnancy"] = (available * history.rates.pregnancy).sum(axis=-1) / available.sum(axis=-1)
        made = {name: series[recent] for name, series in made.items()} | {"harvest": seen["harvest"]}
        return {name: series.swapaxes(0, 1) for name, series in made.items()}

    return Series(stock, values, abundance, derive(stock, values, yearly))
