"""The check `reference`: was the largest abundance seen, or is it only the model's?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from marmam.core._advice.checks.check import Consequence, Effect, StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

if TYPE_CHECKING:
    from marmam.core._contract import Array, Population

_FAR_FROM_SURVEYS = 10  # years
_TIMES_SURVEYED = 5

_UNSURVEYED_PEAK = Reason(
    "unsurveyed peak", gettext_noop("The largest abundance is in a year far from any survey, so it rests on the model.")
)
_UNEXPLAINED_PEAK = Reason(
    "unexplained peak",
    gettext_noop(
        "The model's largest abundance is far above any survey, and recorded removals do not explain the fall."
    ),
)


class Reference(StockCheck):
    name = "reference"
    subject = gettext_noop("the check that surveys support the largest abundance")
    causes = (_UNSURVEYED_PEAK, _UNEXPLAINED_PEAK)
    undermines_every_answer = False
    if_failed = Consequence(
        Effect.MODEL_SET_ASIDE,
        gettext_noop("The model's largest abundance cannot be trusted, so the model is set aside."),
    )
    doubt_about_health = gettext_noop(
        "The largest abundance cannot be trusted. An early survey, or a full record of catches, would settle it."
    )

    def judge(self, evidence: StockEvidence) -> Judgement:
        import numpy as np

        stock = evidence.stock
        surveyed = np.flatnonzero(np.isin(stock.years, evidence.surveys.year))
        if not surveyed.size:
            return self.untested("The model names no surveys.")
        size = size_by_year(stock, evidence.largest_abundance)
        peak = int(size.argmax())
        gap = int(np.abs(surveyed - peak).min())
        when = {0: "a year with", 1: "1 year from"}.get(gap, f"{gap} years from")
        said = f"The stock was at its largest in {stock.years[peak]}, which is {when} a survey"
        if gap <= _FAR_FROM_SURVEYS:
            return self.passes(f"{said}.")

        times = size[peak] / max(size[surveyed].max(), 1e-9)
        if times <= _TIMES_SURVEYED:
            return self.cautions(f"{said}, so it rests on the model.", _UNSURVEYED_PEAK)
        said += f". It was then {times:,.0f} times any surveyed year's size."
        later = surveyed[surveyed > peak]
        if later.size and stock.removals is not None:
            next_survey = later[0]
            removed = np.nansum(stock.removals[peak:next_survey])
            if removed >= (size[peak] - size[next_survey]) / 2:
                return self.cautions(f"{said} Recorded removals explain the fall.", _UNSURVEYED_PEAK)
        detail = f"{said} Recorded removals do not explain that, so levels that rest on it cannot be trusted."
        return self.fails(detail, _UNEXPLAINED_PEAK)


def size_by_year(stock: Population, largest: float) -> Array:
    """Return each year's median or its mean, whichever the stock's own `largest` abundance comes from.

    A few wild draws can carry a mean far above the median.
    """
    import numpy as np

    median: Array = np.median(stock.abundance, axis=0)
    mean: Array = stock.abundance.mean(axis=0)
    if abs(mean.max() - largest) < abs(median.max() - largest):
        return mean
    return median
