"""The fitted stock, as the host's checks and rules need it."""

import numpy as np
import pandas as pd

from marmam import core
from marmam.core import Array, DataTree
from marmam.plugins.northeast_seals.inputs import PARAMETERS, read_stock
from marmam.plugins.northeast_seals.process import State, history, hunted
from marmam.plugins.northeast_seals.settings import StockContext


def read_parameters(fitted: DataTree) -> Array:
    return np.array([core.pooled(fitted["posterior"].dataset[name]) for name in PARAMETERS])


def describe(context: StockContext, fitted: DataTree) -> core.Population:
    stock = read_stock(context)
    parameters = read_parameters(fitted)
    settings = context.settings
    seals = history(stock, parameters)
    abundance = seals.abundance.T

    def future(plan: core.Plan) -> core.Future:
        survival = np.exp(-parameters[1:, plan.draws])

        def move(now: State, take: Array, t: int) -> core.Step:
            state, taken = hunted(stock, now, survival, take, plan.hunt["pup_share"])
            return core.Step(state, state.pups + state.ages.sum(axis=0), taken)

        assumes = (
            "The projection assumes no change in the climate, and no other deaths that people cause. Nothing depends "
            "on density, and fecundity stays at its past mean."
        )
        return core.Future(State(seals.last.pups[plan.draws], seals.last.ages[:, plan.draws]), move, assumes)

    normal = context.rng("priors").standard_normal(100_000)
    pairs = [(mean + sd * normal, own) for (mean, sd), own in zip(stock.priors, parameters, strict=True)]
    _, still_priors = core.prior_influence(dict(zip(PARAMETERS, pairs, strict=True)))
    return core.Population(
        years=stock.years,
        abundance=abundance,
        future=future,
        first_take_year=stock.years[-1],
        surveys=stock.surveys[["year", "cv"]].assign(births=stock.surveys.pups),
        removals=np.append((stock.pup_catch + stock.older_catch)[:-1], np.nan),
        births=seals.pups.T,
        uninformed=[f"{name.replace('_', ' ')} is its prior" for name in still_priors],
        reference="n_max",
        r_max=settings.r_max,
        recovery_factor=settings.recovery_factor,
    )


def compare(context: StockContext, fitted: DataTree) -> pd.DataFrame:
    stock = read_stock(context)
    born = core.pooled(fitted["posterior"].dataset["pup_production"])
    drawn = np.maximum(context.rng("predictive").normal(born[:, stock.rows], stock.surveys.se), 1)
    return core.observations("pup surveys", stock.surveys.year, stock.surveys.pups, drawn, cv=stock.surveys.cv)
