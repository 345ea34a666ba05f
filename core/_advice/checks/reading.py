"""The check `reading`: was anything assumed, in reading the tables, that could move the answers?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from marmam.core._advice.checks.check import FitCheck, FitEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import Caveat, gettext_noop
from marmam.core._contract import Judgement

if TYPE_CHECKING:
    from marmam.core._contract import Context, Settings

_MOST_GIVEN = 8
_ASSUMED = Reason(
    "assumed reading",
    gettext_noop(
        "Something was assumed in reading the data that could change these results. The report says what, and shows "
        "each table as it was read."
    ),
)


class Reading(FitCheck):
    name = "reading"
    subject = gettext_noop("the check of how the data were read")
    causes = (_ASSUMED,)

    def judge(self, evidence: FitEvidence) -> Judgement:
        judgement = self.judge_assumptions(evidence.assumptions, evidence.tables_read)
        if judgement.status == "pass" and any(Caveat(one).kind == "assumed" for one in evidence.caveats):
            return self.passes("The tables were read without a guess. The caveats say what is assumed beyond them.")
        return judgement

    def judge_assumptions(self, assumptions: Sequence[str], tables_read: int) -> Judgement:
        if assumptions:
            # One that ends in a flag has no full stop, so a bar parts them.
            detail = " | ".join(assumptions[:_MOST_GIVEN])
            if len(assumptions) > _MOST_GIVEN:
                detail += f" | {len(assumptions) - _MOST_GIVEN} more are among the warnings."
            return self.cautions(detail, _ASSUMED)
        if not tables_read:
            return self.untested("No table was read.")
        return self.passes("Nothing that could move the answers was assumed in reading the tables.")


def cautions_on_reading[S: Settings](context: Context[S]) -> list[Judgement]:
    """Return the check if it is a caution, to be stored with the results that rest on the assumptions."""
    judgement = Reading().judge_assumptions(context.host.assumptions, len(context.host.readings))
    return [judgement] if judgement.status == "caution" else []
