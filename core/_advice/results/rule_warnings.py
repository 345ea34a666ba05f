"""What an analyst must be told about a rule's answer."""

from collections.abc import Sequence

import numpy as np

from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.futures.outcome import Outcome
from marmam.core._advice.reference_points import probability_above
from marmam.core._advice.rules.rule import USUAL_PROBABILITY, ClosedAim
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.rules.stay_above import level_name
from marmam.core._advice.surveys.removals import first_take_year
from marmam.core._basics import format_chance, format_number, format_quota
from marmam.core._runs import Quota, RuleRecord, Zone

_LARGE_ERROR = 0.2  # of the quota
_MAY_BE_A_PERCENT = 100
_IF_ALREADY_BELOW: dict[Zone, str] = {
    "healthy": "The stock is in the healthy zone. To keep it there, try --set rule=dfo-2025, or a lower level.",
    "cautious": "The stock is in the cautious zone, where the rule dfo-2025 asks it to recover within 1.5 "
    "generations: try --set rule=dfo-2025 --set generation_time=YEARS.",
    "critical": "The stock is in the critical zone, where the rule dfo-2025 allows no take.",
    "unknown": "The stock's zone is unknown.",
}


def warn_about_the_rule(forecast: Forecast[RuleSettings], rule: RuleRecord, outcomes: Sequence[Outcome]) -> None:
    """Warn of whatever needs it. The `outcomes` are those of the rule's quotas."""
    objective = forecast.objective
    warn = forecast.context.warn
    advice_year = forecast.review.advice_year
    if rule.last_year < advice_year:
        warn(f"This quota ends in {rule.last_year}, and the advice is for {advice_year}. Set years higher.")
    elif advice_year - rule.first_year > 1:
        warn(
            f"The quota is taken from {first_take_year(forecast.population)}, although the advice is for "
            f"{advice_year}. Bring the data up to date if you can."
        )
    if isinstance(objective.target, ClosedAim):
        warn(objective.target.warning)
    if objective.level and objective.level.isdecimal():
        animals = int(objective.level)
        if 0 < animals <= _MAY_BE_A_PERCENT < np.median(forecast.standing.limit):
            warn(f"The level is taken as {animals} animals. For a share of the reference, write level={animals}%")
    _warn_of_the_limit(forecast, rule, outcomes)
    for quota in rule.quotas:
        _warn_of_a_large_error(forecast, quota)
        if quota.largest is not None:
            continue
        if objective.most_removals is not None:
            warn(f"No quota meets the rule: other removals already come to {format_quota(quota.removals)} a year.")
            continue
        warn(
            f"No quota meets the objective. With no hunt, the chance that the stock {objective.condition} is "
            f"{quota.chance:.1%}."
        )
        if objective.level is None:
            continue
        below = np.mean(forecast.levels["current"] < forecast.levels[objective.level])
        if below > 1 - objective.probability:
            level = level_name(objective.level, forecast.standing)
            warn(
                f"There is a {below:.0%} chance that the stock is below {level} today, so no "
                f"quota can be sure to keep it above. {_IF_ALREADY_BELOW[forecast.standing.zone]}"
            )


def _warn_of_a_large_error(forecast: Forecast[RuleSettings], quota: Quota) -> None:
    figures = [("rule's quota", quota.allowed, quota.mc_error)]
    if quota.floor is not None:
        figures.append(("floor under the rule's quota", quota.floor.take, quota.floor.mc_error))
    for name, animals, error in figures:
        if error and error > _LARGE_ERROR * animals:
            hunt = f" ({quota.name})" if quota.name else ""
            forecast.context.warn(
                f"The {name}{hunt} is {format_quota(animals)}, with a Monte Carlo error of {format_number(error, 2)}. "
                "That is over a fifth of it, so another seed could give quite another. More draws in the fit, and "
                "more replicates, would steady it."
            )


def _warn_of_the_limit(forecast: Forecast[RuleSettings], rule: RuleRecord, outcomes: Sequence[Outcome]) -> None:
    """Warn of a rule that allows a quota under which the stock may well become critical."""
    limit = forecast.situation.standing.limit
    chances = [
        probability_above(one.affected, limit)
        for quota, one in zip(rule.quotas, outcomes, strict=True)
        if quota.allowed
    ]
    if min(chances, default=1) < USUAL_PROBABILITY:
        forecast.context.warn(
            f"Under the rule's quota there is a {format_chance(1 - min(chances))} chance that the stock is in the "
            f"critical zone by {rule.last_year}. Is the rule cautious enough?"
        )
