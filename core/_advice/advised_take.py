"""The one take that a manager is told, from the checks, the zone, PBR and any harvest rule."""

from collections.abc import Sequence

from marmam.core._advice.stock_checks import growth_is_prior
from marmam.core._advice.stock_review import StockReview, pbr_from_survey
from marmam.core._advice.survey_checks import last_whole_survey
from marmam.core._runs import AdvisedTake, Basis, Quota, RuleRecord, broad_failures

_OLDEST_SURVEY = 8  # years


def advised_takes(review: StockReview, rule: RuleRecord | None) -> list[AdvisedTake]:
    """Return the advised take for each of the rule's kinds of hunt, or the one take if no rule has been run."""
    if rule is None:
        return [_advise(review, None, None)]
    return [_advise(review, rule, quota) for quota in rule.quotas]


def _advise(review: StockReview, rule: RuleRecord | None, quota: Quota | None) -> AdvisedTake:
    """The first case that applies decides."""

    def advice(basis: Basis, take: float | None, reasons: Sequence[str]) -> AdvisedTake:
        counts = "all removals" if basis == "pbr" else review.stock.quota_counts
        return AdvisedTake(take=take, basis=basis, counts=counts, reasons=reasons, quota=quota)

    if unusable := [check for check in ("whole_stock", "scale") if review.failed(check)]:
        return advice("no-advice", None, unusable)

    if in_trouble := _signs_of_trouble(review):
        return advice("no-take", 0.0, in_trouble)

    pbr = review.pbr
    if set_aside := _faults_of_the_model(review):
        survey = last_whole_survey(review.surveys)
        if pbr is None:
            return advice("no-advice", None, [*set_aside, "no pbr"])
        if survey is None or review.advice_year - survey.year > _OLDEST_SURVEY:
            return advice("no-advice", None, [*set_aside, "no survey"])
        return advice("pbr", pbr_from_survey(review.stock, pbr, survey).animals, [*set_aside, "from survey"])

    if rule is None or quota is None:
        if pbr is None:
            return advice("no-advice", None, ["no rule", "no pbr"])
        return advice("pbr", pbr.animals, ["no rule"])

    cautions = _reasons_for_caution(review, rule, quota)
    if not quota.largest:
        return advice("rule", 0.0, ["rule allows none"])
    if not cautions:
        return advice("rule", quota.largest, ["rule applies"])
    if pbr is None:
        return advice("no-advice", None, [*cautions, "no pbr"])
    if _removals_if_filled(quota) <= pbr.animals * (1 + 1e-6):
        return advice("rule", quota.largest, [*cautions, "rule is lower"])
    return advice("pbr", pbr.animals, [*cautions, "pbr is lower"])


def _signs_of_trouble(review: StockReview) -> list[str]:
    reasons = []
    if review.failed("trend"):
        reasons.append("trend")
    if review.standing.zone == "critical":
        reasons.append("critical")
    return reasons


def _faults_of_the_model(review: StockReview) -> list[str]:
    faults = [check for check in ("convergence", "fit", "reference") if review.failed(check)]
    if any(one.check not in faults for one in broad_failures(review.checks)):
        faults.append("own check")
    return faults


def _reasons_for_caution(review: StockReview, rule: RuleRecord, quota: Quota) -> list[str]:
    status = {one.check: one.status for one in review.checks}
    reasons = []
    if review.standing.zone in ("unknown", "cautious"):
        reasons.append(review.standing.zone)
    if growth_is_prior(review.stock):
        reasons.append("growth is prior")
    if status["recency"] != "pass":
        reasons.append("no surveys" if status["recency"] == "untested" else "recency")
    if status["last_survey"] == "caution":
        reasons.append("last_survey")
    if not quota.can_be_filled:
        reasons.append("quota")
    if rule.kind == "own" and quota.chance < rule.probability:
        reasons.append("risky rule")
    return reasons


def _removals_if_filled(quota: Quota) -> float:
    """Return all the animals that a quota would kill a year, which is what PBR limits."""
    if not quota.realised:
        return max(quota.removals, quota.largest or 0)
    return quota.removals / min(quota.share_realised, 1)
