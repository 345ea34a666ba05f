"""The harvest rules that the setting `rule` can name, each in a file of its own.

`marmam summary` reads their sentences, and must start quickly. So these files import numpy only inside their functions.
"""

from marmam.core._advice.reason import StoredKeys
from marmam.core._advice.rules.dfo_2025 import Dfo2025
from marmam.core._advice.rules.equilibrium import Equilibrium
from marmam.core._advice.rules.increase import Increase
from marmam.core._advice.rules.own import OwnRule
from marmam.core._advice.rules.pbr import PbrRule
from marmam.core._advice.rules.rule import Rule
from marmam.core._advice.rules.stay_above import StayAbove
from marmam.core._basics import InputError, suggest

RULES: tuple[Rule, ...] = (
    StayAbove(),
    Dfo2025(),
    Increase(),
    Equilibrium(),
    PbrRule(),
)
RULES_BY_NAME = {rule.name: rule for rule in RULES}
_AIMS = [*(aim for rule in RULES for aim in rule.aims), *OwnRule.aims]
AIMS_BY_KIND = StoredKeys({aim.kind: aim for aim in _AIMS})


def rule_named(name: str) -> Rule:
    """Return a rule, or refuse a name that a plugin's settings allow but that the host has no rule for."""
    if name not in RULES_BY_NAME:
        raise InputError(
            f"Setting 'rule': marmam has no rule named '{name}', although this model's settings allow it. "
            f"{suggest(str(name), RULES_BY_NAME)}"
        )
    return RULES_BY_NAME[name]
