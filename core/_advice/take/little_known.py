"""The step `little_known`: where there is any reason for caution, the take is at most PBR."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from marmam.core._advice.checks import CHECKS_BY_NAME
from marmam.core._advice.checks.check import Effect
from marmam.core._advice.checks.convergence import Convergence
from marmam.core._advice.checks.future import FutureCheck
from marmam.core._advice.checks.information import Information
from marmam.core._advice.checks.quota import QuotaCheck
from marmam.core._advice.checks.recency import Recency
from marmam.core._advice.checks.size import Size
from marmam.core._advice.checks.status import Status
from marmam.core._advice.checks.trend import Trend
from marmam.core._advice.checks.verdicts import failures, undermines_every_answer
from marmam.core._advice.reason import Reason
from marmam.core._advice.rules.own import WITHIN_OWN_LIMIT
from marmam.core._advice.take.small_stock import is_small_with_a_low_factor
from marmam.core._advice.take.step import CRITICAL_ZONE, NO_PBR, Question, Take, TakeStep, failures_with
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview
    from marmam.core._contract import Population

_SET_ASIDE = failures_with(Effect.MODEL_SET_ASIDE)
_OWN_CHECK = Reason("own check", gettext_noop("One of the model's own checks failed, so it is set aside."))
_UNKNOWN_ZONE = Reason("unknown", gettext_noop("The stock's zone is unknown."))
_CAUTIOUS_ZONE = Reason("cautious", gettext_noop("The stock is in the cautious zone."))
_GROWTH_IS_PRIOR = Reason(
    "growth is prior", gettext_noop("The data say little about the growth rate, so a quota rests on an assumed one.")
)
_NO_SURVEYS = Reason("no surveys", gettext_noop("The model names no surveys."))
_OLD_SURVEY = Reason("recency", gettext_noop("The last survey is more than five years old."))
_SUDDEN_TURN = Reason("future", gettext_noop("The model's future does not follow on from its past."))
_SMALL_AND_AT_RISK = Reason(
    "small and at risk", gettext_noop("The stock is small, and has a low recovery factor, as one that is at risk does.")
)
_UNFILLED = Reason("quota", gettext_noop("There would be too few animals to fill the harvest rule's quota."))
_RISKY_RULE = Reason(
    "risky rule", gettext_noop("The rule's quota may not keep the stock above its precautionary level.")
)
_HELD_TO_PBR = Reason("held to pbr", gettext_noop("All removals are therefore held to PBR, which is {animals}."))
_HELD_TO_SURVEYS = Reason(
    "held to surveys",
    gettext_noop("All removals are therefore held to the PBR of the surveys alone, which is {animals}."),
)
_NO_WHOLE_SURVEY = Reason("no whole survey", gettext_noop("There is no survey of the whole stock to use in its place."))
_WITHIN_PBR = Reason("within pbr", gettext_noop("The take is already within PBR."))
_WELL_KNOWN = Reason("well known", gettext_noop("Nothing calls for the take to be held to PBR."))


class LittleKnown(TakeStep):
    name = "little_known"
    title = gettext_noop("Little is known")
    reasons = (
        *_SET_ASIDE,
        _OWN_CHECK,
        _UNKNOWN_ZONE,
        _CAUTIOUS_ZONE,
        CRITICAL_ZONE,
        _GROWTH_IS_PRIOR,
        _NO_SURVEYS,
        _OLD_SURVEY,
        _SUDDEN_TURN,
        _SMALL_AND_AT_RISK,
        _UNFILLED,
        _RISKY_RULE,
        _HELD_TO_PBR,
        _HELD_TO_SURVEYS,
        _NO_WHOLE_SURVEY,
        _WITHIN_PBR,
        _WELL_KNOWN,
        NO_PBR,
    )

    def lower(self, question: Question, take: Take) -> Take:
        faults = _faults_of_the_model(question)
        cautions = faults or _reasons_for_caution(question)
        if not cautions and question.quota is None:  # it started from PBR, if it has a start
            return take if take.animals is None else take.because(_WITHIN_PBR)
        if not cautions:
            return take.because(_WELL_KNOWN)
        take = take.because(*cautions)
        if not take.animals:
            return take
        pbr = question.review.fitted_pbr
        if pbr is None:
            return take.withdrawn().because(NO_PBR)
        if faults:
            return _with_the_model_set_aside(question, take, pbr.animals)
        return _held(question, take, pbr.animals, _HELD_TO_PBR)

    def can_be_waived(self, question: Question) -> bool:
        """For a fit that has not converged, to lift this step would be to waive `convergence`."""
        return not question.review.failed(Convergence.name)

    def checks_heeded(self, question: Question) -> list[str]:
        hosts = [Status.name, Information.name, Recency.name, FutureCheck.name, Size.name, QuotaCheck.name]
        return [*hosts, *(reason.key for reason in _SET_ASIDE), *_own_failures(question.review)]


def _held(question: Question, take: Take, pbr: float, reason: Reason) -> Take:
    most = question.take_within(pbr)
    if not take.exceeds(most):
        return take.because(_WITHIN_PBR)
    return take.held_to_pbr(most).because(reason, animals=pbr)


def _with_the_model_set_aside(question: Question, take: Take, fitted_pbr: float) -> Take:
    """Hold the take to the lower of the fit's PBR and the surveys' own."""
    from marmam.core._advice.pbr import pbr_at

    review = question.review
    take = replace(take, must_be_told=True)
    if review.trend is None or review.trend.n_min is None:
        return take.withdrawn().because(_NO_WHOLE_SURVEY)
    if review.trend.n_min >= review.n_min:
        return _held(question, take, fitted_pbr, _HELD_TO_PBR)
    take = replace(take, n_min=review.trend.n_min)
    return _held(question, take, pbr_at(review.stock, review.trend.n_min), _HELD_TO_SURVEYS)


def _faults_of_the_model(question: Question) -> list[Reason]:
    review = question.review
    faults = question.failed_among(_SET_ASIDE)
    if any(name not in review.waivers for name in _own_failures(review)):
        faults.append(_OWN_CHECK)
    return faults


def _own_failures(review: StockReview) -> list[str]:
    """Return the plugin's failed checks that undermine every answer, and for which the host has no other effect."""
    names = [one.check for one in failures(review.checks) if undermines_every_answer(one.check)]
    return [name for name in names if name not in CHECKS_BY_NAME or CHECKS_BY_NAME[name].if_failed is None]


def _reasons_for_caution(question: Question) -> list[Reason]:
    """Return the reasons not to trust a rule's quota above PBR."""
    review = question.review
    rule = question.rule
    quota = question.quota
    if rule is None or quota is None:
        return []
    reasons = []
    if Status.name not in review.waivers and not _is_only_perhaps_falling(review):
        by_zone = {"unknown": [_UNKNOWN_ZONE], "cautious": [_CAUTIOUS_ZONE], "critical": [CRITICAL_ZONE]}
        reasons += by_zone.get(review.standing.zone, [])
    if _growth_is_prior(review.stock) and Information.name not in review.waivers:
        reasons.append(_GROWTH_IS_PRIOR)
    if review.heeds(Recency.name, "untested"):
        reasons.append(_NO_SURVEYS)
    if review.heeds(Recency.name, "caution", "fail"):
        reasons.append(_OLD_SURVEY)
    if review.heeds(FutureCheck.name, "caution"):
        reasons.append(_SUDDEN_TURN)
    if is_small_with_a_low_factor(review) and Size.name not in review.waivers:
        reasons.append(_SMALL_AND_AT_RISK)
    if not quota.can_be_filled and QuotaCheck.name not in review.waivers:
        reasons.append(_UNFILLED)
    if rule.kind == WITHIN_OWN_LIMIT.kind and quota.chance < rule.probability:
        reasons.append(_RISKY_RULE)
    return reasons


def _is_only_perhaps_falling(review: StockReview) -> bool:
    """Say whether a caution on `trend` is all that makes the zone unknown. A later step follows that smoothly."""
    return review.standing.doubts == (Trend.name,) and review.status(Trend.name) == "caution"


def _growth_is_prior(stock: Population) -> bool:
    """Say whether the growth rate is only its prior. If the plugin does not say, anything uninformed may be that."""
    if stock.growth_is_prior is None:
        return bool(stock.uninformed)
    return stock.growth_is_prior


def is_from_surveys_alone(take: AdvisedTake) -> bool:
    return _HELD_TO_SURVEYS.key in take.reasons
