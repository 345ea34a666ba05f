"""A stock's removals, with those that are on record kept apart from those that its model assumes."""

import numpy as np

from marmam.core._contract import Array, Population
from marmam.core._runs import RecentRemovals

_RECENT_YEARS = 10
_YEARS_AVERAGED = 5


def recorded_removals(stock: Population) -> Array:
    """Return the animals on record as killed in each year, with NaN for a year that has no record."""
    if stock.removals is None:
        return np.full(len(stock.years), np.nan)
    return np.where(np.isin(stock.years, stock.assumed_removal_years), np.nan, stock.removals)


def assumed_removals(stock: Population) -> Array:
    """Return the animals that the model supposes were killed in each year with no record, and NaN for other years."""
    if stock.removals is None:
        return np.full(len(stock.years), np.nan)
    return np.where(np.isin(stock.years, stock.assumed_removal_years), stock.removals, np.nan)


def recent_removals(stock: Population) -> RecentRemovals | None:
    """Return the mean of the last five years whose removals are on record, among the last ten of the fit."""
    return _recent_mean(stock, recorded_removals(stock))


def removals_of_late(stock: Population) -> float:
    """Return the animals a year that the fit has lately taken from the stock, whether on record or assumed."""
    recent = None if stock.removals is None else _recent_mean(stock, stock.removals)
    return 0.0 if recent is None else recent.mean


def first_take_year(stock: Population) -> int:
    """Return the first calendar year in which a projection takes a quota."""
    if stock.first_take_year is not None:
        return stock.first_take_year
    return int(stock.years[-1]) + 1 + stock.known_years


def _recent_mean(stock: Population, removals: Array) -> RecentRemovals | None:
    is_recent = stock.years > stock.years[-1] - _RECENT_YEARS
    known = np.flatnonzero(is_recent & ~np.isnan(removals))[-_YEARS_AVERAGED:]
    if not known.size:
        return None
    years = stock.years[known]
    return RecentRemovals(first_year=int(years[0]), last_year=int(years[-1]), mean=float(removals[known].mean()))
