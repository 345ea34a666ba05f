"""A user's own rule: a function of the surveys, which is handed to `project` and is named by no setting."""

from dataclasses import dataclass, replace

from marmam.core._advice.rules.rule import LimitAim, Objective, Rule, Situation
from marmam.core._advice.rules.stay_above import StayAbove
from marmam.core._basics import gettext_noop

WITHIN_OWN_LIMIT = LimitAim(
    kind="own",
    words=gettext_noop("The harvest rule is the analyst's own, named {name}."),
    rests_on_reference=False,
    limit_name="the rule's limit",
)


@dataclass
class OwnRule(Rule):
    """A user's function, by its `name` and the limit on all removals that it sets from today's surveys."""

    name: str
    most_removals: float

    aims = (WITHIN_OWN_LIMIT,)

    def objective(self, situation: Situation) -> Objective:
        shows_the_risks = StayAbove().objective(situation)
        return replace(shows_the_risks, target=WITHIN_OWN_LIMIT, most_removals=self.most_removals)
