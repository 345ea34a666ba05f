"""Any rule in both commands: a rule of `project` as a function of the surveys, and such a function in `project`."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from marmam.core._advice.closed_loop import HarvestRule, limit_from
from marmam.core._advice.forecast import Forecast, follow
from marmam.core._advice.reference_points import largest_take
from marmam.core._advice.rules import RECOVERY_GENERATIONS, USUAL_YEARS, OwnRule, objective
from marmam.core._advice.stock_review import StockReview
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
        counted = fitted[np.isin(review.stock.years, surveys.year)] if len(surveys) else fitted[-1:]
    return OwnRule(name, float(limit_from(rule, np.array(counted)[None, :])[0]))


def control_curve(forecast: Forecast, rule: str) -> HarvestRule:
    """Return a rule of `project` as the landed quota that it would set at the size that the last survey found.

    Refitting the model after each survey of each future would take days. So the rule is solved for the stock as it is
    today, and as it would be at a range of other sizes, and a survey's quota is read off the line through those.
    """
    forecast = forecast.changed(rule=rule, schedule=None, replicates=_CURVE_REPLICATES, keep_tables=True)
    settings = forecast.settings
    longest = max(settings.years or USUAL_YEARS, math.ceil(RECOVERY_GENERATIONS * (settings.generation_time or 0)))
    future = forecast.future(_LEAD_IN_YEARS + longest + forecast.delay, settings.hunts()[0])
    starts = [(0, 0.0), *((_LEAD_IN_YEARS, rate) for rate in _RATES)]
    points = [(0.0, 0.0)]
    for years, rate in starts:
        later, abundance = _after_hunting(forecast, future, years, rate)
        points.append((float(np.median(abundance)), _largest_quota(forecast, later, abundance)))
    sizes, quotas = zip(*sorted(points), strict=True)
    return lambda surveys: np.interp(surveys[:, -1], sizes, quotas)


def _after_hunting(forecast: Forecast, future: Future, years: int, rate: float) -> tuple[Future, Array]:
    """Return the rest of a future, and the abundance that it starts from, after some years at a rate of take."""
    elapsed = forecast.population.known_years + years
    state = copy.deepcopy(future.state)
    abundance = forecast.levels["current"]
    for t in range(elapsed):
        step = future.move(state, rate * abundance, t)
        state = step.state
        abundance = step.abundance

    def move(state: Any, take: Array, t: int) -> Step:
        return future.move(state, take, elapsed + t)

    return Future(state, move), abundance


def _largest_quota(forecast: Forecast, future: Future, abundance: Array) -> float:
    standing = replace(forecast.standing.of_replicates(forecast.draws), today=abundance, judged=abundance)
    aim = objective(forecast.settings, standing, forecast.levels | {"current": abundance})
    if aim.closed:
        return 0.0

    def meets_the_rule(quota: float) -> bool:
        outcome = follow(future, np.full(aim.years, quota), np.arange(aim.years), abundance.size, forecast.delay)
        return aim.chance(outcome.affected) >= aim.probability

    return largest_take(meets_the_rule, float(np.median(abundance)), forecast.quota_step) or 0.0
