"""What a step of the advised take declares, what it is asked, and what it answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

from marmam.core._advice.checks import CHECKS
from marmam.core._advice.checks.check import Effect
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._runs import Basis, Cause, Quota, RuleRecord

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview

NO_PBR = Reason("no pbr", gettext_noop("This model gives no PBR to fall back on."))
CRITICAL_ZONE = Reason("critical", gettext_noop("The stock is in the critical zone."))
NEXT_TO_NONE = Reason("next to none", gettext_noop("That leaves less than one animal in a century."))
_LEAST_TAKE = 0.01  # a year
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Question:
    """The stock and the kind of hunt that a take is wanted for.

    Under a rule, every step's take is of the animals that its quota counts. With none, it is of all those killed.

    Attributes:
        review: The stock's checks, standing and PBR.
        rule: The harvest rule that was run, if one was.
        quota: That rule's answer for this kind of hunt.
    """

    review: StockReview
    rule: RuleRecord | None
    quota: Quota | None

    def take_within(self, removals: float) -> float:
        """Return the largest take under which no more than so many animals are killed a year."""
        if self.quota is None or self.quota.counts_every_death:
            return removals
        return self.quota.take_within(removals)

    def take_that_kills(self, animals: float) -> float:
        """Return the take that itself kills so many `animals`, whatever other hunts do."""
        return animals if self.quota is None else animals / self.quota.killed_per_take

    def failed_among(self, reasons: Sequence[Reason]) -> list[Reason]:
        """Return those of the `reasons` from `failures_with` whose check has failed, and has not been waived."""
        return [reason for reason in reasons if self.review.heeds(reason.key, "fail")]


def failures_with(effect: Effect) -> list[Reason]:
    """Return a reason for each check whose failure has this `effect`. Its key is the check's name."""
    return [
        Reason(check.name, check.if_failed.sentence)
        for check in CHECKS
        if check.if_failed is not None and check.if_failed.effect is effect
    ]


@dataclass(frozen=True, kw_only=True)
class Take:
    """The take after a step. None of its methods can raise it.

    Attributes:
        animals: The take a year, or None if no advice can be given.
        basis: What it was worked out from.
        n_min: The lowest minimum estimate of abundance that any step has used.
        causes: What the step has to say.
        must_be_told: Whether a manager is shown the step even if it changed nothing, as one that ends the take is.
    """

    animals: float | None
    basis: Basis
    n_min: float
    causes: Sequence[Cause] = ()
    must_be_told: bool = False

    def because(self, *reasons: Reason, **values: float) -> Self:
        """Add some `reasons`, and the `values` that their sentences hold."""
        return replace(self, causes=[*self.causes, *(Cause(reason.key, values) for reason in reasons)])

    def exceeds(self, animals: float) -> bool:
        return self.animals is not None and self.animals > animals * (1 + _ROUNDING)

    def held_to_pbr(self, animals: float) -> Self:
        return replace(self, animals=animals, basis="pbr") if self.exceeds(animals) else self

    def less(self, animals: float) -> Self:
        if not self.animals:
            return self
        if animals >= self.animals:
            return self.closed()
        return replace(self, animals=self.animals - animals)

    def times(self, share: float) -> Self:
        if not share:
            return self.closed()
        return replace(self, animals=self.animals * share) if self.animals else self

    def unless_next_to_none(self) -> Self:
        if self.animals and self.animals < _LEAST_TAKE:
            return self.closed().because(NEXT_TO_NONE)
        return self

    def closed(self) -> Self:
        """Advise no take. That needs no figure to start from."""
        return replace(self, animals=0.0, basis="no-take", must_be_told=True)

    def withdrawn(self) -> Self:
        """Give no advice."""
        return replace(self, animals=None, basis="no-advice", must_be_told=True)


class TakeStep(ABC):
    """One step that may lower the advised take.

    Attributes:
        name: Its name in the table `take_steps`, by which it may be waived.
        title: What a manager's table calls it, marked with `gettext_noop`.
        check: The check whose waiver lifts the whole of it too, if there is one.
        reasons: All that it may give.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    check: ClassVar[str] = ""
    reasons: ClassVar[Sequence[Reason]]

    @abstractmethod
    def lower(self, question: Question, take: Take) -> Take:
        """Return the take after this step, with the reasons for it."""

    def can_be_waived(self, question: Question) -> bool:
        return True

    def checks_heeded(self, question: Question) -> Collection[str]:
        """Return the names of any other checks that bear on it, each of whose waivers lifts a part."""
        return ()
