"""The check `information`: do the data, and not the priors or the bounds, settle what the advice rests on?"""

from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

_GROWTH_IS_PRIOR = Reason(
    "growth is prior", gettext_noop("The data say little about the growth rate, so it rests on an assumption.")
)
_DOUBTFUL_K = Reason("doubtful k", gettext_noop("The data do not settle the carrying capacity."))
_UNSETTLED = Reason("unsettled parameter", gettext_noop("The data do not settle every parameter of the model."))


class Information(StockCheck):
    name = "information"
    subject = gettext_noop("the check that the data settle the model's parameters")
    causes = (_GROWTH_IS_PRIOR, _DOUBTFUL_K, _UNSETTLED)
    if_untested = gettext_noop("This model does not check how much of its answer comes from its assumptions.")

    def judge(self, evidence: StockEvidence) -> Judgement:
        stock = evidence.stock
        if stock.uninformed is None:
            return self.untested("The model does not compare its estimates with its priors or bounds.")
        if not stock.uninformed:
            return self.passes("The data inform the parameters that the advice rests on.")
        causes = []
        if stock.growth_is_prior:
            causes.append(_GROWTH_IS_PRIOR)
        if stock.capacity_doubt:
            causes.append(_DOUBTFUL_K)
        if not causes:
            causes.append(_UNSETTLED)
        detail = f"The advice leans on what the data do not settle: {'; '.join(stock.uninformed)}."
        return self.cautions(detail, *causes)
