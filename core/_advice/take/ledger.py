"""Taking a stock through the steps, and keeping a line for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from marmam.core._advice.take import STEPS, start
from marmam.core._advice.take.step import Question, Take
from marmam.core._runs import AdvisedTake, Counts, LedgerLine, Quota, RuleRecord

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview


def advised_takes(review: StockReview, rule: RuleRecord | None) -> list[AdvisedTake]:
    """Return the advised take for each of the rule's kinds of hunt, or the one take if no rule has been run."""
    takes = []
    quotas: Sequence[Quota | None] = [None] if rule is None else rule.quotas
    for quota in quotas:
        advised = _advise(Question(review, rule, quota))
        if review.unwaived is not None:
            unwaived = _advise(Question(review.unwaived, rule, quota))
            advised = replace(advised, without_waivers=unwaived.take)
        takes.append(advised)
    return takes


def _advise(question: Question) -> AdvisedTake:
    take = start.first_take(question)
    waivers = _waived(question, start.CHECKS_HEEDED)
    lines = [LedgerLine(step=start.NAME, take=take.animals, causes=take.causes, matters=True, waivers=waivers)]
    is_unusable = start.is_unusable(question)
    for step in STEPS:
        before = replace(take, causes=(), must_be_told=False)
        lifted_by = []
        if step.can_be_waived(question):
            lifted_by = _waived(question, [step.name, step.check])
        take = before
        if not lifted_by and not is_unusable:
            take = step.lower(question, before)
        if take.animals != before.animals:
            take = take.unless_next_to_none()
        line = LedgerLine(
            step=step.name,
            take=take.animals,
            causes=take.causes,
            matters=take.must_be_told or take.animals != before.animals,
            waivers=[*lifted_by, *_waived(question, step.checks_heeded(question))],
        )
        lines.append(line)
    return AdvisedTake(
        take=take.animals,
        basis=take.basis,
        counts=_counts(question, take),
        reasons=[cause.key for line in lines if line.matters for cause in line.causes],
        quota=question.quota,
        steps=lines,
    )


def _waived(question: Question, names: Iterable[str]) -> list[str]:
    return [name for name in dict.fromkeys(names) if name in question.review.waivers]


def _counts(question: Question, take: Take) -> Counts:
    counts_every_death = question.quota is None or question.quota.counts_every_death
    if take.basis == "pbr" and counts_every_death:
        return "all removals"
    return question.review.stock.quota_counts
