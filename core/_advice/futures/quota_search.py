"""The search for the largest constant quota that meets a rule's objective."""

from collections.abc import Callable

from marmam.core._advice.futures.outcome import Outcome
from marmam.core._advice.reference_points import largest_take
from marmam.core._advice.rules.rule import Objective

_ROUNDING = 1e-6


def largest_quota(
    objective: Objective, outcome_of: Callable[[float], Outcome], ceiling: float, step: float
) -> float | None:
    """Return the largest quota that meets an objective, or None if not even 0 does.

    Args:
        objective: What the rule asks.
        outcome_of: Follows one quota through the objective's years, always on the same futures.
        ceiling: The largest quota to try, unless the objective has a limit of its own.
        step: The answer is a multiple of this.
    """
    if objective.closed:
        return 0.0
    most_removals = objective.most_removals

    if most_removals is None:

        def meets_the_condition(quota: float) -> bool:
            return objective.chance(outcome_of(quota).affected) >= objective.probability

        return largest_take(meets_the_condition, ceiling, step)

    def is_within_the_limit(quota: float) -> bool:
        return _removals_if_filled(quota, outcome_of(quota)) <= most_removals * (1 + _ROUNDING)

    return largest_take(is_within_the_limit, most_removals, step)


def _removals_if_filled(quota: float, outcome: Outcome) -> float:
    """Return the animals that a quota would kill a year. One that empties the stock kills few on average."""
    if 0 < outcome.taken < quota:
        return outcome.killed * (quota / outcome.taken)
    return outcome.killed
