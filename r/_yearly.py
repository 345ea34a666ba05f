"""A run's quantities by year, named `abundance[2019]`, or `abundance[2019] (North)` where it has several groups."""

import numpy as np

from marmam.core import Array, Run
from marmam.core._runs import POSTERIOR

GROUP_COLUMNS = ("region", "colony", "subregion", "group", "stock")
_AXES = ("group", "year", "chain", "draw")


def yearly_draws(run: Run) -> dict[str, Array]:
    """Return (chain, draw) arrays. A table's estimate, where there are no draws, is a single one."""
    found: dict[str, Array] = {}
    drawn = set()
    for name, variable in run.posterior()["posterior"].to_dataset().items() if run.has(POSTERIOR) else []:
        if "year" in variable.dims and set(variable.dims) <= set(_AXES):
            drawn.add(name)
            grouped = variable if "group" in variable.dims else variable.expand_dims(group=[""])
            labels = grouped["group"].values
            for label, years in zip(labels, grouped.transpose(*_AXES).values, strict=True):
                suffix = f" ({label})" * (len(labels) > 1)
                by_year = zip(grouped["year"].values, years, strict=True)
                found |= {f"{name}[{year}]{suffix}": chains for year, chains in by_year if not np.isnan(chains).all()}
    for name in (table["name"] for table in run.record["parts"]["fit"]["tables"] if table["name"] not in drawn):
        table = run.table(name)
        column = next((column for column in ("mean", "estimate", "median") if column in table), None)
        if column is None or "year" not in table:
            continue
        names = f"{name}[" + table.year.astype(str) + "]"
        keys = [key for key in GROUP_COLUMNS if key in table and table[key].nunique() > 1]
        names += " (" + table[keys[-1]] + ")" if keys else ""
        if names.is_unique:
            found |= {name: np.array([[value]], float) for name, value in zip(names, table[column], strict=True)}
    return found


def legacy_names(run: Run) -> dict[str, str]:
    """Return the names that a model says its yearly quantities have in legacy output."""
    variables = run.posterior()["posterior"].to_dataset().items() if run.has(POSTERIOR) else []
    return {alias: str(name) for name, values in variables for alias in values.attrs.get("legacy_names", "").split()}
