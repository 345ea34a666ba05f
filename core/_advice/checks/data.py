"""The check `data`: is any input labelled as something other than observations of the stock?"""

from marmam.core._advice.checks.check import FitCheck, FitEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop, stamped_kinds
from marmam.core._contract import Judgement

_LABELLED = Reason(
    "labelled", gettext_noop("The notice at the top of this document limits what these results can be used for.")
)


class Data(FitCheck):
    name = "data"
    subject = gettext_noop("the check for simulated or approximated data")
    causes = (_LABELLED,)

    def judge(self, evidence: FitEvidence) -> Judgement:
        labels = stamped_kinds(evidence.caveats)
        if labels:
            return self.cautions(f"Some inputs are labelled as {' and '.join(labels)}.", _LABELLED)
        return self.passes("No input is labelled as simulated or approximated.")
