"""Fitting `grey-seal:births`: one JAGS run a season, stacked into one posterior."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from marmam.core import Array, Context, Dataset, DataTree, fit_groups, format_date, observation_groups, pooled
from marmam.jags import Whitening, sample
from marmam.plugins.grey_seal.modes import LITTLE_WEIGHT, find_modes, regions_as_data, whole_posterior
from marmam.plugins.grey_seal.priors import DurationPriors, duration_priors
from marmam.plugins.grey_seal.process import Curves
from marmam.plugins.grey_seal.search import Posterior
from marmam.plugins.grey_seal.seasons import Season, split_seasons
from marmam.plugins.grey_seal.settings import BirthsSettings

_MONITOR = ["birth_rate", "birth_shape", "born", "day_50", "duration", "rate", "shape", "shift", "w"]
_DIMS = {"duration": ["stage"], "rate": ["stage"], "born": ["survey"], "w": ["observation"]}


def fit(context: Context[BirthsSettings]) -> DataTree:
    import xarray as xr

    priors = duration_priors(context)
    seasons = split_seasons(context, priors.mean_days)
    fits = fit_groups(context, seasons, partial(_fit_season, priors=priors))
    return xr.DataTree.from_dict({name: _stack([one[name] for one in fits], seasons) for name in fits[0]})


def jags_data(season: Season, priors: DurationPriors, settings: BirthsSettings) -> dict[str, object]:
    """Return the data that both JAGS files take."""
    samples, stages = season.pups.shape
    days, day_of = np.unique(season.days(season.dates), return_inverse=True)
    return {
        "y": season.pups,
        "total": season.pups.sum(axis=1),
        "day": days,
        "day_of": day_of + 1,
        "survey_day": season.days(season.survey_dates),
        "n_samples": samples,
        "n_stages": stages,
        "n_shapes": priors.shape_mean.size,
        "shape_of": np.ones(stages) if settings.common_shape else np.arange(1, stages + 1),
        "shape_mean": priors.shape_mean,
        "shape_var": priors.shape_var,
        "rate_mean": priors.rate_mean,
        "rate_var": priors.rate_var,
        "shift_sd": settings.first_birth_sd,
        "lactation": [settings.lactation_days] * 2,
        "gamma_term": priors.lactation and settings.lactation_term == "gamma",
        "normal_term": priors.lactation and settings.lactation_term == "normal",
        "lactation_sd": settings.lactation_sd,
        "nursing_stages": min(settings.lactation_stages, stages),
    }


def _literal_inits(
    settings: BirthsSettings, season: Season, priors: DurationPriors, rng: np.random.Generator
) -> dict[str, object]:
    samples, stages = season.pups.shape
    spread = rng.uniform(-1, 1, 3 + stages)
    if settings.r_seed is not None:  # a fit that is to be matched in R starts from values that a script can write down
        spread[:] = 0
    of_shape, of_rate, of_shift = spread[:3]
    of_stages = spread[3:]
    return {
        "birth_shape": 4 + 1.5 * of_shape,
        "birth_rate": 0.25 + 0.05 * of_rate,
        "shift": 2 * of_shift,
        "shape": priors.shape_mean,
        "rate": priors.rate_mean * 1.25**of_stages,
        "w": np.full(samples, 50.0),
        "p": (season.pups + 0.5) / (season.pups + 0.5).sum(axis=1, keepdims=True),
    }


class _Start(NamedTuple):
    """How a season's chains start, and any data that the JAGS file needs for that."""

    data: dict[str, object]
    inits: Callable[[np.random.Generator], dict[str, object]]
    whitening: Whitening | None = None


def _plan_start(context: Context[BirthsSettings], season: Season, priors: DurationPriors) -> _Start:
    """Choose how a season's chains start.

    The tuned file's chains start at the posterior's modes where a search finds them, and else with pilot runs.
    """
    settings = context.settings
    if settings.parameterization == "literal":
        return _Start({}, partial(_literal_inits, settings, season, priors))

    rough = Posterior(season, priors, settings)
    modes = find_modes(rough, context.rng(f"modes {season.label}"))
    if modes:
        unwhitened = {"centre": np.zeros(rough.start.size), "root": np.eye(rough.start.size)}
        return _Start(regions_as_data(modes.regions) | unwhitened, modes.start)

    def inits(rng: np.random.Generator) -> dict[str, object]:
        return {"free_w": rng.uniform(2, 5, len(season.pups)), "region": 1}

    return _Start(regions_as_data([whole_posterior(rough)]), inits, Whitening(rough.start, rough.scale))


def _fit_season(context: Context[BirthsSettings], season: Season, priors: DurationPriors) -> dict[str, Dataset]:
    settings = context.settings
    start = _plan_start(context, season, priors)
    posterior = sample(
        context,
        Path(__file__).with_name(f"births_{settings.parameterization}.jags"),
        jags_data(season, priors, settings) | start.data,
        _MONITOR,
        inits=start.inits,
        whitening=start.whitening,
        dims=_DIMS if settings.common_shape else _DIMS | {"shape": ["stage"]},
        label=season.label,
    )
    _warn_of_contradictions(context, season, pooled(posterior["w"]))
    shift = float(posterior["shift"].median())
    if abs(shift) > 2 * settings.first_birth_sd:
        context.warn(
            f"{season.label}: the data pull the first birth to {format_date(season.date(shift))}, far from the "
            f"guess of {format_date(season.first_birth)}. Check first_birth, or raise first_birth_sd."
        )
    return {"posterior": posterior, **_observation_groups(context, season, posterior)}


def _warn_of_contradictions(context: Context[BirthsSettings], season: Season, weights: Array) -> None:
    """Name the samples that the fit all but sets aside. A weight is small only if its sample fits very badly."""
    is_set_aside = np.median(weights, axis=0) < LITTLE_WEIGHT
    if not is_set_aside.any():
        return
    named = []
    for date, pups in zip(season.dates[is_set_aside], season.pups[is_set_aside], strict=True):
        counts = ", ".join(f"{count:.0f}" for count in pups)
        named.append(f"{format_date(date)} ({counts} pups by stage)")
    context.warn(
        f"{season.label}: the samples contradict each other. The fit gives almost no weight to {' and '.join(named)}. "
        "If those are right and others are wrong, the dates may be far out. Check how and where each was staged."
    )


def _observation_groups(context: Context[BirthsSettings], season: Season, posterior: Dataset) -> dict[str, Dataset]:
    """Return the observed counts, and their Dirichlet-multinomial log likelihood and replicates."""
    import xarray as xr
    from scipy.stats import dirichlet_multinomial

    alpha = Curves.from_posterior(posterior).concentration(season.days(season.dates), pooled(posterior["w"]))
    pups = season.pups.astype(np.int64)
    rng = context.rng(f"predictive {season.label}")
    gammas = rng.gamma(alpha) + 1e-300
    replicates = rng.multinomial(pups.sum(axis=1), gammas / gammas.sum(axis=2, keepdims=True))
    log_likelihood = dirichlet_multinomial.logpmf(pups, alpha, pups.sum(axis=1))

    dims = ("observation", "stage")
    observed = xr.Dataset({"pups": (dims, pups)}, {dim: posterior[dim] for dim in dims})
    return observation_groups(posterior, observed, {"pups": log_likelihood}, {"pups": replicates})


def _stack(parts: list[Dataset], seasons: list[Season]) -> Dataset:
    """Join seasons along `group`. Their observations and surveys, which differ in number, go end to end."""
    import xarray as xr

    ragged = {"observation": [s.dates for s in seasons], "survey": [s.survey_dates for s in seasons]}
    stacked = xr.Dataset()
    for name, values in parts[0].items():
        along = next((dim for dim in ragged if dim in values.dims), "group")
        pieces = [part[name].drop_vars(along, errors="ignore") for part in parts]
        stacked[name] = xr.concat(pieces, along)
    coords: dict[str, object] = {}
    if "group" in stacked.dims:
        coords["group"] = [season.label for season in seasons]
        coords["colony"] = ("group", [season.colony for season in seasons])
        coords["season"] = ("group", [season.year for season in seasons])
        coords["day_zero"] = ("group", [season.first_birth.to_datetime64() for season in seasons])
    for dim, dates in ragged.items():
        if dim in stacked.dims:
            coords[dim] = np.arange(1, stacked.sizes[dim] + 1)
            labels = [season.label for season in seasons]
            coords[f"{dim}_group"] = (dim, np.repeat(labels, [len(own) for own in dates]))
            coords[f"{dim}_date"] = (dim, np.concatenate(dates))
    leading = [dim for dim in ("chain", "draw") if dim in stacked.dims]
    stacked = stacked.assign_coords(coords).transpose(*leading, ...)
    if len(parts) == 1:
        return stacked.assign_attrs(parts[0].attrs)
    return stacked
