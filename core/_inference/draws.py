"""Between labelled ArviZ data and R's flat list of named quantities."""

from __future__ import annotations

import math
from collections.abc import Collection, Container, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marmam.core._basics import MarmamError, suggest
from marmam.core._contract import Array

if TYPE_CHECKING:
    import xarray as xr


GROUP = "group"


def flatten(posterior: xr.Dataset) -> dict[str, Array]:
    """Return a (chain, draw) array for each scalar quantity of a `posterior`, named as JAGS names it: `x[2,1]`.

    Indices count from 1 and run column-major. A `group` dimension is not an index: where there are
    several groups, its label follows the name. Elements that the model never defines are left out.
    """
    flat: dict[str, Array] = {}
    for name, variable in posterior.data_vars.items():
        for suffix, part in _by_group(variable):
            values = np.asarray(part.transpose("chain", "draw", ...), dtype=float)
            shape = values.shape[2:]
            for backwards in np.ndindex(shape[::-1]):
                index = backwards[::-1]
                draws = values[(..., *index)]
                if np.isnan(draws).all():
                    continue
                subscript = ""
                if math.prod(shape) > 1:
                    subscript = f"[{','.join(str(i + 1) for i in index)}]"
                flat[f"{name}{subscript}{suffix}"] = draws
    return flat


def _by_group(variable: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    """Return each group's part of a variable, with the text that follows its name. A lone group has no such text."""
    if GROUP not in variable.dims:
        return [("", variable)]
    labels = variable[GROUP].values
    if len(labels) == 1:
        return [("", variable.isel({GROUP: 0}))]
    return [(f" ({label})", variable.isel({GROUP: i})) for i, label in enumerate(labels)]


def pooled(variable: xr.DataArray) -> Array:
    """Return the draws of a posterior's `variable`, with all its chains end to end along the first axis."""
    values = np.asarray(variable.transpose("chain", "draw", ...), dtype=float)
    return values.reshape(-1, *values.shape[2:])


def read_draws(fitted: xr.DataTree, **selection: object) -> dict[str, Array]:
    """Return the draws of every variable of a fit's posterior, by name, with the chains end to end on the first axis.

    Args:
        fitted: What a model's `fit` returned.
        selection: The labels to keep along any dimension, such as `group="Gulf"`. By default all are kept.
    """
    posterior = fitted["posterior"].to_dataset()
    known = [str(name) for name in (*posterior.dims, *posterior.coords)]
    for name in selection:
        if name not in known:
            raise MarmamError(f"The posterior has no dimension '{name}'. {suggest(name, known)}")
    return {str(name): pooled(variable) for name, variable in posterior.sel(selection).items()}


def estimates(draws: Array, **labels: object) -> pd.DataFrame:
    """Return a table with a row for each column of `draws`: any `labels`, then mean, sd, lower, median and upper."""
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
    coords = {}
    for dim, size in posterior.sizes.items():
        first = 0 if dim in ("chain", "draw") else 1
        coords[dim] = first + np.arange(size)
    return posterior.assign_coords(coords)


def observation_groups(
    posterior: xr.Dataset,
    observed: xr.Dataset,
    log_likelihood: Mapping[str, ArrayLike],
    predictive: Mapping[str, ArrayLike],
) -> dict[str, xr.Dataset]:
    """Return ArviZ's three groups about the data, to add to what a model's `fit` returns.

    Args:
        posterior: The posterior, which gives the chains and draws.
        observed: The observations.
        log_likelihood: For each of those by name, an array with a row for each draw.
        predictive: Predictive draws, in the same form.
    """
    import xarray as xr

    def labelled(arrays: Mapping[str, ArrayLike]) -> xr.Dataset:
        shape = (posterior.sizes["chain"], posterior.sizes["draw"])
        found = {}
        for name, array in arrays.items():
            values = np.asarray(array)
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


def posterior_from(draws: Mapping[str, Array], **coords: Collection[object]) -> xr.DataTree:
    """Return what a model's `fit` returns, for draws that come from no chain.

    Args:
        draws: Arrays by name, each with a row for each draw.
        coords: Labels such as `year=years`. Each further axis takes the first of them that has its length.
    """
    import xarray as xr

    def named(size: int) -> str:
        return next(name for name, labels in coords.items() if len(labels) == size)

    dims = {name: list(map(named, values.shape[1:])) for name, values in draws.items() if values.ndim > 1}
    posterior = as_dataset({name: values[None] for name, values in draws.items()}, dims)
    return xr.DataTree.from_dict({"posterior": posterior.assign_coords(coords)})
