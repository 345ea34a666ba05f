"""The fitted stock and its future, as the host's checks and rules need them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    Context,
    DataTree,
    Future,
    IntArray,
    Plan,
    Population,
    Step,
    observations,
    pooled,
    prior_influence,
)
from marmam.plugins.harp_seal.bayes import priors
from marmam.plugins.harp_seal.capacity import unhunted_size
from marmam.plugins.harp_seal.ice import future_survival
from marmam.plugins.harp_seal.objective import CAPACITY, Objective
from marmam.plugins.harp_seal.posterior import read_parameters
from marmam.plugins.harp_seal.process import Parameters, Year, run
from marmam.plugins.harp_seal.results import reference_points
from marmam.plugins.harp_seal.settings import BayesSettings, LeastSquaresSettings, ProjectionSettings, StockSettings
from marmam.plugins.harp_seal.stock import Stock, read_stock, total_removals


@dataclass(frozen=True)
class Doubts:
    """The parameters that the data do not settle.

    Attributes:
        phrases: Each doubt, in words.
        about_capacity: The first of those that is about K, or '' if none is.
        growth_is_prior: Whether the estimated mortality, which sets the rate of growth, is only its prior.
    """

    phrases: list[str]
    about_capacity: str
    growth_is_prior: bool


def describe(context: Context[Any], fitted: DataTree) -> Population:
    stock = read_stock(context)
    posterior = fitted["posterior"].to_dataset()
    parameters = read_parameters(fitted)
    abundance = pooled(posterior["abundance"])
    surveys = stock.surveys
    points = reference_points(abundance, stock.settings)
    doubts = _doubts(context, stock, parameters)
    next_ages = pooled(posterior["next_ages"]).T
    return Population(
        years=stock.years,
        abundance=abundance,
        future=partial(_future, stock, parameters, next_ages),
        quota_for="The quota is for Canada's commercial hunt alone.",
        explains_falls=True,
        surveys=pd.DataFrame({"year": surveys.year, "births": surveys.pups, "cv": surveys.se / surveys.pups}),
        removals=stock.pup_removals + stock.older_removals,
        births=pooled(posterior["pup_production"]),
        carrying_capacity=unhunted_size(stock, parameters, next_ages),
        capacity_doubt=doubts.about_capacity,
        uninformed=doubts.phrases,
        growth_is_prior=doubts.growth_is_prior,
        levels={name: points[name] for name in ("n_max", "n70", "n50", "n30")},
        reference="n_max",
        n_min=points["n_min"],
        r_max=stock.settings.r_max,
        recovery_factor=stock.settings.recovery_factor,
    )


def _doubts(context: Context[Any], stock: Stock, parameters: Parameters) -> Doubts:
    settings = context.settings
    if settings.formulation == "revised":
        symbol = "M0"
        mortality = parameters.pup_mortality
    else:
        symbol = "M"
        mortality = parameters.adult_mortality
    log_alpha = np.log(parameters.alpha)
    log_capacity = np.log(parameters.carrying_capacity)
    if isinstance(settings, LeastSquaresSettings):
        return _doubts_from_bounds(settings, stock, np.array([log_alpha, mortality, log_capacity]))
    return _doubts_from_priors(context, {"alpha": log_alpha, symbol: np.log(mortality), "K": log_capacity})


def _doubts_from_bounds(settings: LeastSquaresSettings, stock: Stock, unknowns: Array) -> Doubts:
    """Find the objective's unknowns that ran to a limit. This method has no priors."""
    objective = replace(
        Objective.rough(stock),
        pup_mortality_bounds=settings.pup_mortality_bounds,
        carrying_capacity_bounds=settings.carrying_capacity_bounds,
    )
    phrases = []
    about_capacity = ""
    for name, side, share in objective.at_bounds(unknowns):
        phrase = f"{name} sits at its {side} limit in {share:.0%} of replicates"
        phrases.append(phrase)
        if name == CAPACITY and not about_capacity:
            about_capacity = phrase
    return Doubts(phrases, about_capacity, growth_is_prior=False)


def _doubts_from_priors(context: Context[BayesSettings], logged_draws: Mapping[str, Array]) -> Doubts:
    """Find the parameters whose posterior is still their prior."""
    normal = context.rng("priors").standard_normal(100_000)
    priors_and_posteriors = {}
    for name, draws in logged_draws.items():
        mean, sd = priors(context.settings)[name]
        priors_and_posteriors[name] = (mean + sd * normal, draws)
    _, still_priors = prior_influence(priors_and_posteriors)
    phrases = {name: f"{name} is its prior" for name in still_priors}
    return Doubts(
        phrases=list(phrases.values()),
        about_capacity=phrases.get("K", ""),
        growth_is_prior="M0" in still_priors or "M" in still_priors,
    )


def _future(stock: Stock, all_parameters: Parameters, ages: Array, plan: Plan) -> Future:
    context = plan.context
    share = plan.hunt["adult_share"]
    settings = plan.context.settings
    parameters = Parameters(*(values[plan.draws] for values in vars(all_parameters).values()))
    shape = (plan.years.size, plan.draws.size)
    recent = np.arange(stock.years.size)[-settings.recent_years :]
    like = context.rng("future years").choice(recent, shape)
    rates = np.ascontiguousarray(stock.pregnancy.rate.T)
    ice = future_survival(context, plan.years, plan.draws.size, stock.ice_survival[recent])
    canadian_hunt = {"canpup": 1 - share, "can1plus": share}
    no_catch: dict[str, Array | IntArray | float] = dict.fromkeys(
        ["greenland", "PpupGrnlnd", "arctic", "bypup", "by1plus"], 0.0
    )
    no_catch |= {"canpup": 0.0, "can1plus": 0.0, "year": plan.years}
    other_hunts = _other_hunts(context, stock.reported.iloc[recent], plan.years, shape)
    other_pups, other_older = total_removals(no_catch | other_hunts, stock.settings)
    pups_per_landed, older_per_landed = total_removals(no_catch | canadian_hunt, stock.settings)
    if plan.all_removals:  # the limit covers every hunt, in which pups have their recent share
        recent_pups = stock.pup_removals[recent].sum() + 1e-9
        recent_older = stock.older_removals[recent].sum()
        share = recent_older / (recent_pups + recent_older)
        other_pups = np.zeros(plan.years.size)
        other_older = np.zeros(plan.years.size)
        pups_per_landed = np.full(plan.years.size, 1 - share)
        older_per_landed = np.full(plan.years.size, share)

    def move(ages: Array, take: Array, t: int) -> Step:
        pups_wanted = other_pups[t] + take * pups_per_landed[t]
        older_wanted = other_older[t] + take * older_per_landed[t]
        year = run(ages, [Year(rates[:, like[t]], ice[t], pups_wanted, older_wanted)], parameters, stock.settings)
        abundance = year.abundance[0]
        born = year.pups[0]
        pups_killed = np.minimum(pups_wanted, born * ice[t])
        older_killed = np.minimum(older_wanted, (abundance - born) * np.exp(-parameters.adult_mortality / 2))
        filled = (1 - share) * pups_killed / np.maximum(pups_wanted, 1e-9)
        filled = filled + share * older_killed / np.maximum(older_wanted, 1e-9)
        unfilled = year.pups_exhausted[0] | year.older_exhausted[0]
        return Step(year.next_ages, abundance, take * filled, pups_killed + older_killed, unfilled)

    future_ice = ice[:-1] if len(ice) > 1 else ice
    assumes = (
        f"The projection assumes yearly catches of {np.mean(settings.greenland):,.0f} in Greenland and "
        f"{settings.arctic:,.0f} in the Arctic, and a bycatch of {np.mean(settings.bycatch):,.0f}. "
        f"It assumes that {future_ice.mean():.0%} of pups survive the ice on average, "
        f"against {stock.ice_survival[recent].mean():.0%} in the last {recent.size} years."
    )
    return Future(np.ascontiguousarray(ages[:, plan.draws]), move, assumes)


def _other_hunts(
    context: Context[ProjectionSettings], reported: pd.DataFrame, years: IntArray, shape: tuple[int, int]
) -> dict[str, Array | IntArray | float]:
    settings = context.settings
    bycatch = context.rng("future bycatch").uniform(*context.settings.bycatch, shape)
    bycatch_pups = reported.bypup.sum() / max(reported.bypup.sum() + reported.by1plus.sum(), 1)
    return {
        "year": years[:, None],
        "greenland": context.rng("future Greenland").uniform(*settings.greenland, shape),
        "PpupGrnlnd": reported.PpupGrnlnd.mean(),
        "arctic": settings.arctic,
        "bypup": bycatch * bycatch_pups,
        "by1plus": bycatch * (1 - bycatch_pups),
    }


def compare[S: StockSettings](context: Context[S], fitted: DataTree) -> pd.DataFrame:
    """Return the pup surveys beside the model's draws of them.

    A survey strays from the model by its own error, and by that in its year's pregnancy rate.
    """
    stock = read_stock(context)
    posterior = fitted["posterior"].to_dataset()
    expected = pooled(posterior["pup_production"])[:, stock.survey_rows]
    surveys = stock.surveys
    pregnancy = stock.pregnancy
    errors = {"cv": surveys.se / surveys.pups}
    rate_cv = pregnancy.rate_cv[stock.survey_rows]
    if "pup_cv" in posterior:
        extra = pooled(posterior["pup_cv"])[:, None]
        errors["extra_cv"] = np.median(extra)
    else:  # a smoothed rate misses the swings from year to year that the well-sampled years show
        swings = (pregnancy.rate[:, -1] / pregnancy.smoothed[:, -1] - 1)[pregnancy.observed[:, -1]]
        usual_swing = np.sqrt(np.mean(swings**2)) if swings.size else 0.0
        extra = np.where(pregnancy.observed[stock.survey_rows, -1], 0.0, usual_swing)
    sd = np.sqrt(surveys.se.to_numpy() ** 2 + expected**2 * (rate_cv**2 + extra**2))
    return observations(
        "pup surveys", surveys.year, surveys.pups, context.rng("predictive").normal(expected, sd), **errors
    )
