"""There is no advice from numbers that may not be of the whole stock, or not in the same units."""

from marmam.core._advice.checks.check import Effect
from marmam.core._advice.take.step import Question, TakeStep, failures_with
from marmam.core._runs import AdvisedTake

_FAILURES = failures_with(Effect.NO_ADVICE)


class Unusable(TakeStep):
    reasons = _FAILURES

    def advise(self, question: Question) -> AdvisedTake | None:
        failed = question.failed_among(_FAILURES)
        if not failed:
            return None
        return question.answer("no-advice", None, *failed)
