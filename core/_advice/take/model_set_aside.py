"""A model that cannot be trusted is set aside, and the take is the PBR of the last survey alone."""

from marmam.core._advice.checks.check import Effect
from marmam.core._advice.checks.verdicts import failures, undermines_every_answer
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import NO_PBR, Question, TakeStep, failures_with
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake

_OLDEST_SURVEY = 8  # years

_FAILURES = failures_with(Effect.MODEL_SET_ASIDE)
_OWN_CHECK = Reason("own check", gettext_noop("One of the model's own checks failed, so it is set aside."))
_FROM_SURVEY = Reason("from survey", gettext_noop("This PBR comes from the last survey of the whole stock alone."))
_NO_SURVEY = Reason(
    "no survey", gettext_noop("There is no survey of the whole stock within 8 years to use in its place.")
)


class ModelSetAside(TakeStep):
    reasons = (*_FAILURES, _OWN_CHECK, _FROM_SURVEY, _NO_SURVEY, NO_PBR)

    def advise(self, question: Question) -> AdvisedTake | None:
        from marmam.core._advice.pbr import pbr_from_survey
        from marmam.core._advice.surveys.last import last_whole_survey

        faults = _faults_of_the_model(question)
        if not faults:
            return None
        review = question.review
        if review.pbr is None:
            return question.answer("no-advice", None, *faults, NO_PBR)
        survey = last_whole_survey(review.surveys)
        if survey is None or review.advice_year - survey.year > _OLDEST_SURVEY:
            return question.answer("no-advice", None, *faults, _NO_SURVEY)
        pbr = pbr_from_survey(review.stock, review.pbr, survey)
        return question.answer("pbr", pbr.animals, *faults, _FROM_SURVEY)


def _faults_of_the_model(question: Question) -> list[Reason]:
    faults = question.failed_among(_FAILURES)
    explained = {fault.key for fault in faults}
    others = [one.check for one in failures(question.review.checks) if one.check not in explained]
    if any(undermines_every_answer(check) for check in others):
        faults.append(_OWN_CHECK)
    return faults


def is_from_survey_alone(take: AdvisedTake) -> bool:
    return _FROM_SURVEY.key in take.reasons
