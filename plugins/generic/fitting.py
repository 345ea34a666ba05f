"""The fit in JAGS."""

from pathlib import Path
from typing import Any

import numpy as np

from marmam.core import Context, DataTree, observation_groups, pooled
from marmam.jags import sample
from marmam.plugins.generic.settings import ProductionSettings
from marmam.plugins.generic.stock import Stock, read_stock, survey_distribution

_YEARS_BETWEEN_KNOTS = 6


def jags_data(stock: Stock, settings: ProductionSettings) -> dict[str, Any]:
    lost = settings.struck_and_lost
    sd = settings.struck_and_lost_sd
    knots, past = np.divmod(np.arange(stock.years.size), _YEARS_BETWEEN_KNOTS)
    medians, sds = np.transpose(list(stock.priors.values()))
    bent_line = {"n_bends": knots[-1] + 3, "knot": knots + 2, "past_knot": past / _YEARS_BETWEEN_KNOTS}
    return {
        **(bent_line | {"k_median": medians[4]} if settings.parameterization == "tuned" else {}),
        "prior_median": medians,
        "prior_sd": sds,
        "depletion_range": settings.initial_depletion,
        "loss_is_known": not sd,
        "known_loss": lost,
        "loss_shape": np.array([lost, 1 - lost]) * (lost * (1 - lost) / sd**2 - 1) if sd else [1, 1],
        "n_years": stock.years.size,
        "catch": np.nan_to_num(stock.catch),
        "n_indices": len(stock.indices),
        "series": stock.scale_of + 1,
        "survey_year": stock.rows + 1,
        "estimate": stock.surveys.estimate,
        "cv": stock.surveys.cv,
    }


def fit(context: Context[ProductionSettings]) -> DataTree:
    import xarray as xr

    stock = read_stock(context)
    settings = context.settings
    data = jags_data(stock, settings)
    surveys = stock.surveys

    def inits(rng: np.random.Generator) -> dict[str, Any]:
        x = np.log(data["prior_median"]) + rng.uniform(-0.5, 0.5, 5) * np.minimum(data["prior_sd"], 1)
        x[1] = min(x[1], -x[0])  # r_max times theta is at most 1
        seen = np.log(surveys.estimate.to_numpy())
        absolute = stock.scale_of == 0
        path = (
            np.interp(stock.years, surveys.year[absolute], seen[absolute])
            if absolute.any()
            else x[4] - 0.3 + 0 * stock.years
        )
        # Large enough to have given the catches.
        path = np.maximum(path, np.log(1 + 3 * data["catch"] / (1 - settings.struck_and_lost))) + rng.uniform(-0.1, 0.1)
        low, high = settings.initial_depletion
        depletion = np.clip(np.exp(path[0] - x[4]), 0.99 * low + 0.01 * high, 0.01 * low + 0.99 * high)
        log_q = [np.mean((seen - path[stock.rows])[stock.scale_of == i + 1]) for i in range(len(stock.indices))]
        starts = {"x": x[:4], "bend": np.zeros(data.get("n_bends", 0)), "rest": path, "q_rest": log_q}
        if settings.parameterization == "literal":
            starts = dict(zip(stock.priors, np.exp([*x[:4], path[0] - np.log(depletion)]), strict=True))
            starts |= {"abundance": [np.nan, *np.exp(path[1:])]} | ({"log_q": [np.nan, *log_q]} if log_q else {})
        return starts | {"initial_depletion": depletion}

    model = Path(__file__).with_name(f"surplus_production_{settings.parameterization}.jags")
    monitor = [*stock.priors, "initial_depletion", "struck_and_lost", "log_q", "abundance"]
    posterior = sample(context, model, data, monitor, inits=inits, dims={"abundance": ["year"], "log_q": ["scale"]})
    posterior = posterior.assign_coords(year=stock.years, scale=["absolute surveys", *stock.indices])
    expected = survey_distribution(stock, *(pooled(posterior[name]) for name in ("abundance", "log_q", "extra_cv")))
    coords = {"survey_year": ("survey", surveys.year.to_numpy()), "survey_cv": ("survey", surveys.cv.to_numpy())}
    observed = xr.Dataset({"estimate": ("survey", surveys.estimate.to_numpy())}, coords)
    drawn = {"estimate": expected.rvs(random_state=context.rng("predictive"))}
    groups = observation_groups(posterior, observed, {"estimate": expected.logpdf(surveys.estimate.to_numpy())}, drawn)
    return xr.DataTree.from_dict({"posterior": posterior, **groups})
