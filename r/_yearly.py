"""A run's quantities by year, named `abundance[2019]`, or `abundance[2019] (North)` where it has several groups."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marmam.core import Array
from marmam.core._runs import POSTERIOR, StoredRun

if TYPE_CHECKING:
    import xarray as xr

GROUP_COLUMNS = ("region", "colony", "subregion", "group", "stock")
_AXES = ("group", "year", "chain", "draw")


def yearly_draws(run: StoredRun) -> dict[str, Array]:
    """Return (chain, draw) arrays. A table's estimate, where there are no draws, is a single one."""
    found: dict[str, Array] = {}
    drawn = set()
    for name, variable in _variables(run).items():
        if "year" in variable.dims and set(variable.dims) <= set(_AXES):
            drawn.add(name)
            found |= _from_draws(name, variable)
    for entry in run.manifest.fit.tables:
        if entry.name not in drawn:
            found |= _from_table(entry.name, run.table(entry.name))
    return found


def _variables(run: StoredRun) -> dict[str, xr.DataArray]:
    if not run.has(POSTERIOR):
        return {}
    return {str(name): variable for name, variable in run.posterior()["posterior"].to_dataset().items()}


def _from_draws(name: str, variable: xr.DataArray) -> dict[str, Array]:
    if "group" not in variable.dims:
        variable = variable.expand_dims(group=[""])
    groups = variable["group"].values
    found = {}
    for group, by_year in zip(groups, variable.transpose(*_AXES).values, strict=True):
        suffix = f" ({group})" if len(groups) > 1 else ""
        for year, chains in zip(variable["year"].values, by_year, strict=True):
            if not np.isnan(chains).all():
                found[f"{name}[{year}]{suffix}"] = chains
    return found


def _from_table(name: str, table: pd.DataFrame) -> dict[str, Array]:
    column = next((column for column in ("mean", "estimate", "median") if column in table), None)
    if column is None or "year" not in table:
        return {}
    names = f"{name}[" + table.year.astype(str) + "]"
    if groups := [key for key in GROUP_COLUMNS if key in table and table[key].nunique() > 1]:
        names += " (" + table[groups[-1]] + ")"
    if not names.is_unique:
        return {}
    return {one: np.array([[value]], float) for one, value in zip(names, table[column], strict=True)}


def legacy_names(run: StoredRun) -> dict[str, str]:
    """Return the names that a model says its yearly quantities have in legacy output."""
    variables = _variables(run).items()
    return {alias: name for name, variable in variables for alias in variable.attrs.get("legacy_names", "").split()}
