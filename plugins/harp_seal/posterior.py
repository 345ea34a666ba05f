"""The one form in which both estimators store their draws."""

from collections.abc import Mapping

import numpy as np

from marmam.core import Array, DataTree, pooled
from marmam.plugins.harp_seal.process import AGE_CLASSES, Parameters, Trajectory
from marmam.plugins.harp_seal.stock import Stock

SYMBOLS = {
    "alpha": "alpha",
    "M0": "pup_mortality",
    "M": "adult_mortality",
    "K": "carrying_capacity",
    "slope": "climate_slope",
}
DIMS = {"abundance": ["year"], "pup_production": ["year"], "next_ages": ["age"]}
_LEGACY_NAMES = {"abundance": "N_exp", "pup_production": "P_exp"}


def named_draws(parameters: Parameters, trajectory: Trajectory) -> dict[str, Array]:
    """Return the draws under the names that a run stores them by.

    `next_ages` are the seals that enter the year after the last, where a projection starts.
    """
    states = {"abundance": trajectory.abundance, "pup_production": trajectory.pups, "next_ages": trajectory.next_ages}
    return {symbol: getattr(parameters, name) for symbol, name in SYMBOLS.items()} | states


def read_parameters(fitted: DataTree) -> Parameters:
    posterior = fitted["posterior"].to_dataset()
    return Parameters(**{name: pooled(posterior[symbol]) for symbol, name in SYMBOLS.items()})


def as_datatree(stock: Stock, draws: Mapping[str, Array], attrs: Mapping[str, int] | None = None) -> DataTree:
    """Label arrays of (chain, draw, ...), and put the observations beside them."""
    import xarray as xr

    chains, length = draws["alpha"].shape
    variables = {name: (("chain", "draw", *DIMS.get(name, [])), values) for name, values in draws.items()}
    coords = {
        "chain": np.arange(chains),
        "draw": np.arange(length),
        "year": stock.years,
        "age": np.arange(AGE_CLASSES) + 1,
    }
    posterior = xr.Dataset(variables, coords, attrs)
    for name, legacy in _LEGACY_NAMES.items():
        posterior[name].attrs["legacy_names"] = legacy
    sampled = stock.pregnancy.sampled[:, -1] > 0
    observed = xr.Dataset(
        {"pups": ("survey", stock.surveys.pups), "pregnant": ("sample_year", stock.pregnancy.pregnant[sampled, -1])},
        {"survey_year": ("survey", stock.surveys.year), "sample_year": stock.years[sampled]},
    )
    return xr.DataTree.from_dict({"posterior": posterior, "observed_data": observed})
