"""The search for the largest constant quota that meets a rule's objective."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from marmam.core._advice.futures.outcome import Outcome
from marmam.core._advice.reference_points import largest_take
from marmam.core._advice.rules.rule import Flags, Objective

_ROUNDING = 1e-6


class Trial(NamedTuple):
    """What one quota came to: which futures meet the objective, and the mean animals taken and killed a year."""

    meets: Flags
    taken: float
    killed: float


class QuotaSearch:
    """Tries quotas, and remembers what each came to.

    Args:
        objective: What the rule asks.
        outcome_of: Follows one quota through the objective's years, always on the same futures.
        ceiling: The largest quota to try, unless the objective has a limit of its own.
        step: An answer is a multiple of this.
    """

    def __init__(
        self, objective: Objective, outcome_of: Callable[[float], Outcome], ceiling: float, step: float
    ) -> None:
        self.objective = objective
        self._outcome_of = outcome_of
        self._ceiling = ceiling
        self._step = step
        self._trials: dict[float, Trial] = {}

    def trial(self, quota: float) -> Trial:
        if quota not in self._trials:
            outcome = self._outcome_of(quota)
            self._trials[quota] = Trial(self.objective.meets(outcome.affected), outcome.taken, outcome.killed)
        return self._trials[quota]

    def chance(self, quota: float) -> float:
        return float(self.trial(quota).meets.mean())

    def largest(self) -> float | None:
        """Return the largest quota that meets the objective, or None if not even 0 does."""
        if self.objective.closed:
            return 0.0
        most_removals = self.objective.most_removals
        if most_removals is None:
            return self.largest_with(self.objective.probability, self._ceiling)

        def is_within_the_limit(quota: float) -> bool:
            return self._removals_if_filled(quota) <= most_removals * (1 + _ROUNDING)

        return largest_take(is_within_the_limit, most_removals, self._step)

    def largest_with(self, probability: float, ceiling: float) -> float | None:
        """Return the largest quota, up to a `ceiling`, that meets the objective's condition with this `probability`."""
        return largest_take(lambda quota: self.chance(quota) >= probability, ceiling, self._step)

    def roughly_at(self, probability: float) -> float:
        """Return about the quota that has this `probability`, from those tried so far and one more."""
        self.trial(self._between_trials(probability))
        return self._between_trials(probability)

    def _between_trials(self, probability: float) -> float:
        met = [quota for quota in self._trials if self.chance(quota) >= probability]
        if not met:
            return 0.0
        low = max(met)
        high = min((quota for quota in self._trials if quota > low), default=low)
        return float(np.interp(probability, [self.chance(high), self.chance(low)], [high, low]))

    def _removals_if_filled(self, quota: float) -> float:
        """Return the animals that a quota would kill a year. One that empties the stock kills few on average."""
        trial = self.trial(quota)
        if 0 < trial.taken < quota:
            return trial.killed * (quota / trial.taken)
        return trial.killed
