"""Each region's state-space fit, as the host's checks and rules need it."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    Context,
    DataTree,
    Future,
    Plan,
    Population,
    Step,
    capacity_doubt,
    observations,
    prior_influence,
    read_draws,
    theta_logistic,
)
from marmam.plugins.harbour_seal.theta_logistic.inputs import Series, read_series
from marmam.plugins.harbour_seal.theta_logistic.results import prior_draws
from marmam.plugins.harbour_seal.theta_logistic.settings import ThetaLogisticSettings


def _fits(context: Context[ThetaLogisticSettings], fitted: DataTree) -> Iterator[tuple[Series, dict[str, Array]]]:
    """Yield each region that has a state-space fit, with its draws."""
    for series in read_series(context):
        if "posterior" in fitted.children and series.region in fitted["posterior"]["group"]:
            yield series, read_draws(fitted, group=series.region, year=series.years)


def describe(context: Context[ThetaLogisticSettings], fitted: DataTree) -> dict[str, Population]:
    found = {}
    for series, draws in _fits(context, fitted):
        priors = prior_draws(context, series)
        logs = {name: (np.log(priors[name]), np.log(draws[name])) for name in ("k", "r_max")}
        _, still_priors = prior_influence(logs)
        doubt = capacity_doubt("k" in still_priors, draws["k"], draws["abundance"])
        uninformed = []
        if "r_max" in still_priors:
            uninformed.append("r_max is its prior")
        if doubt:
            uninformed.append(doubt)
        cv = np.sqrt(np.expm1(np.median(draws["survey_sd"]) ** 2 / series.weight))
        found[series.region] = Population(
            years=series.years,
            abundance=draws["abundance"],
            future=partial(_future, draws),
            quota_counts="all removals",
            surveys=pd.DataFrame({"year": series.years[series.rows], "estimate": series.estimate, "cv": cv}),
            carrying_capacity=draws["k"],
            capacity_doubt=doubt,
            uninformed=uninformed,
            growth_is_prior="r_max" in still_priors,
        )
    return found


def _future(whole: Mapping[str, Array], plan: Plan) -> Future:
    k, r_max, theta, process_sd = (whole[name][plan.draws] for name in ("k", "r_max", "theta", "process_sd"))
    noise = plan.rng.lognormal(0, process_sd, (plan.years.size, k.size))

    def move(abundance: Array, take: Array, t: int) -> Step:
        grown = abundance * np.exp(theta_logistic(np.log(np.maximum(abundance, 1e-9) / k), r_max, theta))
        taken = np.minimum(take, grown)
        following = (grown - taken) * noise[t]
        return Step(following, following, taken)

    assumes = "The projection assumes no change in the climate. The take comes on top of any past removals."
    return Future(whole["abundance"][plan.draws, -1], move, assumes)


def compare(context: Context[ThetaLogisticSettings], fitted: DataTree) -> pd.DataFrame:
    found = []
    rng = context.rng("predictive")
    for series, draws in _fits(context, fitted):
        sd = draws["survey_sd"][:, None] / np.sqrt(series.weight)
        drawn = draws["abundance"][:, series.rows] * rng.lognormal(0, sd)
        found.append(observations(series.region, series.years[series.rows], series.estimate, drawn))
    return pd.concat(found) if found else pd.DataFrame()
