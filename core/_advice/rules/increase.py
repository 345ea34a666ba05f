"""The rule `increase`: each future ends larger than it began."""

from __future__ import annotations

from typing import TYPE_CHECKING

from marmam.core._advice.rules.rule import ChanceAim, Flags, Objective, Rule, Situation
from marmam.core._basics import gettext_noop

if TYPE_CHECKING:
    from marmam.core._contract import Array

_INCREASE = ChanceAim(
    kind="increase", words=gettext_noop("leave a larger stock in {year} than today"), rests_on_reference=False
)


class Increase(Rule):
    name = "increase"
    summary = "the stock ends larger than it is today"
    aims = (_INCREASE,)
    usual_years = 5
    usual_probability = 0.7

    def objective(self, situation: Situation) -> Objective:
        def meets(futures: Array) -> Flags:
            return futures[:, -1] > situation.standing.today

        return Objective(
            target=_INCREASE,
            years=self.years(situation.settings),
            probability=self.probability(situation.settings),
            condition="ends larger than today",
            meets=meets,
        )
