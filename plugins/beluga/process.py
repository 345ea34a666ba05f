"""One year of the population (Table 1, and Equations 1 to 13), without forming the projection matrix.

Stages are on the last axis, and any leading axes are independent stocks. The functions use their arguments'
own array library, so that a sampler can differentiate the same code that projections run.
"""

from typing import NamedTuple

import numpy as np

from marmam.core import Array, IntArray, ModelArray
from marmam.plugins.beluga.life_history import ADULT_STATES, LifeHistory

LEAST_LOG_HAZARD = -10.0  # the paper's zeta
_NEWBORN_YEARS = 0.25  # from birth to the survey


class Parameters(NamedTuple):
    """The parameters of the vital rates, named as in Table 2. Each is a number, or has a last axis of length 1."""

    gamma_0: ModelArray
    gamma_1: ModelArray
    gamma_2: ModelArray
    gamma_3: ModelArray
    gamma_z: ModelArray
    delta: ModelArray
    omega: ModelArray
    phi: ModelArray
    theta: ModelArray
    alpha: ModelArray | float
    eta: ModelArray
    rho: ModelArray


class Conditions(NamedTuple):
    """What sets a year apart from others.

    `degradation` is the paper's chi, `covariates` its X beta, and `harvest` an adult's hazard.
    """

    degradation: ModelArray | float = 0.0
    covariates: ModelArray | float = 0.0
    young_effect: ModelArray | float = 0.0
    all_ages_effect: ModelArray | float = 0.0
    dystocia_effect: ModelArray | float = 0.0
    harvest: ModelArray | float = 0.0

    def of_years(self, places: int | IntArray) -> "Conditions":
        """Return the conditions at some places on the years' axis, which is first. A plain number holds in all."""
        return Conditions(*(series if isinstance(series, float | int) else series[places] for series in self))


class Rates(NamedTuple):
    """The three hazards by stage, and the chance of pregnancy by adult class."""

    base: ModelArray
    dystocia: ModelArray
    harvest: ModelArray
    pregnancy: ModelArray

    @property
    def total(self) -> ModelArray:
        return self.base + self.dystocia + self.harvest


class ByState(NamedTuple):
    """An array by stage, cut into the juveniles and each of the adult states. Each part runs by age class."""

    juvenile: ModelArray
    available: ModelArray
    pregnant: ModelArray
    with_calf: ModelArray
    male: ModelArray


def degradation(years: IntArray, settled_year: int, xi: float) -> Array:
    """Return how far the lasting rise in hazards has gone (Equation 10)."""
    before = np.maximum(settled_year - np.asarray(years), 0)
    return np.where(before > 0, 1 / (1 + np.exp((1 + xi) * np.sqrt(before) - 6)), 1.0)


def age_shapes(life: LifeHistory, delta: ModelArray, omega: ModelArray) -> tuple[ModelArray, ModelArray]:
    """Return each stage's weight in the hazards of youth (Delta), and of old age (Omega): Equations 2 and 3."""
    age = life.middle_age
    youth = (age.min() / age) ** delta  # over the calves', so that no power overflows
    oldest = (age.min() / age.max()) ** delta
    early = (youth - oldest) / (1 - oldest)
    late = (age / age.max()) ** (omega + 1)
    return early, late


def vital_rates(life: LifeHistory, p: Parameters, abundance: ModelArray, year: Conditions) -> Rates:
    xp = abundance.__array_namespace__()
    early, late = age_shapes(life, p.delta, p.omega)
    density = xp.exp(year.degradation * p.theta) * p.phi * abundance / 1000
    lasting = LEAST_LOG_HAZARD + year.degradation * p.alpha
    by_age = early * (p.gamma_1 + density + year.covariates + year.young_effect) + late * p.gamma_2
    return Rates(
        base=xp.exp(lasting + p.gamma_0 + by_age + (life.state == "male") * p.gamma_3 + year.all_ages_effect),
        dystocia=xp.exp(lasting + p.gamma_z + p.rho * density + year.dystocia_effect) * (life.state == "pregnant"),
        harvest=year.harvest * life.harvest_weight,
        pregnancy=xp.exp(-xp.exp(p.eta + p.rho * (density + year.young_effect))) * life.fertility,
    )


def newborn_survival(rates: Rates) -> ModelArray:
    xp = rates.base.__array_namespace__()
    survival: ModelArray = xp.exp(-_NEWBORN_YEARS * rates.total[..., :1])
    return survival


def graduation(life: LifeHistory, rates: Rates, growth: ModelArray | float) -> ModelArray:
    """Return the share of each stage's survivors that move up a class, after a year of `growth` (Equation 8)."""
    xp = rates.base.__array_namespace__()
    decay = xp.minimum(rates.total + xp.log(growth), 50.0)
    # The formula is 0 / 0 where survival equals growth. Its series takes over there.
    level = xp.abs(decay) < 1e-6
    safe = xp.where(level, 1.0, decay)
    series = (1 - decay * (life.duration - 1) / 2) / life.duration
    share: ModelArray = xp.where(level, series, xp.expm1(safe) / xp.expm1(xp.minimum(life.duration * safe, 600.0)))
    is_not_the_oldest = life.first_age < life.first_age.max()
    moving: ModelArray = share * is_not_the_oldest
    return moving


def split(life: LifeHistory, stages: ModelArray) -> ByState:
    """Return the juveniles, and then each of the adult states."""
    first = life.juveniles
    size = len(life.first_ages) - life.juveniles
    adults = [stages[..., first + i * size : first + (i + 1) * size] for i in range(len(ADULT_STATES))]
    return ByState(stages[..., :first], *adults)


def step(life: LifeHistory, stages: ModelArray, rates: Rates, growth: ModelArray) -> ModelArray:
    """Return next year's numbers by stage."""
    xp = stages.__array_namespace__()
    young, available, pregnant, with_calf, males = split(life, stages * xp.exp(-rates.total))
    up_young, up_available, up_pregnant, up_with_calf, up_males = split(life, graduation(life, rates, growth))
    nobody = xp.zeros_like(young[..., :1])
    recruits = 0.5 * young[..., -1:] * up_young[..., -1:]

    def aged(survivors: ModelArray, moving: ModelArray, entering: ModelArray) -> ModelArray:
        staying = survivors * (1 - moving)
        arriving: ModelArray = xp.concat([entering, (survivors * moving)[..., :-1]], axis=-1)
        return staying + arriving

    born_alive = newborn_survival(rates)
    conceiving = available * rates.pregnancy
    mothers = aged(pregnant, up_pregnant, nobody)
    resting = mothers * (1 - born_alive) + aged(with_calf, up_with_calf, nobody)
    next_stages: ModelArray = xp.concat(
        [
            aged(young, up_young, born_alive * xp.sum(pregnant, axis=-1, keepdims=True)),
            aged(available - conceiving, up_available, recruits) + resting,
            aged(conceiving, up_available, nobody),
            mothers * born_alive,
            aged(males, up_males, recruits),
        ],
        axis=-1,
    )
    return next_stages


def deaths(stages: ModelArray, rates: Rates) -> dict[str, ModelArray]:
    """Return the year's deaths by cause and stage. Competing hazards share them in proportion."""
    per_hazard = -stages * stages.__array_namespace__().expm1(-rates.total) / rates.total
    return {
        "base": per_hazard * rates.base,
        "dystocia": per_hazard * rates.dystocia,
        "harvest": per_hazard * rates.harvest,
    }
