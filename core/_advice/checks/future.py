"""The check `future`: does the model's future carry on from its past?"""

from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

_FAR_FASTER = 0.05  # a year, which is over a quarter of the stock in five years

_SUDDEN_TURN = Reason(
    "sudden turn", gettext_noop("The model's future grows or falls far faster than its past, for no stated reason.")
)


class FutureCheck(StockCheck):
    name = "future"
    subject = gettext_noop("the check that the model's future follows on from its past")
    causes = (_SUDDEN_TURN,)

    def judge(self, evidence: StockEvidence) -> Judgement:
        outlook = evidence.outlook
        if outlook is None or outlook.past_growth is None:
            return self.untested("This check needs several fitted years, and a future that runs at its defaults.")
        said = (
            f"With removals added back, the stock changes by {outlook.past_growth:+.1%} a year in its last fitted "
            f"years, and by {outlook.first_growth:+.1%} in its first five future ones."
        )
        turn = outlook.first_growth - outlook.past_growth
        only_slows = turn * outlook.first_growth <= 0
        if abs(turn) <= _FAR_FASTER or only_slows:
            return self.passes(said)
        if evidence.stock.explains_falls:
            return self.passes(f"{said} The model has causes of its own for that.")
        return self.cautions(f"{said} The model declares no cause for that, so its quota may be far out.", _SUDDEN_TURN)
