"""The rule `stay-above`: the stock stays above a level in every year."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING

from marmam.core._advice.rules.rule import ChanceAim, Objective, Rule, Situation
from marmam.core._basics import check_names, gettext_noop

if TYPE_CHECKING:
    from marmam.core._advice.standing.levels import Standing
    from marmam.core._contract import Array

_LEVEL_NAMES = {
    "precautionary": "the precautionary level",
    "limit": "the limit",
    "current": "today's abundance",
    "n_max": "{largest}",
    "n70": "N70 (70% of {largest})",
    "n50": "N50 (50% of {largest})",
    "n30": "N30 (30% of {largest})",
}
_STAY_ABOVE = ChanceAim(
    kind="stay-above", words=gettext_noop("keep the stock above {level} until {year}"), rests_on_reference=True
)


class StayAbove(Rule):
    name = "stay-above"
    summary = "the stock stays above a level"
    aims = (_STAY_ABOVE,)
    own_settings = ("level",)

    def objective(self, situation: Situation) -> Objective:
        from marmam.core._advice.reference_points import stays_above

        settings = situation.settings
        name, _ = situation.standing.level_names
        level: float | Array = situation.standing.precautionary
        if settings.level:
            name = settings.level if settings.level in situation.levels else settings.level.lower()
            check_names("level", [name], situation.levels, "level")
            level = situation.levels[name]
        return Objective(
            target=_STAY_ABOVE,
            years=self.years(settings),
            probability=self.probability(settings),
            condition=f"stays above {level_name(name, situation.standing)}",
            meets=partial(stays_above, level=level),
            level=name,
        )


def share_of_reference(level: str) -> float | None:
    """Return the share that a level such as 80% or 0.8 stands for, or None if it is a name or a number of animals."""
    found = re.fullmatch(r"(\d*[.,]?\d+)\s*(%?)", level)
    if found is None:
        return None
    number = float(found[1].replace(",", "."))
    if found[2]:
        return number / 100
    return number if 0 < number < 1 else None


def level_name(level: str, standing: Standing) -> str:
    """Return a level in words. One of a stock's own, such as mnpl, is an abbreviation."""
    if share_of_reference(level) is not None:
        return f"{level} of its reference abundance"
    if level.replace(".", "", 1).isdecimal():
        return f"{float(level):,.10g} animals"
    if level not in _LEVEL_NAMES:
        return level.upper()
    # These levels are shares of one number, and the standing's largest abundance may be another.
    has_another_largest = standing.kind == "n_max" and "n70" not in standing.level_names
    largest = "the highest yearly estimate" if has_another_largest else "the largest abundance"
    return _LEVEL_NAMES[level].format(largest=largest)
