"""The population process (Equations 1 to 5 and 9), for many sets of parameters at once.

Seals aged 8 to 25 and over share one mortality, one pregnancy rate and one chance of being killed, so
pooling them changes nothing. Arrays of ages are (age, ...) for ages 1 to 7 and that pool.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from marmam.core import Array

if TYPE_CHECKING:
    from marmam.plugins.harp_seal.settings import StockSettings
    from marmam.plugins.harp_seal.stock import Stock

AGE_CLASSES = 8


@dataclass(frozen=True)
class Parameters:
    """The paper's alpha, M0, M and K, and the slope on the climate index. Their shapes must broadcast."""

    alpha: Array
    pup_mortality: Array
    adult_mortality: Array
    carrying_capacity: Array
    climate_slope: Array


@dataclass(frozen=True)
class Year:
    """What a year's seals meet. `pregnancy` is (class, ...)."""

    pregnancy: Array
    ice_survival: Any
    pup_removals: Any
    older_removals: Any


@dataclass(frozen=True)
class Trajectory:
    """Arrays of (year, ...). The flags mark years whose removals exceeded what was there to take."""

    abundance: Array
    pups: Array
    pups_exhausted: Any
    older_exhausted: Any
    next_ages: Array


def run(ages: Array, years: list[Year], parameters: Parameters, settings: StockSettings) -> Trajectory:
    """Step `ages` through the years. Abundance includes the pups, and both are counted before any die."""
    pup_survival, half_survival = np.exp(-parameters.pup_mortality), np.exp(-parameters.adult_mortality / 2)
    youngest = 2 if settings.shift_pregnancy else 3  # the row that class 4's rate applies to
    shape = (len(years), *ages.shape[1:])
    abundance, pups = np.empty(shape), np.empty(shape)
    pups_exhausted, older_exhausted = np.empty(shape, bool), np.empty(shape, bool)
    for t, year in enumerate(years):
        older = ages.sum(axis=0)
        pregnant = ages[youngest + 4 :].sum(axis=0) * year.pregnancy[4]
        for age in range(4):
            pregnant += ages[youngest + age] * year.pregnancy[age]
        pups[t] = 0.5 * pregnant
        abundance[t] = older + pups[t]

        pups_left = pups[t] * year.ice_survival - year.pup_removals
        share_left = half_survival - year.older_removals / np.maximum(older, 1e-6)
        pups_exhausted[t], older_exhausted[t] = pups_left < 0, share_left < 0
        room = np.maximum(1 - (abundance[t] / parameters.carrying_capacity) ** settings.theta, 0)
        survival = np.maximum(share_left, 0) * half_survival
        aged = np.empty_like(ages)
        aged[0] = np.maximum(pups_left, 0) * pup_survival * room
        np.multiply(ages[:-1], survival, out=aged[1:])
        aged[-1] += ages[-1] * survival
        ages = aged
    return Trajectory(abundance, pups, pups_exhausted, older_exhausted, ages)


def history(stock: Stock, parameters: Parameters, pregnancy: Array) -> Trajectory:
    """Run the years of the data. `pregnancy` is (year, class, ...)."""
    series = zip(pregnancy, stock.ice_survival, stock.pup_removals, stock.older_removals, strict=True)
    ages = np.multiply.outer(stock.initial_ages, parameters.alpha)
    return run(ages, [Year(*year) for year in series], parameters, stock.settings)


def predicted_pregnancy(stock: Stock, parameters: Parameters, abundance: Array, rows: Any = slice(None)) -> Array:
    """Return the 8+ rate that density implies in the years `rows`. It is negative above the carrying capacity."""
    density = abundance[stock.density_rows[rows]] / (
        parameters.carrying_capacity * environment(stock, parameters)[rows]
    )
    return np.asarray(stock.settings.max_pregnancy * (1 - density**stock.settings.theta))


def environment(stock: Stock, parameters: Parameters) -> Array:
    """Return (year, ...): what K is multiplied by in Equation 9."""
    if stock.climate is not None:
        return np.asarray(np.exp(np.multiply.outer(stock.climate, parameters.climate_slope)))
    index = np.ones(stock.years.size) if stock.environment is None else stock.environment
    return index.reshape(-1, *[1] * np.ndim(parameters.climate_slope))
