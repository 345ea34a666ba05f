"""Mistakes in a plugin's `Population` or `Step`, caught where they enter the host and named by their field."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._basics import MarmamError
from marmam.core._contract import Array, Population, Step


def checked_population(stock: Any) -> Population:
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
    _check_choices(stock)
    return replace(stock, **changed)


def _check_choices(stock: Population) -> None:
    if stock.surveys is not None and not (isinstance(stock.surveys, pd.DataFrame) and "year" in stock.surveys):
        raise MarmamError("Population.surveys must be a DataFrame with a column 'year'.")
    if stock.reference not in (None, "k", "n_max"):
        raise MarmamError(f"Population.reference must be 'k' or 'n_max', not {stock.reference!r}.")
    named = set(stock.levels or ("n70", "n50", "n30")) | {"n_max"}
    if stock.own_levels and not (len(stock.own_levels) == 2 and set(stock.own_levels) <= named):
        raise MarmamError("Population.own_levels must name two of Population.levels: precautionary level, then limit.")
    rates = (stock.r_max or 0, stock.recovery_factor or 0)
    if stock.pbr is None and not (0 <= rates[0] < 1 and 0 <= rates[1] <= 1):
        raise MarmamError("Population.r_max and Population.recovery_factor must be between 0 and 1.")


def checked_step(step: Any, replicates: int) -> Step:
    """Return a year's step with arrays of its own, which the plugin cannot change afterwards."""
    if not isinstance(step, Step):
        raise MarmamError(f"A future's move must return a Step, not {type(step).__name__}.")
    return step._replace(
        abundance=np.maximum(_numbers("Step.abundance", step.abundance, (replicates,)), 0),
        taken=_for_each("Step.taken", step.taken, replicates).copy(),
        killed=None if step.killed is None else _for_each("Step.killed", step.killed, replicates).copy(),
    )


def _for_each(field: str, values: Any, count: int) -> Array:
    """Accept one number, or `count` of them."""
    array = _numbers(field, values)
    if array.shape not in ((), (1,), (count,)):
        raise MarmamError(f"{field} must be one number, or {count:,} of them, but its shape is {array.shape}.")
    return np.broadcast_to(array, count)


def _numbers(field: str, values: Any, shape: tuple[int, ...] | None = None, *, blanks: bool = False) -> Array:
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
