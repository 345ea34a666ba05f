"""A rule's answer for one kind of hunt: its quota, that quota's Monte Carlo error, and any floor under it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from marmam.core._advice.futures.forecast import Forecast, Hunt, search_of
from marmam.core._advice.futures.quota_search import QuotaSearch
from marmam.core._advice.ramp import ramp
from marmam.core._advice.reference_points import minimum_of_draws
from marmam.core._advice.rules.pbr import PbrRule
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.standing.zone import CHOSEN
from marmam.core._contract import Array
from marmam.core._runs import Floor, Quota

_BATCHES = 20
_MAKE_THE_RULE = ("rule", "level", "probability")
_FLOOR_RISES_BETWEEN = (0.5, 0.75)  # the chance of meeting the rule with no take


def find_quota(forecast: Forecast[RuleSettings], hunt: Hunt) -> Quota:
    search = search_of(forecast, hunt)
    largest = search.largest()
    allowed = 0.0 if largest is None else largest
    trial = search.trial(allowed)
    quota = Quota(
        hunt=dict(hunt),
        name=forecast.settings.name_hunt(hunt),
        largest=largest,
        realised=trial.taken,
        removals=trial.killed,
        chance=search.chance(allowed),
        mc_error=_error_of_quota(forecast, search, allowed),
        other_removals=search.trial(0.0).killed,
        killed_per_take=_killed_per_take(search, allowed or forecast.quota_step),
    )
    if _was_chosen(forecast):
        return quota
    return replace(quota, floor=_floor(forecast, search, quota))


def _killed_per_take(search: QuotaSearch, quota: float) -> float:
    trial = search.trial(quota)
    if not trial.taken:
        return 1.0
    return max((trial.killed - search.trial(0.0).killed) / trial.taken, 1.0)


def _was_chosen(forecast: Forecast[RuleSettings]) -> bool:
    """Say whether the user or the stock's assessments chose the rule, its level or its probability."""
    settings = forecast.settings
    if forecast.own_rule is not None or forecast.standing.source in CHOSEN:
        return True
    for name in _MAKE_THE_RULE:
        value = getattr(settings, name)
        is_given = name in settings.model_fields_set and value is not None
        if is_given or value != RuleSettings.model_fields[name].default:
            return True
    return False


def _floor(forecast: Forecast[RuleSettings], search: QuotaSearch, quota: Quota) -> Floor | None:
    """Return the floor, if it is above the quota.

    The futures that miss the rule even with no take show doubt about where the stock stands, and not about the take.
    So the rule is asked of the others alone.
    """
    pbr = forecast.review.fitted_pbr
    if pbr is None:
        return None
    with_no_take = search.chance(0.0)
    share = ramp(with_no_take, *_FLOOR_RISES_BETWEEN)
    most = quota.take_within(pbr.animals)
    if share * most <= quota.allowed:
        return None

    probability = search.objective.probability * with_no_take
    held_to_pbr = search.chance(most) >= probability
    if held_to_pbr:
        largest = most
        error = most * _relative_error_of_pbr(forecast)
    else:
        largest = search.largest_with(probability, most) or 0.0
        margins = search.trial(largest).meets - search.objective.probability * search.trial(0.0).meets
        error = _spread_of_quotas(search, probability, _error_of_mean(forecast, margins))
    if share * largest <= quota.allowed:
        return None

    doubt = _error_of_mean(forecast, search.trial(0.0).meets.astype(float))
    highest = ramp(with_no_take + doubt, *_FLOOR_RISES_BETWEEN)
    lowest = ramp(with_no_take - doubt, *_FLOOR_RISES_BETWEEN)
    return Floor(
        take=share * largest,
        mc_error=math.hypot(share * error, largest * (highest - lowest) / 2),
        chance_with_no_take=with_no_take,
        share=share,
        held_to_pbr=held_to_pbr,
        chance=search.chance(share * largest),
    )


def _error_of_quota(forecast: Forecast[RuleSettings], search: QuotaSearch, quota: float) -> float:
    objective = search.objective
    if forecast.rule.name == PbrRule.name:
        return quota * _relative_error_of_pbr(forecast)
    if objective.closed or objective.most_removals is not None:
        return 0.0
    error_of_chance = _error_of_mean(forecast, search.trial(quota).meets.astype(float))
    return _spread_of_quotas(search, objective.probability, error_of_chance)


def _spread_of_quotas(search: QuotaSearch, probability: float, error: float) -> float:
    """Return how far the quota moves if the chance of meeting the rule is out by this `error`."""
    if not error:
        return 0.0
    return (search.roughly_at(probability - error) - search.roughly_at(probability + error)) / 2


def _error_of_mean(forecast: Forecast[RuleSettings], values: Array) -> float:
    """Return the standard error of the mean of a value for each future.

    Futures that follow one draw are alike, and so are a chain's successive draws. So they are put in the order of their
    draws, and batches of them are compared.
    """
    return _error_by_batches(values[np.argsort(forecast.draws, kind="stable")], np.mean)


def _relative_error_of_pbr(forecast: Forecast[RuleSettings]) -> float:
    pbr = forecast.review.pbr
    if pbr is None or pbr.n_min_from == "last survey":
        return 0.0
    today = forecast.population.abundance[:, -1]
    return _error_by_batches(today, minimum_of_draws) / max(minimum_of_draws(today), 1e-9)


def _error_by_batches(values: Array, statistic: Callable[[Array], float]) -> float:
    if len(values) < _BATCHES:
        return 0.0
    of_batches = [statistic(batch) for batch in np.array_split(values, _BATCHES)]
    return float(np.std(of_batches, ddof=1) / math.sqrt(_BATCHES))
