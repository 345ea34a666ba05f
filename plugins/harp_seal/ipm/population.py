"""The fitted stock and its future, as the host's checks and rules need them."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    DataTree,
    Future,
    ModelArray,
    Plan,
    Population,
    Step,
    capacity_doubt,
    observations,
    pooled,
    prior_influence,
)
from marmam.plugins.harp_seal.ipm.future import Climate, Years, hunting_hazard
from marmam.plugins.harp_seal.ipm.history import read_values, take
from marmam.plugins.harp_seal.ipm.observations import SOURCES
from marmam.plugins.harp_seal.ipm.priors import priors
from marmam.plugins.harp_seal.ipm.process import births, step
from marmam.plugins.harp_seal.ipm.stock import IpmContext, Stock, read_stock

_LEVELS = {"prl": 0.7, "lrl": 0.3}
_RECENT_YEARS = 10
_FILLED = 0.98


class Kill(NamedTuple):
    """The pups and the older seals that a hunt kills."""

    pups: float
    older: float


def describe(context: IpmContext, fitted: DataTree) -> Population:
    stock = read_stock(context)
    posterior = fitted["posterior"].to_dataset()
    values = read_values(posterior)
    abundance = pooled(posterior["abundance"])
    capacity = fitted["derived"].dataset["k"].values
    surveys = stock.surveys
    rng = context.rng("priors")
    crowding = {}
    for name in ("phiF", "phiS"):
        crowding[name] = (np.log(priors(stock.settings)[name].draw(20_000, rng)), np.log(values[name]))
    _, still_priors = prior_influence(crowding)
    return Population(
        years=stock.years,
        abundance=abundance,
        future=partial(_future, stock, values, fitted["derived"].dataset["next_ages"].values),
        quota_for="The quota is for Canada's commercial hunt alone.",
        explains_falls=True,
        surveys=pd.DataFrame({"year": surveys.year, "births": surveys.pups, "cv": surveys.sd / surveys.pups}),
        removals=np.asarray(_killed(stock).sum(axis=1)),
        births=pooled(posterior["pup_production"]),
        carrying_capacity=capacity,
        capacity_doubt=capacity_doubt(False, capacity, abundance),
        uninformed=[f"{name} is its prior" for name in still_priors],
        growth_is_prior=False,
        levels={name: share * float(capacity.mean()) for name, share in _LEVELS.items()},
        own_levels=("prl", "lrl"),
        r_max=stock.settings.r_max,
        recovery_factor=stock.settings.recovery_factor,
    )


def _killed(stock: Stock) -> pd.DataFrame:
    removals = stock.removals
    return pd.DataFrame({kind: removals[kind] / removals[f"{kind}_reported"] for kind in ("pups", "older")})


def _other_hunts(stock: Stock, plan: Plan) -> Kill:
    settings = plan.context.settings
    recovered = stock.settings.others_recovered
    killed = np.array([settings.greenland / recovered, settings.arctic / recovered, settings.bycatch])
    pups = killed @ [settings.greenland_pup_share, settings.arctic_pup_share, settings.bycatch_pup_share]
    return Kill(pups, killed.sum() - pups)


def _draw_years(stock: Stock, values: Mapping[str, Array], plan: Plan) -> Years:
    """Draw the future's years. The first has its own climate, and its own ice if that is known."""
    years = Years.draw(values, Climate.since(stock), plan.years.size, plan.rng)
    first = stock.years[-1] + 1
    years.conditions.climate[0] = stock.climate[first]
    if first in stock.ice.index:
        years.conditions.gulf_ice[0] = stock.ice.gulf[first]
        years.conditions.front_ice[0] = stock.ice.front[first]
    return years


def _future(stock: Stock, all_values: Mapping[str, Array], next_ages: Array, plan: Plan) -> Future:
    """Return the stock's future. A year's seals are counted before its hunt, so a take shows in the next year."""
    settings = plan.context.settings
    years = _draw_years(stock, take(all_values, plan.draws), plan)
    if plan.all_removals:  # the limit covers every hunt, in which pups have their recent share
        recent = _killed(stock).tail(_RECENT_YEARS).sum()
        adult_share = recent.older / recent.sum()
        others = Kill(0, 0)
        for_each_taken = Kill(1 - adult_share, adult_share)
    else:
        adult_share = plan.hunt["adult_share"]
        others = _other_hunts(stock, plan)
        for_each_taken = Kill(
            pups=(1 - adult_share) / stock.settings.pups_recovered, older=adult_share / stock.settings.others_recovered
        )

    def move(ages: Array, quota: Array, t: int) -> Step:
        rates = years.rates(ages, t)
        pups = births(ages, rates)
        pups_wanted = others.pups + quota[:, None] * for_each_taken.pups
        older_wanted = others.older + quota[:, None] * for_each_taken.older
        of_pups = hunting_hazard(pups, rates.pup_hazard + rates.ice_hazard, pups_wanted)
        of_older = hunting_hazard(ages, rates.older_hazard, older_wanted)
        year = step(ages, rates, of_pups, of_older)
        filled = (1 - adult_share) * _share_found(year.pups_killed, pups_wanted)
        filled += adult_share * _share_found(year.older_killed, older_wanted)
        abundance = ages.sum(axis=1) + pups[:, 0]
        killed = np.asarray(year.pups_killed + year.older_killed)[:, 0]
        return Step(year.next_ages, abundance, quota * filled, killed, (filled < _FILLED) & (quota > 0))

    assumes = (
        f"The projection assumes yearly catches of {settings.greenland:,.0f} in Greenland and {settings.arctic:,.0f} "
        f"in the Arctic, and a bycatch of {settings.bycatch:,.0f}. It assumes that the ice and the climate stay as "
        f"they have been since {stock.settings.capacity_from}."
    )
    return Future(next_ages[plan.draws], move, assumes)


def _share_found(killed: ModelArray, wanted: Array) -> Array:
    return np.asarray(np.minimum((killed + 1e-9) / (wanted + 1e-9), 1)[:, 0])


def compare(context: IpmContext, fitted: DataTree) -> pd.DataFrame:
    stock = read_stock(context)
    surveys = stock.surveys
    born = pooled(fitted["posterior"].to_dataset()["pup_production"])[:, stock.rows(surveys.year)]
    drawn = context.rng("surveys").normal(born, surveys.sd)
    return observations(SOURCES["pups"], surveys.year, surveys.pups, drawn, cv=surveys.sd / surveys.pups)
