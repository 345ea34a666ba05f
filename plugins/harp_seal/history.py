"""The stock through the years of its data, for given parameters."""

import numpy as np

from marmam.core import Array, IntArray
from marmam.plugins.harp_seal.process import Parameters, Trajectory, Year, run
from marmam.plugins.harp_seal.stock import Stock


def history(stock: Stock, parameters: Parameters, pregnancy: Array) -> Trajectory:
    """Run the years of the data. `pregnancy` is (year, class, ...)."""
    series = zip(pregnancy, stock.ice_survival, stock.pup_removals, stock.older_removals, strict=True)
    ages = np.multiply.outer(stock.initial_ages, parameters.alpha)
    return run(ages, [Year(*year) for year in series], parameters, stock.settings)


def predicted_pregnancy(
    stock: Stock, parameters: Parameters, abundance: Array, rows: IntArray | list[int] | slice = slice(None)
) -> Array:
    """Return the 8+ rate that density implies in the years `rows`. It is negative above the carrying capacity."""
    capacity = parameters.carrying_capacity * environment(stock, parameters)[rows]
    density = abundance[stock.density_rows[rows]] / capacity
    return np.asarray(stock.settings.max_pregnancy * (1 - density**stock.settings.theta))


def environment(stock: Stock, parameters: Parameters) -> Array:
    """Return (year, ...): what K is multiplied by in Equation 9."""
    if stock.climate is not None:
        return np.asarray(np.exp(np.multiply.outer(stock.climate, parameters.climate_slope)))
    index = np.ones(stock.years.size) if stock.environment is None else stock.environment
    axes_of_parameters = (1,) * np.ndim(parameters.climate_slope)
    return index.reshape(-1, *axes_of_parameters)
