"""The step `near_limit`: the take shrinks as the stock nears its limit, and a critical stock has none."""

from marmam.core._advice.checks.status import Status
from marmam.core._advice.ramp import ramp
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import CRITICAL_ZONE, Question, Take, TakeStep
from marmam.core._basics import gettext_noop

_OPENS_BETWEEN = (0.5, 0.8)  # the chance of being above the limit

_LIKELY_BELOW = Reason("likely below limit", gettext_noop("The stock is more likely below its limit than above it."))
_NEAR = Reason(
    "near limit",
    gettext_noop("The chance that the stock is above its limit is only {chance}, so {share} of the take is kept."),
)
_CLEAR = Reason("clear of limit", gettext_noop("The chance that the stock is above its limit is {chance}."))


class NearLimit(TakeStep):
    name = "near_limit"
    title = gettext_noop("Near the limit")
    check = Status.name
    reasons = (CRITICAL_ZONE, _LIKELY_BELOW, _NEAR, _CLEAR)

    def lower(self, question: Question, take: Take) -> Take:
        # This holds even if the zone is unknown, or else a failed check would raise the take.
        standing = question.review.standing
        chance = standing.chance_above_limit
        kept = ramp(chance, *_OPENS_BETWEEN)
        if not kept:
            return take.closed().because(CRITICAL_ZONE if standing.zone == "critical" else _LIKELY_BELOW)
        if kept < 1:
            return take.times(kept).because(_NEAR, chance=chance, share=kept)
        return take.because(_CLEAR, chance=chance)
