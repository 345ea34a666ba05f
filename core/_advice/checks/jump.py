"""The check `jump`: do the surveys step up at once, as they do when their method changes?"""

from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import format_chance, gettext_noop
from marmam.core._contract import Judgement

_CAUTION_ABOVE = 0.5

_STEP_UP = Reason(
    "step up", gettext_noop("The surveys step up at once, as when their method changes. That can hide a fall.")
)


class Jump(StockCheck):
    name = "jump"
    subject = gettext_noop("the check for a sudden step up in the surveys")
    causes = (_STEP_UP,)
    doubt_about_health = gettext_noop(
        "The surveys step up at once, so the later ones may not be comparable with the earlier. Finding whether their "
        "method changed would settle it."
    )
    doubts_health_if = ("caution", "fail")

    def judge(self, evidence: StockEvidence) -> Judgement:
        from marmam.core._advice.surveys.trend import ALL_ESTIMATES

        trend = evidence.trend_with_steps
        if trend is None or trend.likeliest_step is None:
            return self.untested("This check needs a series of surveys, with two years or more.")
        chance = format_chance(trend.chance_of_step)
        if trend.chance_of_step <= _CAUTION_ABOVE:
            return self.passes(f"The chance that the surveys step up, as when their method changes, is {chance}.")
        gap = trend.likeliest_step
        which = "the surveys"
        if gap.series and evidence.surveys.series.nunique() > 1:
            which = f"the {ALL_ESTIMATES}" if gap.series == ALL_ESTIMATES else f"the surveys named '{gap.series}'"
        detail = (
            f"There is a {chance} chance that {which} step up, most likely between {gap.before} and {gap.after}. If "
            f"their method changed then, make two series of them, of which the one up to {gap.before} is an index with "
            "a scale of its own. A table of surveys does that with the columns 'series' and 'type', and a JAGS file "
            "with a factor on what it expects of those years. If the model takes only one series, correct them or "
            "leave them out. If the rise was real, waive this check."
        )
        return self.cautions(detail, _STEP_UP)
