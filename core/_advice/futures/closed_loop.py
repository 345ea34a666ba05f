"""Testing a harvest rule in closed loop: survey the stock, set a limit, kill about that many, and move on a year."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from marmam.core._advice.reference_points import minimum_population
from marmam.core._basics import InputError
from marmam.core._contract import Array, Context, Future, Settings

# From the surveys so far, which are (replicate, survey), to a yearly limit for each replicate.
type HarvestRule = Callable[[Array], ArrayLike]

TRIALS = {
    0: "As assumed",
    1: "Kill doubled",
    2: "Surveys doubled",
    4: "Surveys less precise",
    5: "Kill more variable",
    6: "Surveys half as often",
}


@dataclass(frozen=True, kw_only=True)
class Management:
    """How a stock is truly surveyed and hunted, which need not be how its rule assumes that it is.

    Attributes:
        survey_every: The years from one survey to the next.
        survey_cv: The surveys' true CV.
        kill_cv: The CV of each year's kill around its limit.
        survey_bias: The surveys' mean, as a multiple of the true abundance.
        kill_bias: The mean kill, as a multiple of its limit.
    """

    survey_every: int
    survey_cv: float
    kill_cv: float
    survey_bias: float = 1.0
    kill_bias: float = 1.0

    def in_trial(self, trial: int) -> "Management":
        """Return these conditions in a `trial` of Wade (1998). One that changes the biology leaves them as they are."""
        if trial in (1, 8):
            return replace(self, kill_bias=2)
        if trial == 2:
            return replace(self, survey_bias=2)
        if trial == 4:  # through Wade's two cases: 0.2 is 0.8, and 0.8 is 1.6
            return replace(self, survey_cv=math.sqrt(3.2 * self.survey_cv))
        if trial == 5:
            return replace(self, kill_cv=1.2)
        if trial == 6:
            return replace(self, survey_every=2 * self.survey_every)
        return self


@dataclass(frozen=True)
class LoopHistory:
    """What a rule came to, in arrays of (year, replicate). `abundance` starts with the year before the first take."""

    abundance: Array
    limits: Array
    taken: Array


def pbr_rule(recovery_factor: float, r_assumed: float, reported_cv: float) -> HarvestRule:
    """Return the rule that sets the limit to the last survey's PBR.

    Args:
        recovery_factor: PBR's recovery factor.
        r_assumed: The growth rate that PBR assumes.
        reported_cv: The CV that the surveys are said to have, which gives N_min.
    """
    return lambda surveys: surveys[:, -1] * minimum_population(1, reported_cv) * r_assumed / 2 * recovery_factor


class ClosedLoop:
    """Follows harvest rules through the years. All rules meet the same random numbers.

    Args:
        context: The source of those random numbers.
        today: Each replicate's abundance at the start.
        years: How long each rule is followed.
    """

    def __init__[S: Settings](self, context: Context[S], today: Array, years: int) -> None:
        self._today = today
        self._years = years
        self._survey_noise = context.rng("surveys").standard_normal((years, today.size))
        self._kill_noise = context.rng("kills").standard_normal((years, today.size))

    def run(self, future: Future, rule: HarvestRule, management: Management, known_years: int = 0) -> LoopHistory:
        """Return the abundance, the limits and the takes under one rule, each as an array of (year, replicate).

        Args:
            future: How the stock moves.
            rule: Takes the surveys so far, as (replicate, survey), and returns each replicate's yearly limit.
            management: How the stock is truly surveyed and hunted.
            known_years: The first years of the future, whose take is on record.
        """
        state = copy.deepcopy(future.state)  # a plugin's move may change its state in place
        path = [self._today]
        log_sd = np.sqrt(np.log1p(management.survey_cv**2))
        for t in range(known_years):
            step = future.move(state, np.zeros(self._today.size), t)
            state = step.state
            path[0] = step.abundance
        surveys = np.empty((math.ceil(self._years / management.survey_every), self._today.size))
        limits = np.empty((self._years, self._today.size))
        taken = np.empty_like(limits)
        for t in range(self._years):
            earlier_surveys, years_since = divmod(t, management.survey_every)
            if years_since == 0:
                error = np.exp(log_sd * self._survey_noise[t] - log_sd**2 / 2)
                surveys[earlier_surveys] = path[-1] * management.survey_bias * error
                limit = limit_from(rule, surveys[: earlier_surveys + 1].T)
            kill = management.kill_bias * np.maximum(limit * (1 + management.kill_cv * self._kill_noise[t]), 0)
            step = future.move(state, kill, known_years + t)
            state = step.state
            limits[t] = limit
            taken[t] = step.taken
            path.append(np.array(step.abundance))
        return LoopHistory(np.array(path), limits, taken)


def limit_from(rule: HarvestRule, surveys: Array) -> Array:
    """Return the limit that a rule sets for each row of `surveys`, or refuse what cannot be one."""
    surveys.flags.writeable = False
    given = rule(surveys)
    try:
        limit = np.broadcast_to(np.asarray(given, dtype=float), len(surveys))
    except (TypeError, ValueError):
        limit = np.full(1, np.nan)
    if not (np.isfinite(limit) & (limit >= 0)).all():
        raise InputError(
            "A rule must return a limit of 0 or more: one number, or one for each row of the surveys that it is "
            "given, which have a row for each replicate and a column for each survey so far."
        )
    return limit
