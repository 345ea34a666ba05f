"""The check `quota`: can a harvest rule's quota be filled, and is it within PBR?"""

from collections.abc import Sequence

from marmam.core._advice.checks.check import HostCheck
from marmam.core._advice.reason import Reason
from marmam.core._basics import format_animals, format_quota, gettext_noop
from marmam.core._contract import Judgement
from marmam.core._runs import Pbr, Quota

_UNFILLED = Reason("unfilled", gettext_noop("There would be too few animals to fill the harvest rule's quota."))
_EXCEEDS_PBR = Reason(
    "exceeds pbr", gettext_noop("Under the harvest rule's quota, removals exceed potential biological removal (PBR).")
)


class QuotaCheck(HostCheck):
    """This is judged by `project`, once a rule has been run."""

    name = "quota"
    subject = gettext_noop("the check that the quota can be filled")
    causes = (_UNFILLED, _EXCEEDS_PBR)
    undermines_every_answer = False
    mark = "cannot be filled"

    def judge(self, quotas: Sequence[Quota], pbr: Pbr | None) -> Judgement:
        taking = [quota for quota in quotas if quota.allowed]
        if not taking:
            return self.passes("The rule allows no take.")
        removals = max(quota.removals for quota in taking)
        its_removals = f"Its removals, {format_animals(removals)} a year,"
        causes = []
        if pbr is None:
            against_pbr = "The model gives no PBR to compare it with."
        elif pbr.is_exceeded_by(removals):
            causes.append(_EXCEEDS_PBR)
            against_pbr = f"{its_removals} exceed PBR ({format_animals(pbr.animals)})."
        else:
            against_pbr = f"{its_removals} are within PBR ({format_animals(pbr.animals)})."

        worst = min(taking, key=lambda quota: quota.share_realised)
        if not worst.can_be_filled:
            detail = (
                f"A quota of {format_quota(worst.allowed)} cannot be filled: on average {format_quota(worst.realised)} "
                f"a year would be taken, which is {worst.share_realised:.0%} of it. {against_pbr}"
            )
            return self.fails(detail, _UNFILLED, *causes)
        detail = f"The rule's quota can be filled. {against_pbr}"
        if worst.falls_short:
            detail = f"On average, {worst.share_realised:.0%} of the rule's quota can be filled. {against_pbr}"
        if causes:
            return self.cautions(detail, *causes)
        return self.passes(detail)
