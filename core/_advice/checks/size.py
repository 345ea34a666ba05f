"""The check `size`: is the stock so small that chance alone could end it?"""

from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

_FEWEST = 1000

_SMALL = Reason("small stock", gettext_noop("The stock has fewer than 1,000 animals."))


class Size(StockCheck):
    name = "size"
    subject = gettext_noop("the check for a very small stock")
    causes = (_SMALL,)
    doubt_about_health = gettext_noop(
        "A stock of under 1,000 animals is at risk from chance alone, so it is not called healthy."
    )
    doubts_health_if = ("caution", "fail")

    def judge(self, evidence: StockEvidence) -> Judgement:
        import numpy as np

        size = float(np.median(evidence.stock.abundance[:, -1]))
        if size >= _FEWEST:
            return self.passes("The stock has at least 1,000 animals.")
        return self.cautions(f"{_SMALL.sentence} Chance events and inbreeding are then risks in themselves.", _SMALL)
