"""The knots, line and wiggles in which the tuned JAGS file holds log abundance. They affect speed, and nothing else."""

import math

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array
from marmam.plugins.generic.stock import Stock

_YEARS_BETWEEN_KNOTS = 6
_YEARS_AFTER_THE_KNOTS = 3
_GROWTH_WHILE_HUNTED = 0.7  # a guess, as a share of r_max


def knot_data(stock: Stock) -> dict[str, object]:
    """Return the file's data about the knots. It counts years and knots from 1."""
    is_knot = _is_knot(stock)
    years = np.arange(1, is_knot.size + 1)
    knots = years[is_knot]
    between = years[~is_knot]
    last_knot, past_knot = np.divmod(np.interp(between, knots, np.arange(1, knots.size + 1)), 1)
    return {
        "n_knots": knots.size,
        "knots": knots,
        "n_between": between.size,
        "between": between,
        "last_knot": last_knot,
        "knot_weights": np.column_stack([1 - past_knot, past_knot]),
        "dent": _dents(stock),
    }


def knot_values(stock: Stock, log_path: Array, stretch: float) -> dict[str, Array]:
    """Return the values of the file's nodes that give this path of log abundance, as far as the last knot."""
    is_knot = _is_knot(stock)
    spanned = log_path[: is_knot.size]
    return {
        "unscaled": spanned[is_knot],
        "wiggle": (_off_the_line(spanned, is_knot) - _dents(stock)) / stretch,
        "last_step": np.zeros(log_path.size - spanned.size),
    }


def _is_knot(stock: Stock) -> NDArray[np.bool_]:
    """Mark the knots, which are evenly spaced, among the years from the first knot to the last."""
    last = max(stock.years.size - 1 - _YEARS_AFTER_THE_KNOTS, 0)
    places = np.linspace(0, last, math.ceil(last / _YEARS_BETWEEN_KNOTS) + 1).round()
    return np.isin(np.arange(last + 1), places)


def _off_the_line(path: Array, is_knot: NDArray[np.bool_]) -> Array:
    """Return how far a path is above the straight lines through its knots, in each year between them."""
    years = np.arange(path.size)
    line = np.interp(years, years[is_knot], path[is_knot])
    return np.asarray((path - line)[~is_knot])


def _dents(stock: Stock) -> Array:
    """Guess how uneven catches bend the line. Left in the wiggles, that would stop them from stretching."""
    is_knot = _is_knot(stock)
    catch = np.nan_to_num(stock.catch)
    is_absolute = stock.scale_of == 0
    if not is_absolute.any():
        return np.zeros(np.count_nonzero(~is_knot))
    surveys = stock.surveys[is_absolute].sort_values("year")
    abundance = np.interp(stock.years, surveys.year, surveys.estimate)
    growth = np.exp(_GROWTH_WHILE_HUNTED * stock.priors["r_max"][0])
    for year in reversed(range(stock.rows[is_absolute].min())):
        abundance[year] = max((abundance[year + 1] + catch[year]) / growth, abundance[year + 1])
    log_shares_left = -np.log1p(catch[:-1] / abundance[1:])
    depletion = np.cumsum([0, *log_shares_left])
    return _off_the_line(depletion[: is_knot.size], is_knot)
