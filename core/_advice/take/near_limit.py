"""The step `near_limit`: the take shrinks as the stock nears its limit, and a critical stock has none."""

from __future__ import annotations

from typing import TYPE_CHECKING

from marmam.core._advice.checks.status import Status
from marmam.core._advice.ramp import ramp
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import CRITICAL_ZONE, Question, Take, TakeStep
from marmam.core._basics import gettext_noop

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview

_OPENS_BETWEEN = (0.5, 0.8)  # the chance of being above the limit
_BELIEVED_BETWEEN = (2, 4)  # a low survey's standard errors below the fit's N_min

_LIKELY_BELOW = Reason("likely below limit", gettext_noop("The stock is more likely below its limit than above it."))
_NEAR = Reason(
    "near limit",
    gettext_noop("The chance that the stock is above its limit is only {chance}, so {share} of the take is kept."),
)
_BY_LOW_SURVEY = Reason("by low survey", gettext_noop("That goes by the last survey, which is far below the fit."))
_BY_LAST_REMOVALS = Reason(
    "by last removals", gettext_noop("That allows for the animals killed since the last estimate.")
)
_CLEAR = Reason("clear of limit", gettext_noop("The chance that the stock is above its limit is {chance}."))


class NearLimit(TakeStep):
    name = "near_limit"
    title = gettext_noop("Near the limit")
    check = Status.name
    reasons = (CRITICAL_ZONE, _LIKELY_BELOW, _NEAR, _BY_LOW_SURVEY, _BY_LAST_REMOVALS, _CLEAR)

    def lower(self, question: Question, take: Take) -> Take:
        # This holds even if the zone is unknown, or else a failed check would raise the take.
        review = question.review
        chance = review.standing.chance_above_limit
        lowered_by = []
        for reason, other_chance in (
            (_BY_LOW_SURVEY, _chance_by_low_survey(review)),
            (_BY_LAST_REMOVALS, _chance_after_last_removals(review)),
        ):
            if other_chance < chance:
                chance = other_chance
                lowered_by = [reason]
        kept = ramp(chance, *_OPENS_BETWEEN)
        if not kept and review.standing.zone == "critical":
            return take.closed().because(CRITICAL_ZONE)
        if not kept:
            return take.closed().because(_LIKELY_BELOW, *lowered_by)
        if kept < 1:
            return take.times(kept).because(_NEAR, chance=chance, share=kept).because(*lowered_by)
        return take.because(_CLEAR, chance=chance)


def _chance_by_low_survey(review: StockReview) -> float:
    """Move the fit's chance of being above the limit towards a low survey's own, the more the two disagree."""
    by_the_fit = review.standing.chance_above_limit
    survey = review.low_survey
    if survey is None:
        return by_the_fit
    by_the_survey = survey.chance_above(review.standing.record.limit)
    believed = ramp(survey.errors_below(review.n_min), *_BELIEVED_BETWEEN)
    return by_the_fit + believed * (by_the_survey - by_the_fit)


def _chance_after_last_removals(review: StockReview) -> float:
    from marmam.core._advice.pbr import left_after

    standing = review.standing
    left = left_after(review.killed_since_estimate, standing.today, review.stock)
    return float((left > standing.limit).mean())
