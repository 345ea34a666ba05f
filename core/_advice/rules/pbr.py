"""The rule `pbr`: all removals together are within potential biological removal."""

from dataclasses import replace

from marmam.core._advice.rules.rule import LimitAim, Objective, Rule, Situation
from marmam.core._advice.rules.stay_above import StayAbove
from marmam.core._basics import InputError, gettext_noop

_WITHIN_PBR = LimitAim(
    kind="pbr",
    words=gettext_noop("The harvest rule sets the largest quota that keeps all removals within PBR."),
    rests_on_reference=False,
    limit_name="PBR",
)


class PbrRule(Rule):
    name = "pbr"
    summary = "all removals are within PBR"
    aims = (_WITHIN_PBR,)
    takes_probability = False

    def objective(self, situation: Situation) -> Objective:
        if situation.pbr is None:
            raise InputError("This model gives no PBR, so the rule pbr cannot be used. Choose another rule.")
        shows_the_risks = StayAbove().objective(situation)
        return replace(shows_the_risks, target=_WITHIN_PBR, most_removals=situation.pbr)
