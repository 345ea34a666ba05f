"""Years to come: their ice and climate, the size that an unhunted stock settles at, and the hunt of a given number."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from marmam.core import Array, InputError, ModelArray
from marmam.plugins.harp_seal.ipm.process import LEAST_LOG_HAZARD, Conditions, Rates, Values, natural_rates, step
from marmam.plugins.harp_seal.ipm.stock import Stock

MOST_HUNTING = 3.0  # the hazard beyond which a hunt finds no more seals
_FEWEST_YEARS = 5
_MOST_CLIMATE = 1.5
_MOST_ICE = 1.0  # an anomaly, either way
_FRONT_PRECISION = 50  # a + b of the beta distribution of the Front's share
_YEARS_TO_SETTLE = 50
_YEARS_AVERAGED = 51
_CORRECTIONS = 3


@dataclass(frozen=True)
class Climate:
    """The climate index and the ice of a period, which future years are drawn to be like."""

    index: pd.Series
    ice: pd.DataFrame
    front_share: float

    @classmethod
    def since(cls, stock: Stock) -> Self:
        first = stock.settings.capacity_from
        found = cls._of(stock, first, stock.years[-1] + 1)
        if found is None:
            raise InputError(
                f"capacity_from is {first}, which leaves under {_FEWEST_YEARS} years of ice and climate for the future "
                "to be like. Set it earlier."
            )
        return found

    @classmethod
    def before(cls, stock: Stock) -> Self | None:
        return cls._of(stock, stock.years[0], stock.settings.capacity_from - 1)

    @classmethod
    def _of(cls, stock: Stock, first: int, last: int) -> Self | None:
        index = stock.climate.loc[first:last]
        ice = stock.ice.loc[first:last]
        if min(len(index), len(ice)) < _FEWEST_YEARS:
            return None
        return cls(index, ice, float(np.median(stock.front_share)))

    def draw(self, years: int, replicates: int, rng: np.random.Generator) -> Conditions:
        """Return conditions shaped (year, replicate, 1). Every year, and each of its parts, is drawn apart."""
        shape = (years, replicates, 1)
        index = rng.normal(self.index.mean(), self.index.std(), (years + 1, replicates, 1))
        index = np.clip(index, -_MOST_CLIMATE, _MOST_CLIMATE)
        anomalies = {}
        for area in ("gulf", "front"):
            cover = np.exp(self.ice[area])
            drawn = rng.normal(cover.mean(), cover.std(), shape)
            anomalies[area] = np.log(np.clip(drawn, np.exp(-_MOST_ICE), np.exp(_MOST_ICE)))
        at_the_front = np.clip(self.front_share, 0.01, 0.99)
        share = rng.beta(_FRONT_PRECISION * at_the_front, _FRONT_PRECISION * (1 - at_the_front), shape)
        return Conditions(
            climate=index[:-1],
            next_climate=index[1:],
            gulf_ice=anomalies["gulf"],
            front_ice=anomalies["front"],
            front_share=share,
        )


@dataclass(frozen=True)
class Years:
    """All the random numbers of some future years, for each replicate's parameters."""

    values: Values
    conditions: Conditions
    pregnancy_effects: ModelArray
    pup_effects: ModelArray

    @classmethod
    def draw(cls, values: Values, climate: Climate, count: int, rng: np.random.Generator) -> Self:
        replicates = len(values["N0"])
        conditions = climate.draw(count, replicates, rng)
        of_pregnancy, of_pups = rng.standard_normal((2, count, replicates, 1))
        return cls(values, conditions, values["sigmaF"] * of_pregnancy, values["sigmaS"] * of_pups)

    def rates(self, ages: ModelArray, t: int) -> Rates:
        year = Conditions(*(each[t] for each in self.conditions))
        return natural_rates(self.values, ages, year, self.pregnancy_effects[t], self.pup_effects[t])


def carrying_capacity(values: Values, ages: ModelArray, climate: Climate, rng: np.random.Generator) -> Array:
    """Return each draw's mean abundance over the second half of a century with no hunt."""
    years = Years.draw(values, climate, _YEARS_TO_SETTLE + _YEARS_AVERAGED, rng)
    least_hunting = np.exp(LEAST_LOG_HAZARD)
    abundance = []
    for t in range(_YEARS_TO_SETTLE + _YEARS_AVERAGED):
        year = step(ages, years.rates(ages, t), least_hunting, least_hunting)
        abundance.append(ages.sum(axis=1) + year.pups[:, 0])
        ages = year.next_ages
    return np.asarray(np.mean(abundance[_YEARS_TO_SETTLE:], axis=0))


def hunting_hazard(seals: ModelArray, natural: ModelArray, wanted: Array) -> Array:
    """Return the hazard at which a hunt kills `wanted` of these seals, beside their `natural` hazards."""
    spared = seals * np.exp(-natural)
    most_share = -np.expm1(-MOST_HUNTING)
    # The kill is almost in proportion to the share that the hunt would take alone, so a few corrections find that.
    share = np.minimum(wanted / np.maximum(seals.sum(axis=1, keepdims=True), 1e-9), most_share)
    for _ in range(_CORRECTIONS):
        hazard = -np.log1p(-share)
        killed = hazard * ((seals - spared * (1 - share)) / (natural + hazard)).sum(axis=1, keepdims=True)
        share = np.minimum(share * wanted / np.maximum(killed, 1e-300), most_share)
    return np.asarray(-np.log1p(-share))
