"""The fitted stock, as the host's checks and rules need it."""

import numpy as np
import pandas as pd

from marmam import core
from marmam.core import Array, Context, DataTree
from marmam.plugins.whales.inputs import read_stock
from marmam.plugins.whales.process import grown, log_catchability
from marmam.plugins.whales.settings import BackwardsSettings


def read_draws(fitted: DataTree) -> dict[str, Array]:
    return {str(name): core.pooled(values) for name, values in fitted["posterior"].data_vars.items()}


def describe(context: Context[BackwardsSettings], fitted: DataTree) -> core.Population:
    stock, draws, settings = read_stock(context), read_draws(fitted), context.settings
    abundance, k, r_max = draws["abundance"], draws["k"], draws["r_max"]
    known = int(stock.years[-1] in context.tables["catches"].year.to_numpy())

    def future(plan: core.Plan) -> core.Future:
        own_k, own_r_max = k[plan.draws], r_max[plan.draws]

        def move(now: Array, take: Array, t: int) -> core.Step:
            supply = grown(now, own_k, own_r_max, settings.theta)
            taken = np.clip(draws["killed"][plan.draws, -1] if t < known else take, 0, supply)
            return core.Step(supply - taken, supply - taken, taken)

        return core.Future(abundance[plan.draws, -1], move, "A quota counts every whale killed, landed or not.")

    prior = context.rng("priors").uniform(*settings.r_max_range, 100_000)
    uninformed = [f"{name} is its prior" for name in core.prior_influence({"r_max": (prior, r_max)})[1]]
    low, high = stock.recent_range
    if np.mean(np.abs(abundance[:, stock.recent] / np.array([[low], [high]]) - 1).min(axis=0) < 0.02) > 0.05:
        uninformed.append("the recent abundance sits at a limit of recent_range")
    peak = k * (1 + settings.theta) ** (-1 / settings.theta)
    n_min = float(np.quantile(abundance[:, -1], 0.2))
    return core.Population(
        years=stock.years,
        abundance=abundance,
        future=future,
        known_years=known,
        surveys=stock.surveys.assign(estimate=stock.surveys.estimate.mask(stock.surveys.is_index)),
        removals=np.median(draws["killed"], axis=0),
        carrying_capacity=k,
        uninformed=uninformed,
        levels={"mnpl": peak, **core.reference_levels(float(np.median(k)))},
        pbr=core.potential_biological_removal(n_min, settings.pbr_r_max, settings.recovery_factor),
        r_max=settings.pbr_r_max,
        recovery_factor=settings.recovery_factor,
    )


def compare(context: Context[BackwardsSettings], fitted: DataTree) -> pd.DataFrame:
    stock, abundance = read_stock(context), read_draws(fitted)["abundance"]
    expected, surveys = abundance[:, stock.rows].T, stock.surveys
    drawn = context.rng("predictive").lognormal((np.log(expected) + log_catchability(stock, expected)).T, stock.log_sd)
    return core.observations(surveys.series.replace({"absolute": "surveys"}), surveys.year, surveys.estimate, drawn)
