"""The step `last_survey`: if the last survey is well below the fit, the take is at most that survey's own PBR."""

from dataclasses import replace

from marmam.core._advice.checks.last_survey import LastSurvey
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import NO_PBR, Question, Take, TakeStep
from marmam.core._basics import gettext_noop

_LOW_SURVEY = Reason("last_survey", gettext_noop("The model has not followed the last survey down."))
_HELD = Reason("held to last survey", gettext_noop("All removals are held to the PBR that allows for it, {animals}."))
_AGREES = Reason("last survey agrees", gettext_noop("No last survey is far below the model's estimate."))


class LowLastSurvey(TakeStep):
    name = "last_survey"
    title = gettext_noop("The last survey")
    check = LastSurvey.name
    reasons = (_LOW_SURVEY, _HELD, _AGREES, NO_PBR)

    def lower(self, question: Question, take: Take) -> Take:
        review = question.review
        pbr = review.pbr
        is_lowered = pbr is not None and pbr.n_min_from == "last survey"
        if review.status(self.check) != "caution" and not is_lowered:
            return take.because(_AGREES)
        take = take.because(_LOW_SURVEY)
        if not take.animals:
            return take
        if pbr is None:
            return take.withdrawn().because(NO_PBR)
        take = replace(take, n_min=min(take.n_min, pbr.n_min))
        return take.held_to_pbr(question.take_within(pbr.animals)).because(_HELD, animals=pbr.animals)
