"""Where there is any reason for caution, the take is the lower of PBR and the rule's quota."""

from __future__ import annotations

from typing import TYPE_CHECKING

from marmam.core._advice.checks.last_survey import LastSurvey
from marmam.core._advice.checks.recency import Recency
from marmam.core._advice.reason import Reason
from marmam.core._advice.rules.own import WITHIN_OWN_LIMIT
from marmam.core._advice.take.step import NO_PBR, Question, TakeStep
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake, Quota, RuleRecord

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview
    from marmam.core._contract import Population

_UNKNOWN_ZONE = Reason("unknown", gettext_noop("The stock's zone is unknown."))
_CAUTIOUS_ZONE = Reason("cautious", gettext_noop("The stock is in the cautious zone."))
_GROWTH_IS_PRIOR = Reason(
    "growth is prior", gettext_noop("The data say little about the growth rate, so a quota rests on an assumed one.")
)
_NO_SURVEYS = Reason("no surveys", gettext_noop("The model names no surveys."))
_OLD_SURVEY = Reason("recency", gettext_noop("The last survey is more than five years old."))
_LOW_SURVEY = Reason("last_survey", gettext_noop("The last survey is well below the model's estimate."))
_UNFILLED = Reason("quota", gettext_noop("There would be too few animals to fill the harvest rule's quota."))
_RISKY_RULE = Reason(
    "risky rule", gettext_noop("The rule's quota may not keep the stock above its precautionary level.")
)
_PBR_IS_LOWER = Reason(
    "pbr is lower", gettext_noop("The lower of PBR and the rule's quota therefore applies, and that is PBR.")
)
_RULE_IS_LOWER = Reason(
    "rule is lower", gettext_noop("The lower of PBR and the rule's quota therefore applies, and that is the rule's.")
)


class LittleKnown(TakeStep):
    reasons = (
        _UNKNOWN_ZONE,
        _CAUTIOUS_ZONE,
        _GROWTH_IS_PRIOR,
        _NO_SURVEYS,
        _OLD_SURVEY,
        _LOW_SURVEY,
        _UNFILLED,
        _RISKY_RULE,
        _PBR_IS_LOWER,
        _RULE_IS_LOWER,
        NO_PBR,
    )

    def advise(self, question: Question) -> AdvisedTake | None:
        quota = question.quota
        if question.rule is None or quota is None or not quota.allowed:
            return None
        cautions = _reasons_for_caution(question.review, question.rule, quota)
        if not cautions:
            return None
        pbr = question.review.pbr
        if pbr is None:
            return question.answer("no-advice", None, *cautions, NO_PBR)
        if pbr.is_exceeded_by(_removals_if_filled(quota)):
            return question.answer("pbr", pbr.animals, *cautions, _PBR_IS_LOWER)
        return question.answer("rule", quota.allowed, *cautions, _RULE_IS_LOWER)


def _reasons_for_caution(review: StockReview, rule: RuleRecord, quota: Quota) -> list[Reason]:
    reasons = []
    if review.standing.zone == "unknown":
        reasons.append(_UNKNOWN_ZONE)
    if review.standing.zone == "cautious":
        reasons.append(_CAUTIOUS_ZONE)
    if _growth_is_prior(review.stock):
        reasons.append(_GROWTH_IS_PRIOR)
    if review.status(Recency.name) == "untested":
        reasons.append(_NO_SURVEYS)
    elif review.status(Recency.name) != "pass":
        reasons.append(_OLD_SURVEY)
    if review.status(LastSurvey.name) == "caution":
        reasons.append(_LOW_SURVEY)
    if not quota.can_be_filled:
        reasons.append(_UNFILLED)
    if rule.kind == WITHIN_OWN_LIMIT.kind and quota.chance < rule.probability:
        reasons.append(_RISKY_RULE)
    return reasons


def _growth_is_prior(stock: Population) -> bool:
    """Say whether the growth rate is only its prior. If the plugin does not say, anything uninformed may be that."""
    if stock.growth_is_prior is None:
        return bool(stock.uninformed)
    return stock.growth_is_prior


def _removals_if_filled(quota: Quota) -> float:
    """Return all the animals that a quota would kill a year, which is what PBR limits."""
    if not quota.realised:
        return max(quota.removals, quota.allowed)
    return quota.removals / min(quota.share_realised, 1)
