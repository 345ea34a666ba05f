"""The check `trend`: do the surveys fall by more than the recorded removals and the model explain?"""

from marmam.core._advice.checks.check import Consequence, Effect, StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

_UNEXPLAINED_FALL = Reason(
    "unexplained fall", gettext_noop("The surveys show a fall that the model cannot account for.")
)


class Trend(StockCheck):
    name = "trend"
    causes = (_UNEXPLAINED_FALL,)
    if_failed = Consequence(
        Effect.NO_TAKE, gettext_noop("The stock is falling by more than its recorded removals explain.")
    )
    doubt_about_health = gettext_noop(
        "A stock that is falling for no recorded reason cannot be called healthy. Finding the cause would settle it."
    )

    def judge(self, evidence: StockEvidence) -> Judgement:
        trend = evidence.trend
        if trend is None:
            return self.untested("This check needs a series of surveys, with two years or more.")
        change = trend.change
        said = (
            f"With recorded removals added back, the surveys of {change.first_year} to {change.last_year} change by "
            f"{change.rate.estimate:+.1%} a year"
        )
        chance = "p < 0.001" if trend.p_value < 0.001 else f"p = {trend.p_value:.2g}"
        if trend.shows_no_clear_fall:
            return self.passes(f"{said}, which is no clear fall ({chance}).")
        if evidence.future_falls():
            return self.passes(f"{said} ({chance}). The model explains the fall, and its future falls too.")
        detail = f"{said} ({chance}). The stock is falling for a reason that the model does not have."
        return self.fails(f"{detail} {evidence.stock.if_falling}".strip(), _UNEXPLAINED_FALL)
