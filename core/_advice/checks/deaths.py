"""The check `deaths`: are the deaths that people cause within what is advised?"""

from marmam.core._advice.checks.check import HostCheck
from marmam.core._advice.reason import Reason
from marmam.core._basics import format_animals, gettext_noop, year_spans
from marmam.core._contract import Judgement
from marmam.core._runs import AdvisedTake, RecentRemovals

_EXCEED_ADVICE = Reason("deaths exceed advice", gettext_noop("Recent removals are above the advised take."))
# A model of single estimates gives this cause in a row of its own.
_EXCEED_PBR = Reason(
    "deaths exceed pbr", gettext_noop("The deaths that people cause are above PBR for at least one stock.")
)


class Deaths(HostCheck):
    """This is judged last, since it needs the advised take."""

    name = "deaths"
    subject = gettext_noop("the check of recent removals against the advice")
    causes = (_EXCEED_ADVICE, _EXCEED_PBR)

    def judge(self, recent: RecentRemovals | None, advised: AdvisedTake) -> Judgement:
        if recent is None:
            return self.untested("No recent removals are on record.")
        years = year_spans(range(recent.first_year, recent.last_year + 1))
        said = f"The removals on record for {years} come to {format_animals(recent.mean)} a year"
        if advised.removals is None:
            return self.untested(f"{said}. There is no advised take to set beside them.")
        said += f", and those under the advised take to {format_animals(advised.removals)}."
        if advised.is_exceeded_by(recent.mean):
            return self.cautions(said, _EXCEED_ADVICE)
        return self.passes(said)
