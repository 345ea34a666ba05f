"""The fit, on either engine, with the paper's backward selection of covariates."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from marmam.core import Array, Context, Dataset, DataTree, pooled, require_numpyro, sample_nuts
from marmam.jags import sample
from marmam.plugins.beluga.jags_model import MODEL, jags_data, jags_values
from marmam.plugins.beluga.posterior import DIMS, data_groups
from marmam.plugins.beluga.priors import check_priors, priors, starting_values
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import Stock, read_stock


def fit(context: Context[BelugaSettings]) -> DataTree:
    import xarray as xr

    stock = read_stock(context)
    steps = []
    if borrowed := check_priors(stock, list(context.tables.get("covariates", ()))):
        context.caveat(
            "Stand-in: some priors are borrowed from the paper's own result. This fit leans on that answer, so it "
            "confirms nothing about carrying capacity. Use it only to try scenarios."
        )
        context.warn(f"These priors are borrowed from the paper's own result: {', '.join(borrowed)}.")
    engine = _nuts if context.settings.engine == "nuts" else _jags
    while True:
        groups = engine(context, stock)
        if not context.settings.select_covariates or not stock.betas:
            break
        betas = {name: pooled(groups["posterior"][f"beta_{name}"]) for name in stock.covariates}
        weakest = weakest_covariate(betas)
        steps += _selection_rows(betas, weakest)
        if weakest is None:
            break
        stock = replace(stock, covariates=stock.covariates.drop(columns=weakest))

    years = {"year": stock.years, "recent_year": stock.recent_years, "hunt_year": stock.hunt_years}
    groups["posterior"] = groups["posterior"].assign_coords(years)
    if steps:
        selection = {}
        for column in steps[0]:
            selection[column] = ("row", [step[column] for step in steps])
        groups["selection"] = xr.Dataset(selection)
    groups |= data_groups(stock, groups["posterior"], context.rng("predictive"))
    return xr.DataTree.from_dict(groups)


def _selection_rows(betas: Mapping[str, Array], dropped: str | None) -> list[dict[str, object]]:
    """Describe one round of the selection of covariates, with a row for each."""
    rows = []
    for name, draws in betas.items():
        lower, upper = np.quantile(draws, [0.1, 0.9])
        row = {
            "covariates": len(betas),
            "covariate": name,
            "mean": draws.mean(),
            "lower_80": lower,
            "upper_80": upper,
            "dropped": name == dropped,
        }
        rows.append(row)
    return rows


def weakest_covariate(betas: dict[str, Array]) -> str | None:
    """Return the covariate whose sign is least sure, if its 80% interval holds 0."""
    doubt = {name: min(np.mean(draws > 0), np.mean(draws < 0)) for name, draws in betas.items()}
    weakest = max(doubt, key=doubt.__getitem__)
    return weakest if doubt[weakest] > 0.1 else None


def _nuts(context: Context[BelugaSettings], stock: Stock) -> dict[str, Dataset]:
    require_numpyro()
    from marmam.plugins.beluga.numpyro_model import model, starting_point

    label = ""
    if context.settings.select_covariates:
        kept = ", ".join(stock.covariates) if stock.betas else "no covariate"
        label = f"With {kept}"
    return sample_nuts(
        context,
        partial(model, stock),
        [*priors(stock), stock.n_last, *DIMS],
        inits=lambda rng: starting_point(stock, starting_values(stock, rng), rng),
        dims=DIMS,
        label=label,
    )


def _jags(context: Context[BelugaSettings], stock: Stock) -> dict[str, Dataset]:
    context.warn("JAGS barely moves along this model's constraints. Use it to check the model, and NUTS to estimate.")
    shared = [name for name in priors(stock) if name not in (stock.n_first, *stock.betas)]
    posterior = sample(
        context,
        MODEL,
        jags_data(stock),
        [*shared, "beta", *DIMS],
        inits=lambda rng: jags_values(stock, starting_values(stock, rng)),
        dims=DIMS | {"beta": ["covariate"]},
    )
    named = {name: posterior["beta"].isel(covariate=i, drop=True) for i, name in enumerate(stock.betas)}
    named[stock.n_first] = posterior["abundance"].isel(year=0, drop=True)
    named[stock.n_last] = posterior["abundance"].isel(year=-1, drop=True)
    return {"posterior": posterior.assign(named)[[*priors(stock), stock.n_last, *DIMS]]}
