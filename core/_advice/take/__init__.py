"""The one take that a manager is told, from the checks, the zone, PBR and any harvest rule.

Each step is in a file of its own. `marmam summary` reads their sentences, and must start quickly. So these files
import nothing heavy at their top.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from marmam.core._advice.reason import Reason, sentences_by_key
from marmam.core._advice.take.in_trouble import InTrouble
from marmam.core._advice.take.little_known import LittleKnown
from marmam.core._advice.take.model_set_aside import ModelSetAside
from marmam.core._advice.take.no_rule import NoRule
from marmam.core._advice.take.rules_quota import RulesQuota
from marmam.core._advice.take.step import Question, TakeStep
from marmam.core._advice.take.unusable import Unusable
from marmam.core._basics import gettext_noop
from marmam.core._runs import IGNORED_FAILURE, AdvisedTake, RuleRecord

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview

# The first step that applies decides.
STEPS: tuple[TakeStep, ...] = (
    Unusable(),
    InTrouble(),
    ModelSetAside(),
    NoRule(),
    LittleKnown(),
    RulesQuota(),
)
_WITHDRAWN = Reason(
    IGNORED_FAILURE,
    gettext_noop(
        "The earlier marmam that stored this analysis ignored a failed check, so the take that it advised is "
        "withdrawn. The analysis must be run again."
    ),
)
_TAKE_BECAUSE = sentences_by_key([*(reason for step in STEPS for reason in step.reasons), _WITHDRAWN])


def advised_takes(review: StockReview, rule: RuleRecord | None) -> list[AdvisedTake]:
    """Return the advised take for each of the rule's kinds of hunt, or the one take if no rule has been run."""
    if rule is None:
        return [_advise(Question(review, None, None))]
    return [_advise(Question(review, rule, quota)) for quota in rule.quotas]


def _advise(question: Question) -> AdvisedTake:
    for step in STEPS:
        advice = step.advise(question)
        if advice is not None:
            return advice
    raise AssertionError("With no rule NoRule applies, and with one RulesQuota does.")


def explain_take(take: AdvisedTake, say: Callable[..., str] = str.format) -> str:
    """Give the reasons for an advised take. `say` may put them in another language."""
    return " ".join(say(_TAKE_BECAUSE[reason]) for reason in take.reasons)
