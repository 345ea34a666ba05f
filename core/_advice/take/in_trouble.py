"""No take is advised from a stock that is critical, or that is falling for no recorded reason."""

from marmam.core._advice.checks.check import Effect
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import Question, TakeStep, failures_with
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake

_FAILURES = failures_with(Effect.NO_TAKE)
_CRITICAL = Reason("critical", gettext_noop("The stock is in the critical zone."))


class InTrouble(TakeStep):
    reasons = (*_FAILURES, _CRITICAL)

    def advise(self, question: Question) -> AdvisedTake | None:
        signs = question.failed_among(_FAILURES)
        if question.review.standing.zone == "critical":
            signs.append(_CRITICAL)
        if not signs:
            return None
        return question.answer("no-take", 0.0, *signs)
