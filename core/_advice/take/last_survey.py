"""The step `last_survey`: PBR allows for a last survey that is well below the fit, and for a great kill since."""

from collections.abc import Collection
from dataclasses import replace

from marmam.core._advice.checks.last_survey import LastSurvey
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import NO_PBR, Question, Take, TakeStep
from marmam.core._basics import gettext_noop

_LOW_SURVEY = Reason("last_survey", gettext_noop("The model has not followed the last survey down."))
_RATHER_LOW = Reason(
    "rather low survey",
    gettext_noop(
        "The last surveys are somewhat below the model's estimate, so the take goes {share} of the way to their own "
        "PBR, {animals}."
    ),
)
_ZONE_IS_OLDER = Reason("zone is older", gettext_noop("The stock's size and zone are those from before that kill."))
_KILLED_SINCE = Reason(
    "killed since",
    gettext_noop("Since the last estimate, {animals} animals have been killed, which is more than a year's growth."),
)
_HELD = Reason("held to last survey", gettext_noop("All removals are held to the PBR that allows for it, {animals}."))
_AGREES = Reason("last survey agrees", gettext_noop("No last survey is far below the model's estimate."))


class LowLastSurvey(TakeStep):
    name = "last_survey"
    title = gettext_noop("The last survey")
    check = LastSurvey.name
    reasons = (_LOW_SURVEY, _RATHER_LOW, _KILLED_SINCE, _ZONE_IS_OLDER, _HELD, _AGREES, NO_PBR)

    def lower(self, question: Question, take: Take) -> Take:
        if self.check in question.review.waivers:
            return _after_the_last_removals(question, take)
        take = _after_a_low_survey(question, take)
        take = _after_rather_low_surveys(question, take)
        take = _after_the_last_removals(question, take)
        if take.causes:
            return take
        return take.because(_AGREES)

    def can_be_waived(self, question: Question) -> bool:
        return False  # not as a whole, since a doubt about a survey does not undo a recorded kill

    def checks_heeded(self, question: Question) -> Collection[str]:
        return [self.check]


def _after_a_low_survey(question: Question, take: Take) -> Take:
    review = question.review
    pbr = review.pbr
    is_lowered = pbr is not None and pbr.n_min_from == "last survey"
    if review.status(LastSurvey.name) != "caution" and not is_lowered:
        return take
    take = take.because(_LOW_SURVEY)
    if not take.animals:
        return take
    if pbr is None:
        return take.withdrawn().because(NO_PBR)
    take = replace(take, n_min=min(take.n_min, pbr.n_min))
    return take.held_to_pbr(question.take_within(pbr.animals)).because(_HELD, animals=pbr.animals)


def _after_rather_low_surveys(question: Question, take: Take) -> Take:
    """Go part of the way to the PBR of surveys that are not yet low enough for a caution, so that it is no cliff."""
    from marmam.core._advice.pbr import pbr_at
    from marmam.core._advice.surveys.last import last_on_the_stocks_scale, pooled_recent_surveys

    review = question.review
    stock = review.stock
    if not take.animals or review.pbr is None or review.surveys.empty:
        return take
    lowest = take
    for survey in [last_on_the_stocks_scale(stock, review.surveys), *pooled_recent_surveys(stock, review.surveys)]:
        if survey is None:
            continue
        weight = survey.weight_against(review.n_min)
        own_n_min = survey.with_shared_error(stock.shared_cv).n_min
        pbr = pbr_at(stock, own_n_min)
        cut = weight * (take.animals - question.take_within(pbr))
        if lowest.exceeds(take.animals - cut):
            n_min = take.n_min - weight * max(take.n_min - own_n_min, 0)
            lowest = replace(take.less(cut), n_min=n_min).because(_RATHER_LOW, share=weight, animals=pbr)
    return lowest


def _after_the_last_removals(question: Question, take: Take) -> Take:
    """Lower a take that rests on PBR. A rule's own quota comes from futures that have those removals in them."""
    from marmam.core._advice.pbr import left_after, pbr_at

    stock = question.review.stock
    killed = question.review.killed_since_estimate
    left = float(left_after(killed, take.n_min, stock))
    if left == take.n_min or not take.animals:
        return take
    take = replace(take, n_min=left)
    has_a_floor = question.quota is not None and question.quota.floor is not None
    if take.basis != "pbr" and not has_a_floor:
        return take
    pbr = pbr_at(stock, take.n_min)
    most = question.take_within(pbr)
    if not take.exceeds(most):
        return take
    take = take.held_to_pbr(most) if most else take.closed()
    return take.because(_KILLED_SINCE, animals=killed).because(_HELD, animals=pbr).because(_ZONE_IS_OLDER)
