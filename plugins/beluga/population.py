"""The fitted stock and its future, as the host's checks, rules and the scenarios need them."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    Context,
    DataTree,
    Future,
    InputError,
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
from marmam.plugins.beluga.history import Values, parameters_of
from marmam.plugins.beluga.posterior import as_fitted, derive, read_values, take
from marmam.plugins.beluga.priors import priors
from marmam.plugins.beluga.process import Conditions, Rates, step, vital_rates
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import SOURCES, SURVEYS, Stock, read_stock

_RUNS_AT_ONCE = 1000  # few enough for a year's arrays to stay in the processor's cache


@dataclass(frozen=True)
class Scenario:
    """Percent changes: to the two hazards from the start, and to covariates steadily, of their recent mean."""

    description: str
    base_hazard: float = 0.0
    dystocia_hazard: float = 0.0
    covariates: Mapping[str, float] = field(default_factory=dict)


class State(NamedTuple):
    """Some of the runs: their stages, and last year's growth."""

    stages: Array
    growth: Array


def describe(context: Context[BelugaSettings], fitted: DataTree) -> Population:
    posterior = fitted["posterior"].to_dataset()
    stock = as_fitted(read_stock(context), posterior)
    abundance = pooled(posterior["abundance"])
    values = read_values(stock, posterior)
    capacity = current_capacity(stock, values)
    points = reference_points(abundance[:, -1], capacity, stock.settings)
    surveys = pd.concat(stock.observed[name].assign(series=SOURCES[name]) for name in SURVEYS if name in stock.observed)
    catches = stock.observed.get("harvest")
    removals = None
    if catches is not None:
        removals = catches.set_index("year").catch.reindex(stock.years).to_numpy(float)

    @cache
    def last_year() -> dict[str, Array]:
        return derive(stock, values, lambda _, history: {"stages": history.stages[-1]})

    return Population(
        years=stock.years,
        abundance=abundance,
        future=partial(_future, stock, values, abundance, last_year),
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


def _uninformed(stock: Stock, values: Values, rng: np.random.Generator) -> list[str]:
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


def _repeated_years(stock: Stock, plan: Plan, setting: str, since: int) -> Any:
    """Draw, for each run and future year, a place among the years with effects."""
    if since > stock.years[-1]:
        raise InputError(f"{setting} must be one of the years with effects, {year_spans(stock.recent_years)}.")
    places = np.flatnonzero(stock.recent_years >= since)
    return plan.rng.choice(places, (plan.draws.size, plan.years.size))


def _future(stock: Stock, whole: Values, abundance: Array, last_year: Callable[[], Values], plan: Plan) -> Future:
    """Each future year takes the covariates of one fitted year, and the three effects of one.

    Where both come from the same period they come from the same year, and so stay together as they were fitted.
    """
    settings = plan.context.settings
    first = int(stock.recent_years[0])
    since = max(settings.resample_from, first)
    effects_since = max(settings.effects_from or first, first)
    scenario = plan.hunt.get("scenario", Scenario(""))
    values = take(whole, plan.draws)
    repeated = _repeated_years(stock, plan, "resample_from", since)
    of_effects = repeated
    if effects_since != since:
        of_effects = _repeated_years(stock, plan, "effects_from", effects_since)
    young, all_ages, calving = (np.take_along_axis(values[f"epsilon_{k}"], of_effects, axis=1) for k in "daz")
    linear = np.zeros(repeated.shape)
    elapsed = np.linspace(0, 1, plan.years.size + 1)[1:]
    recent_mean = stock.covariates.fillna(stock.covariates.mean()).loc[since:].mean()
    for name in stock.covariates:
        change = scenario.covariates.get(name, 0) / 100 * abs(recent_mean[name]) / stock.covariates[name].std()
        linear += values[f"beta_{name}"] * (stock.standardised[name].to_numpy()[repeated] + change * elapsed)
    changed = all_ages + np.log1p(scenario.base_hazard / 100), calving + np.log1p(scenario.dystocia_hazard / 100)
    conditions = np.stack([linear.T, young.T, *(each.T for each in changed)], axis=1)[..., None]
    blocks = [slice(first, first + _RUNS_AT_ONCE) for first in range(0, plan.draws.size, _RUNS_AT_ONCE)]

    def some(catch: Array, t: int, rows: slice, now: State) -> tuple[State, Array, Array]:
        size = now.stages.sum(axis=1, keepdims=True)
        parameters = parameters_of(take(values, rows))
        rates, killed = _hunted(
            stock,
            now.stages,
            vital_rates(stock.life, parameters, size, Conditions(1.0, *conditions[t, :, rows])),
            catch[rows],
        )
        stages = step(stock.life, now.stages, rates, now.growth)
        following = stages.sum(axis=1, keepdims=True)
        growth = np.maximum(following, 1e-100) / np.maximum(size, 1e-100)  # a stock that has died out stays at 0
        return State(stages, growth), following[:, 0], killed

    def move(state: list[State], catch: Array, t: int) -> Step:
        with ThreadPoolExecutor(plan.context.cores) as threads:
            states, sizes, killed = zip(*threads.map(partial(some, catch, t), blocks, state), strict=True)
        taken = np.concatenate(killed)
        return Step(list(states), np.concatenate(sizes), taken, unfilled=taken < 0.99 * catch)

    stages = last_year()["stages"][plan.draws]
    growth = (abundance[:, -1:] / abundance[:, -2:-1])[plan.draws]
    start = [State(stages[rows], growth[rows]) for rows in blocks]
    assumed = f"Each future year has the climate of a year since {since}, and the deaths of one since {effects_since}."
    return Future(start, move, assumed)


def _hunted(stock: Stock, stages: Array, rates: Rates, catch: Array) -> tuple[Rates, Array]:
    """Return the rates with the harvest hazard that kills `catch` whales beside the other hazards, and the kill."""
    if not catch.any():
        return rates, catch
    weight = stock.life.harvest_weight
    hazard = np.minimum(catch / np.maximum((stages * weight).sum(axis=1), 1e-9), 5)
    for _ in range(3):
        rates = rates._replace(harvest=hazard[:, None] * weight)
        total = rates.total
        killed = (stages * -np.expm1(-total) * rates.harvest / total).sum(axis=1)
        hazard = np.minimum(hazard * catch / np.maximum(killed, 1e-300), 5)
    return rates, np.minimum(killed, catch)


def compare(context: Context[BelugaSettings], fitted: DataTree) -> pd.DataFrame:
    posterior = fitted["posterior"].to_dataset()
    rng = context.rng("surveys")
    stock = read_stock(context)
    abundance = pooled(posterior["abundance"])
    found = []
    for name in (name for name in SURVEYS if name in stock.observed):
        table = stock.observed[name]
        drawn = sources.draw(stock, name, abundance[:, stock.rows(name)], {}, rng)
        found.append(observations(SOURCES[name], table.year, table.estimate, drawn, cv=table.se / table.estimate))
    return pd.concat(found)
