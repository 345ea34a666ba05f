"""The check `trend`: do the surveys fall by more than the recorded removals and the model explain?"""

from typing import NamedTuple

from marmam.core._advice.checks.check import Consequence, Effect, StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import format_chance, gettext_noop
from marmam.core._contract import Judgement

_CAUTION_FROM = 0.8
_FAIL_FROM = 0.95

_UNEXPLAINED_FALL = Reason(
    "unexplained fall", gettext_noop("The surveys show a fall that the model cannot account for.")
)
_POSSIBLE_FALL = Reason("possible fall", gettext_noop("The surveys suggest a fall that the model cannot account for."))


class Fall(NamedTuple):
    """The share of the stock that is lost each year for no known reason, and the `chance` that any is."""

    yearly: float
    chance: float


def unexplained_fall(evidence: StockEvidence) -> Fall | None:
    """Return the surveys' fall beyond the recorded removals, and beyond any that the model has its own cause for."""
    trend = evidence.trend
    if trend is None or not trend.spans_years:
        return None
    explained = _explained_fall(evidence)
    return Fall(max(-trend.growth.mean - explained, 0), trend.growth.chance_below(-explained))


def _explained_fall(evidence: StockEvidence) -> float:
    if not evidence.stock.explains_falls or evidence.outlook is None:
        return 0.0
    return max(-evidence.outlook.lasting_growth, 0)


class Trend(StockCheck):
    name = "trend"
    subject = gettext_noop("the check for an unexplained fall in the surveys")
    causes = (_UNEXPLAINED_FALL, _POSSIBLE_FALL)
    if_failed = Consequence(
        Effect.OWN_STEP, gettext_noop("The stock is falling by more than its recorded removals explain.")
    )
    doubt_about_health = gettext_noop(
        "A stock that seems to be falling for no recorded reason cannot be called healthy. More surveys, or finding "
        "the cause, would settle it."
    )
    doubts_health_if = ("caution", "fail")

    def judge(self, evidence: StockEvidence) -> Judgement:
        trend = evidence.trend
        fall = unexplained_fall(evidence)
        if trend is None or fall is None:
            return self.untested("This check needs a series of surveys, with two years or more.")
        said = (
            f"With recorded removals added back, the surveys of {trend.first_year} to {trend.last_year} end on a "
            f"change of {trend.growth.mean:+z.1%} a year."
        )
        if explained := _explained_fall(evidence):
            said += f" The model has its own cause for a fall of {explained:.1%} a year."
        said += f" The chance of an unexplained fall is {format_chance(fall.chance)}."
        if fall.chance < _CAUTION_FROM:
            return self.passes(said)
        if fall.chance < _FAIL_FROM:
            return self.cautions(said, _POSSIBLE_FALL)
        return self.fails(f"{said} {evidence.stock.if_falling}".strip(), _UNEXPLAINED_FALL)
