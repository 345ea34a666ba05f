"""Mistakes in a plugin's `Population` or `Step`, caught where they enter the host and named by their field."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marmam.core._advice.standing.levels import largest_abundance, levels_of
from marmam.core._advice.surveys.table import unread_columns
from marmam.core._basics import MarmamError
from marmam.core._contract import Array, Population, Step, check_choice

_FLAGS = ("can_be_hunted", "explains_falls", "growth_is_prior", "may_be_healthy", "trend_known")
_FEW_ANIMALS = 20


def checked_population(stock: object) -> Population:
    """Return the stock with its numbers as arrays, or raise an error that names the field at fault."""
    if not isinstance(stock, Population):
        raise MarmamError(f"The model's population function must return a Population, not {type(stock).__name__}.")
    years = _numbers("Population.years", stock.years)
    if years.ndim != 1 or not years.size or (np.diff(years) <= 0).any():
        raise MarmamError("Population.years must be a list of calendar years, from the earliest to the latest.")
    if not (years % 1).any():
        years = years.astype(int)
    abundance = _numbers("Population.abundance", stock.abundance)
    if abundance.ndim != 2 or abundance.shape[1] != years.size or not abundance.size:
        raise MarmamError(
            f"Population.abundance must have a row for each draw and a column for each of the {years.size} years, but "
            f"its shape is {abundance.shape}. The function pooled joins a posterior's chains."
        )
    if (abundance < 0).any():
        raise MarmamError("Population.abundance has negative values.")
    draws = len(abundance)
    changed: dict[str, Any] = {"years": years, "abundance": abundance}
    if stock.removals is not None:
        changed["removals"] = _numbers("Population.removals", stock.removals, years.shape, blanks=True)
    assumed = _numbers("Population.assumed_removal_years", stock.assumed_removal_years)
    if not np.isin(assumed, years).all():
        raise MarmamError("Population.assumed_removal_years must be calendar years among Population.years.")
    changed["assumed_removal_years"] = [int(year) for year in assumed.ravel()]
    if stock.first_take_year is not None:
        changed["first_take_year"] = int(_numbers("Population.first_take_year", stock.first_take_year, ()))
        if changed["first_take_year"] < years[0]:
            raise MarmamError("Population.first_take_year must be a calendar year, and not before Population.years.")
    if stock.births is not None:
        changed["births"] = _numbers("Population.births", stock.births, blanks=True)
        if changed["births"].shape[1:] != years.shape:
            raise MarmamError("Population.births must have a row for each draw and a column for each year.")
    if stock.carrying_capacity is not None:
        changed["carrying_capacity"] = _for_each("Population.carrying_capacity", stock.carrying_capacity, draws)
    for name, level in stock.levels.items():
        _for_each(f"Population.levels['{name}']", level, draws)
    for name in ("pbr", "n_min", "r_max", "recovery_factor"):
        if getattr(stock, name) is not None:
            _numbers(f"Population.{name}", getattr(stock, name), ())
    if isinstance(stock.uninformed, str):
        changed["uninformed"] = [stock.uninformed] if stock.uninformed else []
    _check_choices(stock)
    checked = replace(stock, **changed)
    _check_own_levels(checked)
    return checked


def _check_own_levels(stock: Population) -> None:
    if not stock.own_levels:
        return
    levels = levels_of(stock)
    precautionary, limit = (float(np.median(levels[name])) for name in stock.own_levels)
    if precautionary < limit:
        raise MarmamError(
            f"Population.own_levels must name the precautionary level and then the limit, but its first "
            f"({precautionary:,.6g}) is below its second ({limit:,.6g})."
        )
    if precautionary <= 1 and largest_abundance(stock) > _FEW_ANIMALS:
        raise MarmamError(
            f"Population.levels must be numbers of animals, but the precautionary level is {precautionary:g}, which "
            "looks like a share."
        )


def _check_choices(stock: Population) -> None:
    if stock.surveys is not None and not (isinstance(stock.surveys, pd.DataFrame) and "year" in stock.surveys):
        raise MarmamError("Population.surveys must be a DataFrame with a column 'year'.")
    indices = stock.unfitted_indices
    if indices is not None and not (isinstance(indices, pd.DataFrame) and {"year", "index"} <= set(indices)):
        raise MarmamError("Population.unfitted_indices must be a DataFrame with the columns 'year' and 'index'.")
    check_choice("Population.reference", stock.reference, (None, "k", "n_max"))
    check_choice("Population.quota_counts", stock.quota_counts, ("landed", "all removals"))
    check_choice("Population.capacity_from", stock.capacity_from, ("data", "prior", "unhunted start"))
    for name in _FLAGS:
        if isinstance(getattr(stock, name), str):
            raise MarmamError(f"Population.{name} must be True or False, not the text '{getattr(stock, name)}'.")
    named = {"n_max", *stock.levels}
    if not stock.levels:
        named |= {"n70", "n50", "n30"}
    if stock.own_levels and not (len(stock.own_levels) == 2 and set(stock.own_levels) <= named):
        raise MarmamError("Population.own_levels must name two of Population.levels: precautionary level, then limit.")
    rate_is_possible = stock.r_max is None or 0 <= stock.r_max < 1
    factor_is_possible = stock.recovery_factor is None or 0 <= stock.recovery_factor <= 1
    if stock.pbr is None and not (rate_is_possible and factor_is_possible):
        raise MarmamError("Population.r_max and Population.recovery_factor must be between 0 and 1.")


def doubts_about_population(stock: Population, surveys: pd.DataFrame) -> list[str]:
    """Return a warning for each part of a stock that looks meant for the advice, but that the advice does not read."""
    warnings = []
    if unread := unread_columns(stock, surveys):
        warnings.append(
            f"The checks have no values for the surveys. Population.surveys has {', '.join(unread)}, but they are read "
            "only from a column named estimate, index, births or part."
        )
    if not stock.own_levels and {"precautionary", "limit"} & set(stock.levels):
        warnings.append(
            "Population.levels has a precautionary level or a limit, but the zone is not judged by it. To use the "
            "stock's own two levels, name them in Population.own_levels."
        )
    return warnings


def checked_step(step: object, replicates: int) -> Step:
    """Return a year's step with arrays of its own, which the plugin cannot change afterwards."""
    if not isinstance(step, Step):
        raise MarmamError(f"A future's move must return a Step, not {type(step).__name__}.")
    checked = step._replace(
        abundance=np.maximum(_numbers("Step.abundance", step.abundance, (replicates,)), 0),
        taken=_for_each("Step.taken", step.taken, replicates).copy(),
        killed=None if step.killed is None else _for_each("Step.killed", step.killed, replicates).copy(),
    )
    # Less than one animal may be rounding, in a stock that has all but died out.
    if checked.killed is not None and checked.taken.mean() - checked.killed.mean() > 1:
        raise MarmamError(
            "Step.killed is less than Step.taken. It must count all the animals killed, with those taken."
        )
    return checked


def _for_each(field: str, values: ArrayLike, count: int) -> Array:
    """Accept one number, or `count` of them."""
    array = _numbers(field, values)
    if array.shape not in ((), (1,), (count,)):
        raise MarmamError(f"{field} must be one number, or {count:,} of them, but its shape is {array.shape}.")
    return np.broadcast_to(array, count)


def _numbers(field: str, values: ArrayLike, shape: tuple[int, ...] | None = None, *, blanks: bool = False) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise MarmamError(f"{field} must hold numbers.") from None
    if shape is not None and array.shape != shape:
        wanted = f"have the shape {shape}" if shape else "be one number"
        raise MarmamError(f"{field} must {wanted}, but its shape is {array.shape}.")
    faulty = np.isinf(array) if blanks else ~np.isfinite(array)
    if faulty.any():
        raise MarmamError(f"{field} has values that are NaN or infinite.")
    return array
