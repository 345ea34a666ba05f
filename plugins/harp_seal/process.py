"""The population process (Equations 1 to 5), for many sets of parameters at once.

Seals aged 8 to 25 and over share one mortality, one pregnancy rate and one chance of being killed, so
pooling them changes nothing. Arrays of ages are (age, ...) for ages 1 to 7 and that pool.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array
from marmam.plugins.harp_seal.settings import StockSettings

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
    ice_survival: Array | float
    pup_removals: Array | float
    older_removals: Array | float


@dataclass(frozen=True)
class Trajectory:
    """The stock in each year, as arrays of (year, ...). The flags mark removals that exceeded what was there."""

    abundance: Array
    pups: Array
    pups_exhausted: NDArray[np.bool_]
    older_exhausted: NDArray[np.bool_]
    next_ages: Array


def run(ages: Array, years: list[Year], parameters: Parameters, settings: StockSettings) -> Trajectory:
    """Step `ages` through the years. Abundance includes the pups, and both are counted before any die."""
    pup_survival = np.exp(-parameters.pup_mortality)
    half_survival = np.exp(-parameters.adult_mortality / 2)
    youngest = 2 if settings.shift_pregnancy else 3  # the row that class 4's rate applies to
    shape = (len(years), *ages.shape[1:])
    abundance = np.empty(shape)
    pups = np.empty(shape)
    pups_exhausted = np.empty(shape, bool)
    older_exhausted = np.empty(shape, bool)
    for t, year in enumerate(years):
        older = ages.sum(axis=0)
        pregnant = ages[youngest + 4 :].sum(axis=0) * year.pregnancy[4]
        for age in range(4):
            pregnant += ages[youngest + age] * year.pregnancy[age]
        pups[t] = 0.5 * pregnant
        abundance[t] = older + pups[t]

        pups_left = pups[t] * year.ice_survival - year.pup_removals
        share_left = half_survival - year.older_removals / np.maximum(older, 1e-6)
        pups_exhausted[t] = pups_left < 0
        older_exhausted[t] = share_left < 0
        room = np.maximum(1 - (abundance[t] / parameters.carrying_capacity) ** settings.theta, 0)
        survival = np.maximum(share_left, 0) * half_survival
        aged = np.empty_like(ages)
        aged[0] = np.maximum(pups_left, 0) * pup_survival * room
        np.multiply(ages[:-1], survival, out=aged[1:])
        aged[-1] += ages[-1] * survival
        ages = aged
    return Trajectory(abundance, pups, pups_exhausted, older_exhausted, ages)
