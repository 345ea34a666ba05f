"""One year of the stock: births, and the hazards that compete for each seal.

Arrays have a row for each draw. Ages 1 to 36 and over are on the last axis, and a single value has an axis of length 1
there. The functions use their arguments' own array library, so that NUTS can differentiate the code that futures run.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from marmam.core import IntArray, ModelArray

# The parameters by name. Each is shaped (draw, 1), and each yearly effect (draw, year).
type Values = Mapping[str, ModelArray]

AGES = np.arange(1, 37)
LEAST_LOG_HAZARD = -7.0
MILLION = 1e6
_FIRST_BREEDING_AGE = 4
_FULL_BREEDING_AGE = 8
_PRIME_AGE = 10
_FEMALE_SHARE = 0.5
_BORN_ALIVE = 0.95
_ICE_RANGE = 8.0  # of the log of the ice's hazard, from the best ice to the worst


class Conditions(NamedTuple):
    """The climate index of the year and of the next, the ice anomalies, and the Front's share of pups."""

    climate: ModelArray
    next_climate: ModelArray
    gulf_ice: ModelArray
    front_ice: ModelArray
    front_share: ModelArray


class Rates(NamedTuple):
    """Pregnancy by age, and the hazards that people have no part in."""

    pregnancy: ModelArray
    pup_hazard: ModelArray
    ice_hazard: ModelArray
    older_hazard: ModelArray


class Year(NamedTuple):
    """What became of one year's seals."""

    pups: ModelArray
    pups_killed: ModelArray
    older_killed: ModelArray
    next_ages: ModelArray


def _logistic(x: ModelArray) -> ModelArray:
    odds_against: ModelArray = x.__array_namespace__().exp(-x)
    return 1 / (1 + odds_against)


def ice_hazard(values: Values, area: str, anomaly: ModelArray) -> ModelArray:
    """Return the hazard of poor ice for pups in an `area`, which is psiG or psiF."""
    severity = _logistic(values[area] - values["psi2"] * anomaly)
    hazard: ModelArray = severity.__array_namespace__().exp(LEAST_LOG_HAZARD + _ICE_RANGE * severity)
    return hazard


def _log_hazard(values: Values, age: IntArray | int) -> ModelArray:
    youth = np.maximum(_PRIME_AGE - age, 0)
    old_age = np.maximum(age - _PRIME_AGE, 0) ** 2
    return LEAST_LOG_HAZARD + values["a0"] + values["a1"] * youth + values["a2"] * old_age


def natural_rates(
    values: Values, ages: ModelArray, year: Conditions, pregnancy_effect: ModelArray, pup_effect: ModelArray
) -> Rates:
    xp = ages.__array_namespace__()
    millions = ages.sum(axis=-1, keepdims=True) / MILLION
    mature = values["b1"] - (values["phiF"] * millions) ** values["thetaF"] - values["deltaF"] * year.climate
    immaturity = values["b2"] * np.maximum(_FULL_BREEDING_AGE - AGES, 0) ** 2
    crowding = (values["phiS"] * millions) ** values["thetaS"]
    in_the_gulf = ice_hazard(values, "psiG", year.gulf_ice)
    at_the_front = ice_hazard(values, "psiF", year.front_ice)
    return Rates(
        pregnancy=_logistic(mature + pregnancy_effect - immaturity) * (AGES >= _FIRST_BREEDING_AGE),
        pup_hazard=xp.exp(_log_hazard(values, 0) + crowding + values["deltaS"] * year.next_climate + pup_effect),
        ice_hazard=(1 - year.front_share) * in_the_gulf + year.front_share * at_the_front,
        older_hazard=xp.exp(_log_hazard(values, AGES) + crowding * (AGES + 0.5) ** -values["zeta"]),
    )


def births(ages: ModelArray, rates: Rates) -> ModelArray:
    return _FEMALE_SHARE * _BORN_ALIVE * (ages * rates.pregnancy).sum(axis=-1, keepdims=True)


def step(ages: ModelArray, rates: Rates, pup_hunting: ModelArray, older_hunting: ModelArray) -> Year:
    """Return what becomes of a year's seals, given the hazards of being killed for pups and for older seals.

    Competing hazards share the deaths in proportion.
    """
    xp = ages.__array_namespace__()
    pups = births(ages, rates)
    of_pups = rates.pup_hazard + rates.ice_hazard + pup_hunting
    of_older = rates.older_hazard + older_hunting
    yearlings = pups * xp.exp(-of_pups)
    survivors = ages * xp.exp(-of_older)
    oldest = survivors[..., -2:-1] + survivors[..., -1:]
    return Year(
        pups=pups,
        pups_killed=(pups - yearlings) * pup_hunting / of_pups,
        older_killed=older_hunting * ((ages - survivors) / of_older).sum(axis=-1, keepdims=True),
        next_ages=xp.concat([yearlings, survivors[..., :-2], oldest], axis=-1),
    )
