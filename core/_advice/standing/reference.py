"""Choosing the abundance that a stock's levels are shares of."""

import numpy as np

from marmam.core._advice.checks.reference import size_by_year
from marmam.core._advice.influence_of_priors import capacity_doubt
from marmam.core._advice.standing.growth import is_still_growing
from marmam.core._advice.standing.levels import Standing, largest_abundance, levels_of
from marmam.core._basics import InputError
from marmam.core._contract import Array, Population
from marmam.core._runs import ReferenceKind, ReferenceSource

PRECAUTIONARY_SHARE = 0.7
_LIMIT_SHARE = 0.3
_SMALL_CHANCE = 0.1


def measure(stock: Population, surveyed_years: int, setting: ReferenceKind | None) -> Standing:
    """Return the stock's last year against its levels, with no thought yet of whether those can be believed.

    Args:
        stock: The fitted stock.
        surveyed_years: How many of the fit's years come up to the last survey.
        setting: The reference that the user chose, if any.
    """
    kind, source = _choose_reference(stock, surveyed_years, setting)
    levels = levels_of(stock)
    today = stock.abundance[:, -1]
    names = ("precautionary", "limit")
    size: float | Array | None
    if kind == "k":
        size = stock.carrying_capacity
    elif stock.reference == "n_max" or source == "own levels":
        size = levels["n_max"]
        if {"n70", "n30"} <= set(levels):
            names = ("n70", "n30")
    else:
        size = stock.abundance[:, :surveyed_years].max(axis=1)
    reference = np.broadcast_to(np.asarray(size, float), today.shape)
    precautionary = PRECAUTIONARY_SHARE * reference
    limit = _LIMIT_SHARE * reference
    if source == "own levels" and stock.own_levels:
        names = stock.own_levels
        precautionary_name, limit_name = names
        precautionary = np.broadcast_to(levels[precautionary_name], today.shape)
        limit = np.broadcast_to(levels[limit_name], today.shape)
    highest_estimate = None
    highest_year = None
    if kind == "n_max":
        highest_estimate = largest_abundance(stock)
        highest_year = int(stock.years[size_by_year(stock, highest_estimate).argmax()])
    return Standing(
        kind=kind,
        source=source,
        reference=reference,
        precautionary=precautionary,
        limit=limit,
        level_names=names,
        today=today,
        year=int(stock.years[-1]),
        judged=today,
        highest_estimate=highest_estimate,
        highest_year=highest_year,
    )


def _choose_reference(
    stock: Population, surveyed_years: int, setting: ReferenceKind | None
) -> tuple[ReferenceKind, ReferenceSource]:
    """Return what the levels are shares of, and why."""
    capacity = stock.carrying_capacity
    if capacity is None and (setting or stock.reference) == "k":
        raise InputError("This model has no carrying capacity. Set reference = n_max, or leave it out.")
    if setting:
        return setting, "setting"
    if stock.own_levels and capacity is None:
        return "n_max", "own levels"
    if stock.own_levels:
        return "k", "own levels"
    if stock.reference:
        return stock.reference, "convention"
    if capacity is None:
        return "n_max", "no k"
    if stock.capacity_from != "data":
        return "k", stock.capacity_from
    if _data_inform_capacity(stock, capacity, surveyed_years):
        return "k", "data"
    return "n_max", "doubtful k"


def _data_inform_capacity(stock: Population, capacity: Array, surveyed_years: int) -> bool:
    abundance = stock.abundance[:, :surveyed_years]
    if stock.capacity_doubt or capacity_doubt(False, capacity, abundance) or is_still_growing(stock, surveyed_years):
        return False
    precautionary = PRECAUTIONARY_SHARE * capacity
    # A loose K is enough to show that a stock is in trouble. But it cannot hold a healthy stock to a level that may
    # well be above any size that the stock has had, for then no take could ever be sure to meet it.
    is_healthy = np.mean(abundance[:, -1] > precautionary) >= 0.5
    may_be_out_of_reach = np.mean(precautionary > abundance.max(axis=1)) > _SMALL_CHANCE
    return not (is_healthy and may_be_out_of_reach)
