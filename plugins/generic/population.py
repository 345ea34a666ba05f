"""The fitted stock, as the host's checks and rules need it."""

from collections.abc import Mapping
from functools import partial
from typing import Literal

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
    choose_pbr_rate,
    observations,
    read_draws,
    reference_levels,
)
from marmam.plugins.generic.process import next_year
from marmam.plugins.generic.results import compare_with_priors, prior_draws, productivity_level
from marmam.plugins.generic.settings import ProductionSettings
from marmam.plugins.generic.stock import Stock, read_stock, survey_distribution

_UNHUNTED = 0.9  # a stock that starts at this share of K or more


def describe(context: Context[ProductionSettings], fitted: DataTree) -> Population:
    stock = read_stock(context)
    draws = read_draws(fitted)
    settings = context.settings
    learnt = compare_with_priors(prior_draws(context, stock), draws)
    uninformed = [f"{name} is its prior" for name in learnt.still_priors if name in ("r_max", "k")]
    if learnt.capacity_doubt and "k" not in learnt.still_priors:
        uninformed.append(learnt.capacity_doubt)
    removals = None
    if "catches" in context.tables:
        removals = stock.catch / (1 - np.median(draws["struck_and_lost"]))
    levels: dict[str, Array | float] = {"mnpl": draws["k"] * productivity_level(draws["r_max"], draws["theta"])}
    known_years = 0 if np.isnan(stock.catch[-1]) else 1
    return Population(
        years=stock.years,
        abundance=draws["abundance"],
        future=partial(_future, stock, draws),
        known_years=known_years,
        first_take_year=stock.years[-1] + known_years,
        surveys=stock.surveys.assign(
            estimate=stock.surveys.estimate.mask(stock.surveys.is_index),
            index=stock.surveys.estimate.where(stock.surveys.is_index),
        ),
        shared_cv=settings.multiplier_cv,
        if_falling="To describe the fall and its risks, give the same files to: marmam fit generic:trend",
        removals=removals,
        carrying_capacity=draws["k"],
        capacity_doubt=learnt.capacity_doubt,
        capacity_from=_capacity_from(settings),
        uninformed=uninformed,
        growth_is_prior="r_max" in learnt.still_priors,
        levels=levels | reference_levels(float(np.median(draws["abundance"], axis=0).max())),
        r_max=choose_pbr_rate(settings.pbr_r_max, settings.taxon),
        recovery_factor=settings.recovery_factor,
    )


def _capacity_from(settings: ProductionSettings) -> Literal["data", "prior", "unhunted start"]:
    if settings.k_prior is not None:
        return "prior"
    lowest_depletion, _ = settings.initial_depletion
    if lowest_depletion >= _UNHUNTED:
        return "unhunted start"
    return "data"


def _future(stock: Stock, posterior: Mapping[str, Array], plan: Plan) -> Future:
    draws = {name: values[plan.draws] for name, values in posterior.items() if values.ndim == 1}
    normal = plan.rng.normal(size=(plan.draws.size, plan.years.size)).T
    process_error = np.exp(draws["process_sd"] * normal, order="C")
    landed_share = 1 - draws["struck_and_lost"]
    counted_share = 1 if plan.all_removals else landed_share
    last_catch = stock.catch[-1]

    def move(abundance: Array, take: Array, t: int) -> Step:
        removals = take / counted_share
        # The last fitted year's catch is still to come, unless it was recorded.
        if t == 0 and not np.isnan(last_catch):
            removals = last_catch / landed_share
        left, killed = next_year(abundance, draws["k"], draws["r_max"], draws["theta"], removals)
        following = left * process_error[t]
        whole_animals = np.where(following < 1, 0, following)
        return Step(following, whole_animals, killed * counted_share, killed)

    assumes = "The projection assumes no change in the climate, and none in the deaths that go unrecorded."
    return Future(posterior["abundance"][plan.draws, -1], move, assumes)


def compare(context: Context[ProductionSettings], fitted: DataTree) -> pd.DataFrame:
    stock = read_stock(context)
    draws = read_draws(fitted)
    # A hindcast's fit may have lacked a whole index, which it then cannot predict.
    log_q = pd.DataFrame(draws["log_q"], columns=fitted["posterior"]["scale"].values)
    log_q = log_q.reindex(columns=["absolute surveys", *stock.indices]).to_numpy()
    expected = survey_distribution(stock, draws["abundance"], np.nan_to_num(log_q), draws["extra_cv"])
    known = ~np.isnan(log_q[0, stock.scale_of])
    surveys = stock.surveys
    drawn = expected.draw(context.rng("predictive")).reshape(len(log_q), -1)[:, known]
    surveys = surveys[known]
    names = surveys.series.replace({"absolute": "surveys"})
    return observations(
        names, surveys.year, surveys.estimate, drawn, cv=surveys.cv, extra_cv=np.median(draws["extra_cv"])
    )
