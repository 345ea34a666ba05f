"""What a step of the advised take declares, and what it is asked."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from marmam.core._advice.checks import CHECKS
from marmam.core._advice.checks.check import Effect
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._runs import AdvisedTake, Basis, Quota, RuleRecord

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview

NO_PBR = Reason("no pbr", gettext_noop("This model gives no PBR to fall back on."))


@dataclass(frozen=True)
class Question:
    """The stock and the kind of hunt that a take is wanted for.

    Attributes:
        review: The stock's checks, standing and PBR.
        rule: The harvest rule that was run, if one was.
        quota: That rule's answer for this kind of hunt.
    """

    review: StockReview
    rule: RuleRecord | None
    quota: Quota | None

    def answer(self, basis: Basis, take: float | None, *reasons: Reason) -> AdvisedTake:
        counts = "all removals" if basis == "pbr" else self.review.stock.quota_counts
        keys = [reason.key for reason in reasons]
        return AdvisedTake(take=take, basis=basis, counts=counts, reasons=keys, quota=self.quota)

    def failed_among(self, reasons: Iterable[Reason]) -> list[Reason]:
        """Return those of the `reasons` from `failures_with` whose check has failed."""
        return [reason for reason in reasons if self.review.failed(reason.key)]


def failures_with(effect: Effect) -> list[Reason]:
    """Return a reason for each check whose failure has this `effect`. Its key is the check's name."""
    return [
        Reason(check.name, check.if_failed.sentence)
        for check in CHECKS
        if check.if_failed is not None and check.if_failed.effect is effect
    ]


class TakeStep(ABC):
    """One case of the advised take. `reasons` lists all that it may give."""

    reasons: ClassVar[Sequence[Reason]]

    @abstractmethod
    def advise(self, question: Question) -> AdvisedTake | None:
        """Return the advice, or None to leave it to the later steps."""
