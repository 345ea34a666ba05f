"""Between labelled ArviZ data and R's flat list of named quantities."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from marmam.core._contract import Array

if TYPE_CHECKING:
    import xarray as xr


GROUP = "group"


def flatten(posterior: xr.Dataset) -> dict[str, Array]:
    """Return a (chain, draw) array for each scalar quantity, named as JAGS names it: `x[2,1]`.

    Indices count from 1 and run column-major. A `group` dimension is not an index: where there are
    several groups, its label follows the name. Elements that the model never defines are left out.
    """
    flat: dict[str, Array] = {}
    for name, variable in posterior.data_vars.items():
        parts = [("", variable)]
        if GROUP in variable.dims:
            labels = variable[GROUP].values
            suffixes = [f" ({label})" for label in labels] if len(labels) > 1 else [""]
            parts = [(suffix, variable.isel({GROUP: i})) for i, suffix in enumerate(suffixes)]
        for suffix, part in parts:
            values = np.asarray(part.transpose("chain", "draw", ...), dtype=float)
            shape = values.shape[2:]
            for backwards in np.ndindex(shape[::-1]):
                index = backwards[::-1]
                draws = values[(..., *index)]
                if not np.isnan(draws).all():
                    subscript = f"[{','.join(str(i + 1) for i in index)}]" if np.prod(shape) > 1 else ""
                    flat[f"{name}{subscript}{suffix}"] = draws
    return flat


def pooled(variable: xr.DataArray) -> Array:
    """Return a variable's draws from all chains along the first axis."""
    values = np.asarray(variable.transpose("chain", "draw", ...), dtype=float)
    return values.reshape(-1, *values.shape[2:])


def estimates(draws: Array, **labels: Any) -> pd.DataFrame:
    """Summarise each column of `draws` in a row: the `labels`, then mean, sd, lower, median and upper."""
    with np.errstate(invalid="ignore"):
        lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
        spread = draws.std(axis=0, ddof=min(1, len(draws) - 1))
    return pd.DataFrame(
        labels | {"mean": draws.mean(axis=0), "sd": spread, "lower": lower, "median": median, "upper": upper}
    )


def axis_names(name: str, count: int, taken: Container[str]) -> list[str]:
    """Name an array's axes as ArviZ does, unless another array has such a name, which would then be lost."""
    names = [f"{name}_dim_{axis}" for axis in range(count)]
    while any(one in taken for one in names):
        names = [f"{one}_" for one in names]
    return names


def as_dataset(draws: Mapping[str, Array], dims: Mapping[str, Sequence[str]]) -> xr.Dataset:
    """Label (chain, draw, ...) arrays. Chains and draws count from 0, as in ArviZ, and the rest from 1, as in R."""
    import xarray as xr

    variables = {}
    for name, values in draws.items():
        if name not in dims and math.prod(values.shape[2:]) == 1:
            values = values.reshape(values.shape[:2])
        named = dims.get(name) or axis_names(name, values.ndim - 2, draws)
        variables[name] = (("chain", "draw", *named), values)
    posterior = xr.Dataset(variables)
    return posterior.assign_coords(
        {dim: np.arange(size) + (dim not in ("chain", "draw")) for dim, size in posterior.sizes.items()}
    )


def observation_groups(
    posterior: xr.Dataset, observed: xr.Dataset, log_likelihood: Mapping[str, Any], predictive: Mapping[str, Any]
) -> dict[str, xr.Dataset]:
    """Return ArviZ's three groups about the data. The arrays are named as in `observed`, with a row a draw."""
    import xarray as xr

    def labelled(arrays: Mapping[str, Any]) -> xr.Dataset:
        shape = (posterior.sizes["chain"], posterior.sizes["draw"])
        found = {}
        for name, values in arrays.items():
            found[name] = (
                ("chain", "draw", *observed[name].dims[: values.ndim - 1]),
                values.reshape(*shape, *values.shape[1:]),
            )
        made = xr.Dataset(found, {"chain": posterior["chain"].values, "draw": posterior["draw"].values})
        return made.assign_coords({n: c for n, c in observed.coords.items() if set(c.dims) <= set(made.dims)})

    return {
        "observed_data": observed,
        "log_likelihood": labelled(log_likelihood),
        "posterior_predictive": labelled(predictive),
    }


def posterior_from(draws: Mapping[str, Array], **coords: Any) -> xr.DataTree:
    """Return what a model's `fit` returns, from draws that come from no chain. Each array has a row a draw.

    An array with more than one axis is labelled by the first of `coords`, such as `year=years`, that has its length.
    """
    import xarray as xr

    def named(size: int) -> str:
        return next(name for name, labels in coords.items() if len(labels) == size)

    dims = {name: list(map(named, values.shape[1:])) for name, values in draws.items() if values.ndim > 1}
    posterior = as_dataset({name: values[None] for name, values in draws.items()}, dims)
    return xr.DataTree.from_dict({"posterior": posterior.assign_coords(coords)})
