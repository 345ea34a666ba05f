"""`grey-seal:mbd`: Myers and Bowen's birth distribution model, by maximum likelihood with a jackknife."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core import Array, Context, DataTree, Results, Table, Verdict, check_names
from marmam.plugins.grey_seal import results as common
from marmam.plugins.grey_seal.figures import mbd_figures
from marmam.plugins.grey_seal.myers import Myers
from marmam.plugins.grey_seal.priors import read_study, stage_columns
from marmam.plugins.grey_seal.seasons import Season, split_seasons
from marmam.plugins.grey_seal.settings import MbdSettings

_BOUNDS = np.log([(0.2, 200), (0.5, 365)])  # of the births' shape, and of their median in days
_STARTING_SHAPES = (1.2, 2, 4, 8)
_STARTING_MEDIANS = (5, 10, 15, 20, 30, 50)
_OVERDISPERSED = 3


def fixed_durations(context: Context[MbdSettings]) -> tuple[Array, Array]:
    """Return the shape and rate of every stage but the last."""
    study = read_study(context).head(len(stage_columns(context.tables["stages"])) - 1)
    return study["shape"].to_numpy(dtype=float), study["rate"].to_numpy(dtype=float)


def unfitted(context: Context[MbdSettings], colony: str) -> Myers:
    """Return a colony's model, before its births have a shape or a median."""
    settings = context.settings
    family = settings.family if isinstance(settings.family, str) else settings.family.get(colony, "gamma")
    stage_shape, stage_rate = fixed_durations(context)
    return Myers(family, np.empty(0), np.empty(0), stage_shape, stage_rate, whole_days=settings.time_step == "day")


def results(context: Context[MbdSettings], fitted: DataTree) -> Results:
    settings = context.settings
    shape, rate = fixed_durations(context)
    if isinstance(settings.family, dict):
        check_names("family", settings.family, context.tables["stages"].colony, "such colony as")
    fits = []
    rows = []
    stuck = []
    for season in split_seasons(context, shape / rate):
        curves = fit_season(season, unfitted(context, season.colony))
        fits.append((season, curves))
        rows.append(_goodness(context, season, curves))
        fitted_logs = np.log([curves.shape[0], curves.median[0]])
        if np.isclose(fitted_logs[:, None], _BOUNDS, atol=0.01).any():
            stuck.append(season.label)
    if stuck:
        context.verdict = Verdict(False, f"Not converged: the likelihood has no maximum for {', '.join(stuck)}.")
    caption = "dispersion is the deviance over its degrees of freedom. Near 1, the model explains the counts."
    found = common.answers(context, fits)
    likelihood = Table("likelihood", "Maximum likelihood", pd.DataFrame(rows), caption, "fit")
    figures = list(found.figures)
    for season, curves in fits:
        figures += mbd_figures(season, curves)
    return Results(found.findings, [*found.tables, likelihood], figures)


def fit_season(season: Season, model: Myers) -> Myers:
    """Fit the births to all of a season's samples, and then again with each one left out."""
    from scipy.optimize import minimize

    days, day_of = np.unique(season.days(season.dates), return_inverse=True)
    reached = model.reached(days)

    def best(pups: Array, starts: Iterable[Array]) -> Array:
        def misfit(x: Array) -> float:
            shares = replace(model, shape=np.exp(x[:1]), median=np.exp(x[1:])).shares(days, reached)[0, day_of]
            return float(-np.sum(pups * np.log(shares)) / pups.sum())

        options = {"xatol": 1e-4, "fatol": 1e-10}
        start = min(starts, key=misfit)
        return np.asarray(minimize(misfit, start, method="Nelder-Mead", bounds=_BOUNDS, options=options).x)

    grid = np.log(list(itertools.product(_STARTING_SHAPES, _STARTING_MEDIANS)))
    of_all_samples = best(season.pups, grid)
    fits = [of_all_samples]
    for left_out in range(len(season.pups)):
        pups = np.copy(season.pups)
        pups[left_out] = 0
        fits.append(best(pups, [of_all_samples]))
    birth_shape, median = np.exp(fits).T
    return replace(model, shape=birth_shape, median=median)


def _goodness(context: Context[MbdSettings], season: Season, curves: Myers) -> dict[str, object]:
    """Return a season's row of the table `likelihood`, and warn if the fit is poor."""
    from scipy import special, stats

    pups = season.pups
    shares = curves.shares(season.days(season.dates))[0]
    shares = shares / shares.sum(axis=1, keepdims=True)
    totals = pups.sum(axis=1)
    deviance = 2 * special.xlogy(pups, pups / (shares * totals[:, None])).sum()
    dispersion = deviance / max(pups.size - len(pups) - 2, 1)
    if dispersion > _OVERDISPERSED:
        context.warn(
            "With its fixed stage durations this model fits the counts poorly (see the table likelihood), and its "
            "intervals do not allow for error in those durations. grey-seal:births estimates them."
        )
    return {
        "colony": season.colony,
        "season": season.year,
        "family": curves.family,
        "shape": curves.shape[0],
        "median_days": curves.median[0],
        "samples": len(pups),
        "log_likelihood": stats.multinomial.logpmf(pups, totals, shares).sum(),
        "dispersion": dispersion,
    }
