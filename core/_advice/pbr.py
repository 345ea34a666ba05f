"""A fitted stock's potential biological removal (PBR), and the minimum estimate that it rests on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from marmam.core._advice.reference_points import minimum_of_draws, potential_biological_removal
from marmam.core._advice.surveys.last import Survey
from marmam.core._contract import USUAL_R_MAX, Array, Population
from marmam.core._runs import Pbr


class MinimumEstimate(NamedTuple):
    n_min: float
    year: int


def minimum_estimate(stock: Population, surveyed_years: int) -> MinimumEstimate:
    """Return N_min and its year. Growth that no survey has seen never raises it."""
    last_surveyed = surveyed_years - 1
    at_the_end = minimum_of_draws(stock.abundance[:, -1])
    at_last_survey = minimum_of_draws(stock.abundance[:, last_surveyed])
    if at_last_survey < at_the_end:
        return MinimumEstimate(_own_n_min(stock) * at_last_survey / at_the_end, int(stock.years[last_surveyed]))
    return MinimumEstimate(_own_n_min(stock), int(stock.years[-1]))


def stock_pbr(stock: Population, minimum: MinimumEstimate) -> Pbr | None:
    """Return the PBR of the fit, if the stock has one."""
    if stock.pbr is None and not (stock.r_max and stock.recovery_factor):
        return None
    return Pbr(
        animals=pbr_at(stock, minimum.n_min),
        as_fitted=pbr_at(stock, _own_n_min(stock)),
        n_min=minimum.n_min,
        n_min_from="fit" if minimum.year == stock.years[-1] else "surveyed year",
        n_min_year=minimum.year,
        recovery_factor=None if stock.recovery_factor is None else float(stock.recovery_factor),
    )


def lowered_by_survey(stock: Population, fitted: Pbr | None, low_survey: Survey | None) -> Pbr | None:
    """Return the same PBR with a `low_survey`'s own N_min, if that is below the fit's."""
    if fitted is None or low_survey is None:
        return fitted
    survey = low_survey.with_shared_error(stock.shared_cv)
    if survey.n_min >= fitted.n_min:
        return fitted
    animals = pbr_at(stock, survey.n_min)
    return replace(fitted, animals=animals, n_min=survey.n_min, n_min_from="last survey", n_min_year=survey.year)


def _own_n_min(stock: Population) -> float:
    if stock.n_min is not None:
        return float(stock.n_min)
    return minimum_of_draws(stock.abundance[:, -1])


def pbr_at(stock: Population, n_min: float) -> float:
    """Return the PBR of a stock that has one, at this `n_min`. One that the model works out itself is scaled."""
    if stock.pbr is None:
        assert stock.r_max and stock.recovery_factor
        return float(potential_biological_removal(n_min, stock.r_max, stock.recovery_factor))
    own_n_min = _own_n_min(stock)
    if not own_n_min:
        return float(stock.pbr)
    return float(stock.pbr) * (n_min / own_n_min)


def left_after(killed: float, abundance: Array | float, stock: Population) -> Array:
    """Return what is left of some `abundance` a year on, if more are `killed` than its best growth can replace."""
    growth = stock.r_max or USUAL_R_MAX["pinniped"]
    return np.asarray(np.clip(abundance * (1 + growth) - killed, 0, abundance))
