"""Where nothing stands in its way, the take is the harvest rule's quota."""

from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import Question, TakeStep
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake

_ALLOWS_NONE = Reason("rule allows none", gettext_noop("The harvest rule allows no take."))
_APPLIES = Reason(
    "rule applies", gettext_noop("The stock is healthy and well surveyed, so the harvest rule's quota applies.")
)


class RulesQuota(TakeStep):
    reasons = (_ALLOWS_NONE, _APPLIES)

    def advise(self, question: Question) -> AdvisedTake | None:
        if question.quota is None:
            return None
        if not question.quota.allowed:
            return question.answer("rule", 0.0, _ALLOWS_NONE)
        return question.answer("rule", question.quota.allowed, _APPLIES)


def rule_allows_none(take: AdvisedTake) -> bool:
    return _ALLOWS_NONE.key in take.reasons
