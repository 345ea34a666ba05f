"""Between ArviZ data and the model's own arrays."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from marmam.core import Array, Dataset, IntArray, ModelArray, observation_groups, pooled
from marmam.plugins.beluga import observations
from marmam.plugins.beluga.history import EFFECTS, History, Values, follow
from marmam.plugins.beluga.priors import priors
from marmam.plugins.beluga.stock import Stock

DIMS = {**{name: ["recent_year"] for name in EFFECTS}, "epsilon_h": ["hunt_year"], "abundance": ["year"]}
_DRAWS_AT_ONCE = 400


def as_fitted(stock: Stock, posterior: Dataset) -> Stock:
    """Return the stock with only the covariates that the fit kept."""
    return replace(
        stock, covariates=stock.covariates[[name for name in stock.covariates if f"beta_{name}" in posterior]]
    )


def read_values(stock: Stock, posterior: Dataset) -> dict[str, Array]:
    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    return {name: pooled(posterior[name]).reshape(count, -1) for name in [*priors(stock), *EFFECTS]}


def take(values: Mapping[str, Array], rows: IntArray | slice) -> dict[str, Array]:
    """Return some of the draws."""
    return {name: value[rows] for name, value in values.items()}


def derive(
    stock: Stock, values: Mapping[str, Array], function: Callable[[Values, History], Mapping[str, ModelArray]]
) -> dict[str, Array]:
    """Return what `function` makes of every draw's history, a few at a time. Its arrays have draws first."""
    parts = []
    for first in range(0, len(values["phi"]), _DRAWS_AT_ONCE):
        some = take(values, slice(first, first + _DRAWS_AT_ONCE))
        parts.append({name: np.array(made) for name, made in function(some, follow(stock, some)).items()})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def data_groups(stock: Stock, posterior: Dataset, rng: np.random.Generator) -> dict[str, Dataset]:
    import xarray as xr
    from scipy import stats

    def expected(values: Values, history: History) -> dict[str, ModelArray]:
        return observations.expected(stock, observations.expected_series(stock, values, history))

    values = read_values(stock, posterior)
    means = derive(stock, values, expected)
    coords = {f"{name}_year": table.year.to_numpy() for name, table in stock.observed.items()}
    if "carcasses" in stock.observed:
        coords["sex_and_age"] = list(stock.observed["carcasses"])[1:]

    seen = {name: observations.observed(stock, name) for name in means}
    variables = {}
    for name, data in seen.items():
        axes = (f"{name}_year", "sex_and_age")
        variables[name] = (axes[: data.ndim], data)
    observed = xr.Dataset(variables, coords)
    likelihoods = {name: observations.log_likelihood(stock, name, mean, values, stats) for name, mean in means.items()}
    drawn = {name: observations.draw(stock, name, mean, values, rng) for name, mean in means.items()}
    return observation_groups(posterior, observed, likelihoods, drawn)
