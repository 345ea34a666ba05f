"""The step `small_stock`: a small stock's take is cut, as its recovery factor would be from 0.5 to 0.1."""

from __future__ import annotations

from typing import TYPE_CHECKING

from marmam.core._advice.checks.size import Size
from marmam.core._advice.ramp import ramp
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import Question, Take, TakeStep
from marmam.core._basics import gettext_noop
from marmam.core._contract import USUAL_RECOVERY_FACTOR

if TYPE_CHECKING:
    from marmam.core._advice.stock_review import StockReview

_GROWS_BETWEEN = (500, 2500)  # N_min
_LEAST_KEPT = 0.2

_SMALL = Reason(
    "small",
    gettext_noop(
        "The stock may have only {animals} animals, and nobody chose a recovery factor for it, so {share} of the take "
        "is kept."
    ),
)
_FACTOR_CHOSEN = Reason("factor chosen", gettext_noop("The stock is small, but a recovery factor was chosen for it."))
_LARGE = Reason("large enough", gettext_noop("The stock has at least 2,500 animals."))


class SmallStock(TakeStep):
    name = "small_stock"
    title = gettext_noop("Small stock")
    check = Size.name
    reasons = (_SMALL, _FACTOR_CHOSEN, _LARGE)

    def lower(self, question: Question, take: Take) -> Take:
        return lowered_for_size(take, chose_recovery_factor=question.review.chose_recovery_factor)


def lowered_for_size(take: Take, *, chose_recovery_factor: bool) -> Take:
    grown = ramp(take.n_min, *_GROWS_BETWEEN)
    if grown == 1:
        return take.because(_LARGE)
    if chose_recovery_factor:
        return take.because(_FACTOR_CHOSEN)
    kept = _LEAST_KEPT + (1 - _LEAST_KEPT) * grown
    return take.times(kept).because(_SMALL, animals=round(take.n_min), share=kept)


def is_small_with_a_low_factor(review: StockReview) -> bool:
    """Say whether this step is skipped for a factor that asks for more caution. A rule's quota takes no note of it."""
    factor = review.stock.recovery_factor
    return factor is not None and factor < USUAL_RECOVERY_FACTOR and ramp(review.n_min, *_GROWS_BETWEEN) < 1
