"""Any rule in both commands: a rule of `project` as a function of the surveys, and such a function in `project`."""

import copy
from dataclasses import replace

import numpy as np

from marmam.core._advice.futures.closed_loop import HarvestRule, limit_from
from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.futures.outcome import Outcome, follow
from marmam.core._advice.futures.quota_search import QuotaSearch
from marmam.core._advice.rules.dfo_2025 import Dfo2025
from marmam.core._advice.rules.own import OwnRule
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.rules.stay_above import StayAbove
from marmam.core._advice.stock_review import StockReview
from marmam.core._basics import InputError
from marmam.core._contract import Array, Future, Step

# The stock is hunted at each of these yearly rates for a few years, to bring it to a range of sizes.
_RATES = (0.0, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3)
_LEAD_IN_YEARS = 10
_CURVE_REPLICATES = 1000


def todays_limit(name: str, rule: HarvestRule, review: StockReview) -> OwnRule:
    """Apply a user's function to the stock's surveys. Where none is of the whole stock, the fit stands in for them."""
    surveys = review.surveys
    counted = surveys[surveys.kind == "estimate"].groupby("year").value.mean().to_numpy()
    if not counted.size:
        fitted = np.median(review.stock.abundance, axis=0)
        counted = fitted[-1:]
        if len(surveys):
            counted = fitted[np.isin(review.stock.years, surveys.year)]
    (limit,) = limit_from(rule, np.array([counted]))
    return OwnRule(name, float(limit))


def control_curve(forecast: Forecast[RuleSettings], rule: str) -> HarvestRule:
    """Return a rule of `project` as the landed quota that it would set at the size that the last survey found.

    Refitting the model after each survey of each future would take days. So the rule is solved for the stock as it is
    today, and as it would be at a range of other sizes, and a survey's quota is read off the line through those.
    A survey above the largest of them would be fitted as a larger stock, so its quota is larger in proportion.
    """
    forecast = forecast.changed(rule=rule, schedule=None, replicates=_CURVE_REPLICATES, keep_tables=True)
    settings = forecast.settings
    # A rule that needs no longer than these two is given a future of their length, and so the same random numbers.
    longest = max(each.longest_years(settings) for each in (StayAbove(), Dfo2025(), forecast.rule))
    future = forecast.future(_LEAD_IN_YEARS + longest + forecast.delay, settings.hunts()[0])
    starts = [(0, 0.0), *((_LEAD_IN_YEARS, rate) for rate in _RATES)]
    points = [(0.0, 0.0)]
    for years, rate in starts:
        later, abundance = _after_hunting(forecast, future, years, rate)
        points.append((float(np.median(abundance)), _largest_quota(forecast, later, abundance)))
    sizes, quotas = zip(*sorted(points), strict=True)

    def quota_for(surveys: Array) -> Array:
        last = surveys[:, -1]
        beyond_the_curve = np.maximum(last / max(sizes[-1], 1e-9), 1)
        return np.asarray(np.interp(last, sizes, quotas) * beyond_the_curve)

    return quota_for


def _after_hunting(forecast: Forecast[RuleSettings], future: Future, years: int, rate: float) -> tuple[Future, Array]:
    """Return the rest of a future, and the abundance that it starts from, after some years at a rate of take."""
    elapsed = forecast.population.known_years + years
    state = copy.deepcopy(future.state)
    abundance = forecast.situation.standing.today
    for t in range(elapsed):
        step = future.move(state, rate * abundance, t)
        state = step.state
        abundance = step.abundance

    def move(state: object, take: Array, t: int) -> Step:
        return future.move(state, take, elapsed + t)

    return Future(state, move), abundance


def _largest_quota(forecast: Forecast[RuleSettings], future: Future, abundance: Array) -> float:
    """Return the rule's quota for a stock that has this `abundance` at the start of this `future`."""
    today = forecast.situation
    standing = replace(today.standing, today=abundance, judged=abundance)
    situation = replace(today, standing=standing, levels={**today.levels, "current": abundance})
    objective = forecast.rule.objective(situation)
    if objective.most_removals is not None:
        raise InputError(f"The rule {forecast.rule.name} sets a limit from today's fit, which evaluate cannot repeat.")

    def outcome_of(quota: float) -> Outcome:
        quotas = np.full(objective.years, quota)
        return follow(future, quotas, np.arange(objective.years), abundance.size, forecast.delay)

    largest = QuotaSearch(objective, outcome_of, float(np.median(abundance)), forecast.quota_step).largest()
    return 0.0 if largest is None else largest
