"""The fit in JAGS."""

from pathlib import Path

import numpy as np

from marmam.core import Array, Context, DataTree, observation_groups, pooled
from marmam.jags import sample
from marmam.plugins.generic.knots import knot_data, knot_values
from marmam.plugins.generic.settings import ProductionSettings
from marmam.plugins.generic.stock import Stock, read_stock, survey_distribution


def jags_data(stock: Stock, settings: ProductionSettings) -> dict[str, object]:
    """Return the data of the JAGS file that the settings choose."""
    data = {}
    if settings.parameterization == "tuned":
        data = _tuned_data(stock, settings)
    medians, log_sds = np.transpose(list(stock.priors.values()))
    return data | {
        "prior_median": medians,
        "prior_sd": log_sds,
        "depletion_range": settings.initial_depletion,
        "loss_is_known": not settings.struck_and_lost_sd,
        "known_loss": settings.struck_and_lost,
        "loss_shape": beta_shapes(settings.struck_and_lost, settings.struck_and_lost_sd),
        "multiplier_sd": settings.multiplier_log_sd,
        "multiplier_error": np.nan if settings.multiplier_log_sd else 0,
        "n_years": stock.years.size,
        "catch": np.nan_to_num(stock.catch),
        "n_indices": len(stock.indices),
        "series": stock.scale_of + 1,
        "survey_year": stock.rows + 1,
        "estimate": stock.surveys.estimate,
        "cv": stock.surveys.cv,
    }


def _tuned_data(stock: Stock, settings: ProductionSettings) -> dict[str, object]:
    """Return what only the tuned file reads. It counts years from 1."""
    has_catch = np.nan_to_num(stock.catch[:-1]) > 0
    hunted = np.flatnonzero(has_catch) + 1
    unhunted = np.flatnonzero(~has_catch) + 1
    data = {
        **knot_data(stock),
        "n_hunted": hunted.size,
        "hunted": hunted,
        "n_unhunted": unhunted.size,
        "unhunted": unhunted,
    }
    if not settings.struck_and_lost_sd:
        data["uncertain_loss"] = 0.5
    return data


def beta_shapes(mean: float, sd: float) -> Array:
    """Return the beta's two shapes. With no sd the JAGS file does not use them."""
    if not sd:
        return np.ones(2)
    concentration = mean * (1 - mean) / sd**2 - 1
    return np.array([mean * concentration, (1 - mean) * concentration])


def _starting_values(stock: Stock, settings: ProductionSettings, rng: np.random.Generator) -> dict[str, object]:
    """Start a chain near the priors' medians, on a path through the surveys that could have given the catches."""
    medians, log_sds = np.transpose(list(stock.priors.values()))
    jitter = rng.uniform(-0.5, 0.5, len(stock.priors)) * np.minimum(log_sds, 1)
    log_r_max, log_theta, log_process_sd, log_extra_cv, log_k = np.log(medians) + jitter
    log_theta = min(log_theta, -log_r_max)  # r_max times theta is at most 1

    log_surveys = np.log(stock.surveys.estimate.to_numpy())
    is_absolute = stock.scale_of == 0
    if is_absolute.any():
        log_path = np.interp(stock.years, stock.surveys.year[is_absolute], log_surveys[is_absolute])
    else:
        log_path = np.full(stock.years.size, log_k - 0.3)
    enough_for_catches = np.log(1 + 3 * np.nan_to_num(stock.catch) / (1 - settings.struck_and_lost))
    log_path = np.maximum(log_path, enough_for_catches) + rng.uniform(-0.1, 0.1)

    low, high = settings.initial_depletion
    depletion = np.clip(np.exp(log_path[0] - log_k), 0.99 * low + 0.01 * high, 0.01 * low + 0.99 * high)
    log_ratios = log_surveys - log_path[stock.rows]
    log_q = [np.mean(log_ratios[stock.scale_of == number]) for number in range(1, len(stock.indices) + 1)]

    starts: dict[str, object]
    if settings.parameterization == "tuned":
        starts = {
            "log_r_max": log_r_max,
            "log_theta": log_theta,
            "log_stretch": log_process_sd,
            "log_spread": 0,
            "log_extra_cv": log_extra_cv,
            "lift": 0,
            "unscaled_q": log_q,
            **knot_values(stock, log_path, np.exp(log_process_sd)),
        }
    else:
        values = np.exp([log_r_max, log_theta, log_process_sd, log_extra_cv, log_path[0] - np.log(depletion)])
        starts = dict(zip(stock.priors, values, strict=True))
        starts["abundance"] = [np.nan, *np.exp(log_path[1:])]
        if log_q:
            starts["log_q"] = [np.nan, *log_q]
    starts["initial_depletion"] = depletion
    return starts


def fit(context: Context[ProductionSettings]) -> DataTree:
    import xarray as xr

    stock = read_stock(context)
    settings = context.settings
    posterior = sample(
        context,
        Path(__file__).with_name(f"surplus_production_{settings.parameterization}.jags"),
        jags_data(stock, settings),
        [*stock.priors, "initial_depletion", "struck_and_lost", "log_q", "abundance"],
        inits=lambda rng: _starting_values(stock, settings, rng),
        dims={"abundance": ["year"], "log_q": ["scale"]},
    )
    posterior = posterior.assign_coords(year=stock.years, scale=["absolute surveys", *stock.indices])

    surveys = stock.surveys
    estimates = surveys.estimate.to_numpy()
    coords = {"survey_year": ("survey", surveys.year.to_numpy()), "survey_cv": ("survey", surveys.cv.to_numpy())}
    observed = xr.Dataset({"estimate": ("survey", estimates)}, coords)
    expected = survey_distribution(
        stock, pooled(posterior["abundance"]), pooled(posterior["log_q"]), pooled(posterior["extra_cv"])
    )
    predicted = {"estimate": expected.draw(context.rng("predictive"))}
    log_likelihood = {"estimate": expected.log_density(estimates)}
    groups = observation_groups(posterior, observed, log_likelihood, predicted)
    return xr.DataTree.from_dict({"posterior": posterior, **groups})
