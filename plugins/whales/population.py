"""The fitted stock, as the host's checks and rules need it."""

import numpy as np
import pandas as pd

from marmam import core
from marmam.core import Array, Context, DataTree
from marmam.plugins.whales.inputs import read_stock
from marmam.plugins.whales.process import grown, log_catchability
from marmam.plugins.whales.settings import BackwardsSettings

_ASSUMES = "The projection assumes no change in the climate, and no other deaths that people cause."


def describe(context: Context[BackwardsSettings], fitted: DataTree) -> core.Population:
    stock = read_stock(context)
    draws = core.read_draws(fitted)
    settings = context.settings
    abundance = draws["abundance"]
    k = draws["k"]
    r_max = draws["r_max"]
    recorded = context.tables["catches"].year.to_numpy()
    last_catch_is_recorded = stock.years[-1] in recorded

    def future(plan: core.Plan) -> core.Future:
        own_k = k[plan.draws]
        own_r_max = r_max[plan.draws]

        def move(now: Array, take: Array, t: int) -> core.Step:
            supply = grown(now, own_k, own_r_max, settings.theta)
            if t == 0 and last_catch_is_recorded:
                take = draws["killed"][plan.draws, -1]
            taken = np.clip(take, 0, supply)
            return core.Step(supply - taken, supply - taken, taken)

        return core.Future(abundance[plan.draws, -1], move, _ASSUMES)

    prior = context.rng("priors").uniform(*settings.r_max_range, 100_000)
    _, still_priors = core.prior_influence({"r_max": (prior, r_max)})
    uninformed = [f"{name} is its prior" for name in still_priors]
    low, high = stock.recent_range
    recent = abundance[:, stock.recent]
    at_a_limit = (np.abs(recent / low - 1) < 0.02) | (np.abs(recent / high - 1) < 0.02)
    if at_a_limit.mean() > 0.05:
        uninformed.append("the recent abundance sits at a limit of recent_range")
    peak = k * (1 + settings.theta) ** (-1 / settings.theta)
    return core.Population(
        years=stock.years,
        abundance=abundance,
        future=future,
        known_years=1 if last_catch_is_recorded else 0,
        first_take_year=stock.years[-1] + (1 if last_catch_is_recorded else 0),
        quota_counts="all removals",
        surveys=stock.surveys.assign(
            estimate=stock.surveys.estimate.mask(stock.surveys.is_index),
            index=stock.surveys.estimate.where(stock.surveys.is_index),
        ),
        shared_cv=settings.multiplier_cv,
        if_falling="To describe the fall and its risks, give the same surveys to: marmam fit generic:trend",
        removals=np.median(draws["killed"], axis=0),
        assumed_removal_years=list(stock.years[(stock.years < recorded.min()) | (stock.years > recorded.max())]),
        carrying_capacity=k,
        capacity_from="unhunted start",
        uninformed=uninformed,
        growth_is_prior=bool(still_priors),
        levels={"mnpl": peak, **core.reference_levels(float(np.median(k)))},
        r_max=settings.pbr_r_max,
        recovery_factor=settings.recovery_factor,
    )


def compare(context: Context[BackwardsSettings], fitted: DataTree) -> pd.DataFrame:
    stock = read_stock(context)
    draws = core.read_draws(fitted)
    expected = draws["abundance"][:, stock.rows].T
    if "multiplier" in draws:  # the surveys have been scaled by its median
        expected = expected * context.settings.multiplier_median / draws["multiplier"]
    surveys = stock.surveys
    log_median = np.log(expected) + log_catchability(stock, expected)
    drawn = context.rng("predictive").lognormal(log_median.T, stock.log_sd)
    names = surveys.series.replace({"absolute": "surveys"})
    return core.observations(names, surveys.year, surveys.estimate, drawn, cv=surveys.cv)
