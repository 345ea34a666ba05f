"""The check `scale`: can the removals and the surveys be in the same units?"""

from marmam.core._advice.checks.check import Consequence, Effect, StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop, year_spans
from marmam.core._contract import Judgement

_TINY_SHARE = 2e-4

_EXCEED_STOCK = Reason(
    "removals exceed stock", gettext_noop("The recorded removals are larger than the surveyed stock.")
)
_TINY = Reason("tiny removals", gettext_noop("The recorded removals are so small that they may be in other units."))


class Scale(StockCheck):
    name = "scale"
    causes = (_EXCEED_STOCK, _TINY)
    if_failed = Consequence(Effect.NO_ADVICE, gettext_noop("The removals and the surveys cannot be in the same units."))
    can_be_waived = False

    def judge(self, evidence: StockEvidence) -> Judgement:
        import numpy as np
        import pandas as pd

        stock = evidence.stock
        surveys = evidence.surveys
        if stock.removals is None or surveys.empty or not np.nansum(stock.removals):
            return self.untested("There are no removals to compare with the surveys.")
        size = np.median(stock.abundance, axis=0)
        surveyed = surveys.year
        # A fit can inflate the stock until any catch is possible, so the surveys themselves are used where they can be.
        counted = surveys[surveys.kind == "estimate"].groupby("year").value.max()
        if len(counted):
            size = np.interp(stock.years, counted.index, counted)
            surveyed = counted.index
        shares = pd.Series(stock.removals / np.maximum(size, 1e-9), stock.years)
        shares = shares.loc[surveyed.min() : surveyed.max()]
        if shares.max() > 1:
            detail = (
                f"The removals of {year_spans(shares.index[shares > 1])} are up to {shares.max():,.1f} times the "
                "surveyed stock, so they cannot be in the same units. Is one of them in thousands?"
            )
            return self.fails(detail, _EXCEED_STOCK)
        has_fractions = (np.nan_to_num(stock.removals) % 1 > 0).any()
        if has_fractions and 0 < shares.max() < _TINY_SHARE:
            detail = "The removals are tiny fractions of the stock, and not whole animals. Are they in thousands?"
            return self.cautions(detail, _TINY)
        return self.passes("The removals are smaller than the stock in every year between the surveys.")
