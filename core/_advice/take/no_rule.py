"""Until a harvest rule has been run, the take is PBR."""

from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import NO_PBR, Question, TakeStep
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake

_NO_RULE = Reason("no rule", gettext_noop("No harvest rule has been run."))


class NoRule(TakeStep):
    reasons = (_NO_RULE, NO_PBR)

    def advise(self, question: Question) -> AdvisedTake | None:
        if question.rule is not None:
            return None
        pbr = question.review.pbr
        if pbr is None:
            return question.answer("no-advice", None, _NO_RULE, NO_PBR)
        return question.answer("pbr", pbr.animals, _NO_RULE)
