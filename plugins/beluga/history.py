"""The stock through the fitted years, for given parameters. Arrays run (year, draw, stage)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from marmam.core import Array, ModelArray
from marmam.plugins.beluga.equilibrium import growth_rate, stable_stages
from marmam.plugins.beluga.process import LEAST_LOG_HAZARD, Conditions, Parameters, Rates, step, vital_rates
from marmam.plugins.beluga.stock import Stock

# Each parameter is shaped (draw, 1), and each yearly effect (draw, year).
type Values = Mapping[str, ModelArray]

EFFECTS = {"epsilon_d": "sigma_d", "epsilon_a": "sigma_a", "epsilon_z": "sigma_z", "epsilon_h": "sigma_h"}
SPARSE_STOCK = 100.0


class History(NamedTuple):
    """Numbers by stage in every year, and the rates that led to each year after the first."""

    stages: ModelArray
    rates: Rates

    @property
    def abundance(self) -> ModelArray:
        return self.stages.sum(axis=-1)


def parameters_of(values: Values) -> Parameters:
    return Parameters(*(values[name] for name in Parameters._fields))


def conditions_of(stock: Stock, values: Values) -> Conditions:
    """Return every year's conditions. Effects and covariates are 0 before the settled year."""
    xp = values["epsilon_a"].__array_namespace__()
    steps = stock.years.size - 1

    def recent(series: ModelArray) -> ModelArray:
        padded: ModelArray = xp.pad(series.T, [(steps - stock.recent_years.size, 0), (0, 0)])
        return padded[..., None]

    linear = xp.zeros_like(values["epsilon_a"])
    for beta, name in zip(stock.betas, stock.covariates, strict=True):
        linear = linear + values[beta] * stock.standardised[name].to_numpy()
    harvest = xp.exp(LEAST_LOG_HAZARD + values["gamma_h"] + values["epsilon_h"])
    return Conditions(
        degradation=stock.degradation[:, None, None],
        covariates=recent(linear),
        young_effect=recent(values["epsilon_d"]),
        all_ages_effect=recent(values["epsilon_a"]),
        dystocia_effect=recent(values["epsilon_z"]),
        harvest=xp.pad(harvest.T, [(0, steps - stock.hunt_years.size), (0, 0)])[..., None],
    )


def follow(stock: Stock, values: Values) -> History:
    """Return the history of a stock that starts from its stable stages."""
    life = stock.life
    parameters = parameters_of(values)
    conditions = conditions_of(stock, values)
    rates = vital_rates(life, parameters, values[stock.n_first], Conditions())
    growth = growth_rate(life, rates)
    shape = stable_stages(life, rates, growth)
    stages = [values[stock.n_first] * shape / shape.sum(axis=-1, keepdims=True)]
    by_year = []
    for t in range(stock.years.size - 1):
        abundance = stages[-1].sum(axis=-1, keepdims=True)
        by_year.append(vital_rates(life, parameters, abundance, conditions.of_years(t)))
        stages.append(step(life, stages[-1], by_year[-1], growth))
        growth = stages[-1].sum(axis=-1, keepdims=True) / abundance
    by_rate = zip(*by_year, strict=True)
    return History(np.stack(stages), Rates(*(np.stack(yearly) for yearly in by_rate)))


def sparse_growth(stock: Stock, values: Values) -> Array:
    """Return lambda for a stock of 100, before hazards rose."""
    sparse = np.full_like(values["phi"], SPARSE_STOCK)
    return np.asarray(growth_rate(stock.life, vital_rates(stock.life, parameters_of(values), sparse, Conditions())))


def rise_ratio(stock: Stock, values: Values, history: History) -> ModelArray:
    """Return the paper's R: alpha over the rise in density's effect, at the settled year's abundance."""
    settled = history.abundance[-stock.recent_years.size][:, None]
    density = values["phi"].__array_namespace__().expm1(values["theta"]) * values["phi"] * settled / 1000
    ratio: ModelArray = values["alpha"] / density
    return ratio
