"""The rule `equilibrium`: the median stock ends as large as it is today."""

from __future__ import annotations

from typing import TYPE_CHECKING

from marmam.core._advice.rules.rule import ChanceAim, Flags, Objective, Rule, Situation
from marmam.core._basics import gettext_noop

if TYPE_CHECKING:
    from marmam.core._contract import Array

_EQUILIBRIUM = ChanceAim(
    kind="equilibrium",
    words=gettext_noop("leave a stock at least as large in {year} as today"),
    rests_on_reference=False,
)


class Equilibrium(Rule):
    name = "equilibrium"
    summary = "the median stock ends as large as it is today"
    aims = (_EQUILIBRIUM,)
    usual_years = 15
    usual_probability = 0.5  # which is what makes it the median
    takes_probability = False

    def objective(self, situation: Situation) -> Objective:
        import numpy as np

        median_today = float(np.median(situation.standing.today))

        def meets(futures: Array) -> Flags:
            return futures[:, -1] >= median_today

        return Objective(
            target=_EQUILIBRIUM,
            years=self.years(situation.settings),
            probability=self.usual_probability,
            condition="ends at or above today's median",
            meets=meets,
        )
