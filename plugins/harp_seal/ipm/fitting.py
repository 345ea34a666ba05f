"""The fit, and what is derived from each of its draws."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from marmam.core import Array, Dataset, DataTree, ModelArray, observation_groups, require_numpyro, sample_nuts
from marmam.plugins.harp_seal.ipm import observations
from marmam.plugins.harp_seal.ipm.examples import warn_if_superseded
from marmam.plugins.harp_seal.ipm.future import Climate, carrying_capacity
from marmam.plugins.harp_seal.ipm.history import EFFECTS, expected, follow, read_values, take
from marmam.plugins.harp_seal.ipm.priors import PRIORS, priors
from marmam.plugins.harp_seal.ipm.start import starting_values
from marmam.plugins.harp_seal.ipm.stock import IpmContext, Stock, read_stock

_YEARLY = (*EFFECTS, "abundance", "pup_production")
_DRAWS_AT_ONCE = 250


def fit(context: IpmContext) -> DataTree:
    import xarray as xr

    warn_if_superseded(context)
    stock = read_stock(context)
    priors(context.settings)  # a faulty prior or period is refused before the model is compiled
    climates = {"k": Climate.since(stock), "k_before": Climate.before(stock)}
    require_numpyro()
    from marmam.plugins.harp_seal.ipm.numpyro_model import as_free, model

    def inits(rng: np.random.Generator) -> dict[str, ModelArray]:
        return {f"free_{name}": value for name, value in as_free(stock, starting_values(stock, rng)).items()}

    dims = {name: ["year"] for name in _YEARLY}
    groups = sample_nuts(context, partial(model, stock), [*PRIORS, *_YEARLY], inits=inits, dims=dims)
    posterior = groups["posterior"].assign_coords(year=stock.years)
    values = read_values(posterior)
    made, means = _follow_every_draw(stock, values)
    for name, climate in climates.items():
        if climate is not None:
            made[name] = carrying_capacity(values, made["next_ages"], climate, context.rng("carrying capacity"))
    groups |= {"posterior": posterior, "derived": _as_group(made)}
    groups |= _data_groups(stock, posterior, means, context.rng("predictive"))
    return xr.DataTree.from_dict(groups)


def _follow_every_draw(stock: Stock, values: Mapping[str, Array]) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return what the results need of each draw's history, and what the data should see. Rows are draws."""
    made = []
    means = []
    for first in range(0, len(values["N0"]), _DRAWS_AT_ONCE):
        history, next_ages = follow(stock, take(values, slice(first, first + _DRAWS_AT_ONCE)))
        yearly = {
            "adult_pregnancy": history.pregnancy[..., -1],
            "pup_hazard": history.pup_hazard[..., 0],
            "ice_hazard": history.ice_hazard[..., 0],
        }
        made.append({"next_ages": next_ages} | {name: series.T.copy() for name, series in yearly.items()})
        means.append(expected(stock, history))
    return _joined(made), _joined(means)


def _joined(parts: Sequence[Mapping[str, ModelArray]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _as_group(made: dict[str, Array]) -> Dataset:
    import xarray as xr

    variables = {}
    for name, draws in made.items():
        axes = ("sample", "age" if name == "next_ages" else "year")
        variables[name] = (axes[: draws.ndim], draws)
    return xr.Dataset(variables)


def _data_groups(
    stock: Stock, posterior: Dataset, means: dict[str, Array], rng: np.random.Generator
) -> dict[str, Dataset]:
    import xarray as xr
    from scipy import special, stats

    values = read_values(posterior)
    years = {"pups": stock.surveys.year, "pregnancy": stock.pregnancy.year, "ages": stock.ages.index}
    variables = {}
    coords = {"sampled_age": stock.ages.columns.to_numpy()}
    for name, seen in observations.observed(stock).items():
        variables[name] = ((f"{name}_year", "sampled_age")[: seen.ndim], seen)
        coords[f"{name}_year"] = np.asarray(years.get(name, stock.years))
    likelihoods = observations.log_likelihoods(stock, means, values, stats, special)
    drawn = observations.draw(stock, means, values, rng)
    return observation_groups(posterior, xr.Dataset(variables, coords), likelihoods, drawn)
