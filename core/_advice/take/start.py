"""The step `start`: the advised take starts from the harvest rule's quota, or from PBR if no rule has been run."""

from dataclasses import replace

from marmam.core._advice.checks.check import Effect
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import NO_PBR, Question, Take, failures_with
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake, Floor

NAME = "start"
TITLE = gettext_noop("Start")

_UNUSABLE = failures_with(Effect.NO_ADVICE)
_NO_RULE = Reason("no rule", gettext_noop("No harvest rule has been run."))
_FROM_PBR = Reason(
    "from pbr",
    gettext_noop("The advice starts from potential biological removal (PBR), as no harvest rule has been run."),
)
_FROM_QUOTA = Reason("from quota", gettext_noop("The advice starts from the harvest rule's quota."))
_ALLOWS_NONE = Reason("rule allows none", gettext_noop("The harvest rule allows no take."))
_MISSED_ANYWAY = Reason(
    "missed anyway",
    gettext_noop(
        "The default harvest rule is missed in {share} of the futures even with no take. That is doubt about where the "
        "stock stands, and not about the take."
    ),
)
_FROM_FLOOR = Reason(
    "from floor", gettext_noop("So the advice starts from the quota that meets the rule in the other futures.")
)
_FLOOR_IS_PBR = Reason(
    "floor is pbr", gettext_noop("So the advice starts from PBR, which meets the rule in the other futures.")
)
_PART_OF_FLOOR = Reason("part of floor", gettext_noop("As those are so few, {share} of that is kept."))

REASONS = (
    *_UNUSABLE,
    _NO_RULE,
    _FROM_PBR,
    _FROM_QUOTA,
    _ALLOWS_NONE,
    _MISSED_ANYWAY,
    _FROM_FLOOR,
    _FLOOR_IS_PBR,
    _PART_OF_FLOOR,
    NO_PBR,
)
CHECKS_HEEDED = tuple(reason.key for reason in _UNUSABLE)


def is_unusable(question: Question) -> bool:
    """Say whether the numbers may not be of the whole stock, or not in the same units. Nothing follows from those."""
    return bool(question.failed_among(_UNUSABLE))


def first_take(question: Question) -> Take:
    review = question.review
    nothing = Take(animals=None, basis="no-advice", n_min=review.n_min)
    if is_unusable(question):
        return nothing.because(*question.failed_among(_UNUSABLE))
    quota = question.quota
    if quota is None:
        if review.fitted_pbr is None:
            return nothing.because(_NO_RULE, NO_PBR)
        return replace(nothing, animals=review.fitted_pbr.animals, basis="pbr").because(_FROM_PBR)
    take = replace(nothing, animals=quota.allowed, basis="rule")
    if quota.floor is not None:
        return _from_floor(take, quota.floor)
    return take.because(_FROM_QUOTA if quota.allowed else _ALLOWS_NONE)


def _from_floor(take: Take, floor: Floor) -> Take:
    take = replace(take, animals=floor.take).because(_MISSED_ANYWAY, share=1 - floor.chance_with_no_take)
    if floor.held_to_pbr:
        take = replace(take, basis="pbr").because(_FLOOR_IS_PBR)
    else:
        take = take.because(_FROM_FLOOR)
    if floor.share < 1:
        return take.because(_PART_OF_FLOOR, share=floor.share)
    return take


def rule_allows_none(take: AdvisedTake) -> bool:
    return _ALLOWS_NONE.key in take.reasons
