"""The fitted stock and its future, as the host's checks, rules and the scenarios need them."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    Context,
    DataTree,
    Future,
    InputError,
    IntArray,
    Plan,
    Population,
    Step,
    observations,
    pooled,
    prior_influence,
    year_spans,
)
from marmam.plugins.beluga import observations as sources
from marmam.plugins.beluga.advice import LEVELS, current_capacity, reference_points
from marmam.plugins.beluga.history import parameters_of
from marmam.plugins.beluga.posterior import as_fitted, derive, read_values, take
from marmam.plugins.beluga.priors import priors
from marmam.plugins.beluga.process import Conditions, Rates, step, vital_rates
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import SOURCES, Stock, read_stock

_RUNS_AT_ONCE = 1000  # few enough for a year's arrays to stay in the processor's cache
_MOST_HUNTING = 5  # the hazard beyond which a hunt finds no more whales
_CORRECTIONS = 3
_FILLED = 0.99


@dataclass(frozen=True)
class Scenario:
    """A future in which conditions change, each by a percentage.

    The two hazards change from the start. A covariate changes steadily, and its percentage is of its recent mean.
    """

    description: str
    base_hazard: float = 0.0
    dystocia_hazard: float = 0.0
    covariates: Mapping[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.description


class Runs(NamedTuple):
    """A block of the future's runs: their numbers by stage, and last year's growth."""

    stages: Array
    growth: Array


def describe(context: Context[BelugaSettings], fitted: DataTree) -> Population:
    posterior = fitted["posterior"].to_dataset()
    stock = as_fitted(read_stock(context), posterior)
    abundance = pooled(posterior["abundance"])
    values = read_values(stock, posterior)
    capacity = current_capacity(stock, values)
    points = reference_points(abundance[:, -1], capacity, stock.settings)
    surveys = pd.concat(stock.observed[name].assign(series=SOURCES[name]) for name in stock.surveys)
    catches = stock.observed.get("harvest")
    removals = None
    if catches is not None:
        removals = catches.set_index("year").catch.reindex(stock.years).to_numpy(float)

    @cache
    def last_stages() -> Array:
        return derive(stock, values, lambda _, history: {"stages": history.stages[-1]})["stages"]

    return Population(
        years=stock.years,
        abundance=abundance,
        future=partial(_future, stock, values, abundance, last_stages),
        first_take_year=stock.years[-1],
        quota_counts="all removals",
        explains_falls=True,
        surveys=surveys.assign(cv=surveys.se / surveys.estimate),
        removals=removals,
        carrying_capacity=capacity,
        uninformed=_uninformed(stock, values, context.rng("priors")),
        levels={name: points[name] for name in LEVELS},
        own_levels=("prl", "lrl"),
        r_max=stock.settings.r_max,
        recovery_factor=stock.settings.recovery_factor,
    )


def _uninformed(stock: Stock, values: Mapping[str, Array], rng: np.random.Generator) -> list[str]:
    """Say which of the two parameters that set today's K the data have not informed."""
    fixed = []
    priors_and_posteriors = {}
    for name in ("phi", "theta"):
        prior = priors(stock)[name]
        if prior.is_fixed:
            fixed.append(f"{name} is fixed")
        else:
            priors_and_posteriors[name] = (np.log(prior.draw(20_000, rng)), np.log(values[name]))
    if not priors_and_posteriors:
        return fixed
    _, still_priors = prior_influence(priors_and_posteriors)
    return fixed + [f"{name} is its prior" for name in still_priors]


def _repeated_years(stock: Stock, plan: Plan, setting: str, since: int) -> IntArray:
    """Draw, for each run and future year, a place among the years with effects."""
    if since > stock.years[-1]:
        raise InputError(f"{setting} must be one of the years with effects, {year_spans(stock.recent_years)}.")
    places = np.flatnonzero(stock.recent_years >= since)
    return plan.rng.choice(places, (plan.draws.size, plan.years.size))


def _future(
    stock: Stock, all_values: Mapping[str, Array], abundance: Array, last_stages: Callable[[], Array], plan: Plan
) -> Future:
    """Return a future in which each year takes the covariates of one fitted year, and the three effects of one.

    Where both come from the same period they come from the same year, and so stay together as they were fitted.
    """
    settings = plan.context.settings
    first_year = int(stock.recent_years[0])
    covariates_since = max(settings.resample_from, first_year)
    effects_since = first_year
    if settings.effects_from is not None:
        effects_since = max(settings.effects_from, first_year)
    values = take(all_values, plan.draws)
    conditions = _future_conditions(stock, values, plan, covariates_since, effects_since)
    blocks = [slice(first, first + _RUNS_AT_ONCE) for first in range(0, plan.draws.size, _RUNS_AT_ONCE)]

    def move_block(catch: Array, t: int, rows: slice, runs: Runs) -> tuple[Runs, Array, Array]:
        """Return the block a year later, its abundance then, and the whales killed."""
        size = runs.stages.sum(axis=1, keepdims=True)
        parameters = parameters_of(take(values, rows))
        year = Conditions(degradation=1.0, **{name: series[t, rows] for name, series in conditions.items()})
        unhunted = vital_rates(stock.life, parameters, size, year)
        rates, killed = _hunted(stock, runs.stages, unhunted, catch[rows])
        stages = np.asarray(step(stock.life, runs.stages, rates, runs.growth))
        next_size = stages.sum(axis=1, keepdims=True)
        growth = np.maximum(next_size, 1e-100) / np.maximum(size, 1e-100)  # a stock that has died out stays at 0
        return Runs(stages, growth), next_size[:, 0], killed

    def move(state: list[Runs], catch: Array, t: int) -> Step:
        with ThreadPoolExecutor(plan.context.cores) as threads:
            moved = list(threads.map(partial(move_block, catch, t), blocks, state))
        next_state, sizes, killed = zip(*moved, strict=True)
        taken = np.concatenate(killed)
        return Step(list(next_state), np.concatenate(sizes), taken, unfilled=taken < _FILLED * catch)

    stages = last_stages()[plan.draws]
    growth = (abundance[:, -1:] / abundance[:, -2:-1])[plan.draws]
    start = [Runs(stages[rows], growth[rows]) for rows in blocks]
    assumed = (
        f"Each future year has the climate of a year since {covariates_since}, and the deaths of one since "
        f"{effects_since}."
    )
    return Future(start, move, assumed)


def _future_conditions(
    stock: Stock, values: Mapping[str, Array], plan: Plan, covariates_since: int, effects_since: int
) -> dict[str, Array]:
    """Draw the fields of `Conditions` that vary under the plan's scenario. Each is shaped (year, run, 1)."""
    scenario = plan.hunt.get("scenario", Scenario(""))
    covariate_years = _repeated_years(stock, plan, "resample_from", covariates_since)
    if effects_since == covariates_since:
        effect_years = covariate_years
    else:
        effect_years = _repeated_years(stock, plan, "effects_from", effects_since)

    def repeated(effect: str) -> Array:
        return np.take_along_axis(values[effect], effect_years, axis=1)

    by_run = {
        "covariates": _effect_of_covariates(stock, values, scenario, covariate_years, covariates_since),
        "young_effect": repeated("epsilon_d"),
        "all_ages_effect": repeated("epsilon_a") + np.log1p(scenario.base_hazard / 100),
        "dystocia_effect": repeated("epsilon_z") + np.log1p(scenario.dystocia_hazard / 100),
    }
    return {name: series.T[..., None] for name, series in by_run.items()}


def _effect_of_covariates(
    stock: Stock, values: Mapping[str, Array], scenario: Scenario, repeated: IntArray, since: int
) -> Array:
    """Return the paper's X beta for each run and year: that of the `repeated` year, with the scenario's change."""
    _, years = repeated.shape
    share_of_change = np.linspace(0, 1, years + 1)[1:]
    recent_mean = stock.covariates.fillna(stock.covariates.mean()).loc[since:].mean()
    effect = np.zeros(repeated.shape)
    for name in stock.covariates:
        percent = scenario.covariates.get(name, 0)
        change_in_sds = percent / 100 * abs(recent_mean[name]) / stock.covariates[name].std()
        covariate = stock.standardised[name].to_numpy()[repeated] + change_in_sds * share_of_change
        effect += values[f"beta_{name}"] * covariate
    return effect


def _hunted(stock: Stock, stages: Array, rates: Rates, catch: Array) -> tuple[Rates, Array]:
    """Return the rates with the harvest hazard that kills `catch` whales beside the other hazards, and the kill."""
    if not catch.any():
        return rates, catch
    weight = stock.life.harvest_weight
    exposed = (stages * weight).sum(axis=1)
    # The kill is almost in proportion to the hazard, so a few corrections find it.
    hazard = np.minimum(catch / np.maximum(exposed, 1e-9), _MOST_HUNTING)
    for _ in range(_CORRECTIONS):
        rates = rates._replace(harvest=hazard[:, None] * weight)
        total = rates.total
        killed = (stages * -np.expm1(-total) * rates.harvest / total).sum(axis=1)
        hazard = np.minimum(hazard * catch / np.maximum(killed, 1e-300), _MOST_HUNTING)
    return rates, np.minimum(killed, catch)


def compare(context: Context[BelugaSettings], fitted: DataTree) -> pd.DataFrame:
    posterior = fitted["posterior"].to_dataset()
    rng = context.rng("surveys")
    stock = read_stock(context)
    abundance = pooled(posterior["abundance"])
    found = []
    for name in stock.surveys:
        table = stock.observed[name]
        drawn = sources.draw(stock, name, abundance[:, stock.rows(name)], {}, rng)
        cv = table.se / table.estimate
        found.append(observations(SOURCES[name], table.year, table.estimate, drawn.astype(float), cv=cv))
    return pd.concat(found)
