"""Harvest rules: each turns the settings and the stock's standing into a condition that a quota must meet."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marmam.core._advice.reference_points import probability_above
from marmam.core._advice.standing import Standing
from marmam.core._basics import InputError, check_names, format_animals
from marmam.core._contract import Array, RuleSettings

RECOVERY_GENERATIONS = 1.5
USUAL_YEARS = 20
_USUAL_PROBABILITY = 0.8
_LEVEL_NAMES = {
    "precautionary": "the precautionary level",
    "limit": "the limit",
    "current": "today's abundance",
    "n_max": "the largest abundance",
    "n70": "N70 (70% of the largest abundance)",
    "n50": "N50 (50% of the largest abundance)",
    "n30": "N30 (30% of the largest abundance)",
}


@dataclass(frozen=True)
class OwnRule:
    """A user's function, by the limit on all removals that it sets from today's surveys."""

    name: str
    most_removals: float


@dataclass(frozen=True)
class Objective:
    """`chance` takes futures of (replicate, year), and must reach `probability`. `closed` forbids any take.

    `kind` names the condition, and `condition` says it in words that follow "the stock". A rule that sets
    `most_removals` is bound by that alone, and its condition serves only to show the risks.
    """

    kind: str
    years: int
    probability: float
    condition: str
    chance: Callable[[Array], float]
    level: str | None = None
    closed: bool = False
    most_removals: float | None = None

    def aim(self, last_year: int) -> str:
        """Return the heading of the rule's answer."""
        if self.closed:
            return "No take is allowed in the critical zone"
        if self.most_removals is not None:
            whose = "PBR" if self.kind == "pbr" else "the rule's limit"
            return f"Largest quota with which all removals are within {whose}, {format_animals(self.most_removals)}"
        return (
            f"Largest quota with which the stock {self.condition}, to {last_year}, with probability "
            f"{self.probability:g}"
        )


def level_name(level: str) -> str:
    return _LEVEL_NAMES.get(level, level.upper())


def objective(
    settings: RuleSettings,
    standing: Standing,
    levels: Mapping[str, Any],
    *,
    pbr: float | None = None,
    own_rule: OwnRule | None = None,
    years_gone: int = 0,
) -> Objective:
    """`standing` and `levels` are by replicate. `years_gone` are those of the future that precede the advice."""
    if own_rule:
        found = replace(_stay_above(settings, standing, levels), kind="own", most_removals=own_rule.most_removals)
    elif settings.rule == "pbr":
        if pbr is None:
            raise InputError("This model gives no PBR, so the rule pbr cannot be used. Choose another rule.")
        found = replace(_stay_above(settings, standing, levels), kind="pbr", most_removals=pbr)
    elif settings.rule == "dfo-2025":
        found = _by_zone(settings, standing)
    elif settings.rule == "increase":
        found = _increase(settings, standing)
    elif settings.rule == "equilibrium":
        found = _equilibrium(settings, standing)
    else:
        found = _stay_above(settings, standing, levels)
    if settings.years is None and years_gone >= found.years:
        found = replace(found, years=years_gone + found.years)
    if settings.schedule and len(settings.schedule) > found.years:
        raise InputError(f"schedule has {len(settings.schedule)} quotas, but years is {found.years}.")
    return found


def _stay_above(settings: RuleSettings, standing: Standing, levels: Mapping[str, Any]) -> Objective:
    name = standing.level_names[0]
    level = standing.precautionary
    if settings.level:
        name = settings.level if settings.level in levels else settings.level.lower()
        check_names("level", [name], levels, "level")
        level = levels[name]
    return Objective(
        "stay-above",
        settings.years or USUAL_YEARS,
        settings.probability or _USUAL_PROBABILITY,
        f"stays above {level_name(name)}",
        partial(probability_above, level=level),
        name,
    )


def _by_zone(settings: RuleSettings, standing: Standing) -> Objective:
    zone = standing.measured_zone
    level = standing.precautionary
    probability = settings.probability or _USUAL_PROBABILITY
    closed = zone == "critical" and settings.critical_zone == "no-take"
    if zone == "healthy" or closed:
        return Objective(
            "closed" if closed else "healthy",
            settings.years or 15,
            probability,
            "stays above the precautionary level",
            partial(probability_above, level=level),
            closed=closed,
        )
    if settings.years is None and settings.generation_time is None:
        raise InputError(
            f"In the {zone} zone, dfo-2025 gives the stock 1.5 generations to recover. Give its generation time in "
            "years, as --set generation_time=15."
        )
    years = settings.years or math.ceil(RECOVERY_GENERATIONS * (settings.generation_time or 0))

    def chance(paths: Array) -> float:
        return float(np.mean((paths[:, -1] if settings.recovery == "at-end" else paths.max(axis=1)) > level))

    verb = "ends" if settings.recovery == "at-end" else "rises"
    return Objective("recover", years, probability, f"{verb} above the precautionary level", chance)


def _increase(settings: RuleSettings, standing: Standing) -> Objective:
    def chance(paths: Array) -> float:
        return float(np.mean(paths[:, -1] > standing.today))

    return Objective("increase", settings.years or 5, settings.probability or 0.7, "ends larger than today", chance)


def _equilibrium(settings: RuleSettings, standing: Standing) -> Objective:
    def chance(paths: Array) -> float:
        return float(np.mean(paths[:, -1] >= np.median(standing.today)))

    return Objective("equilibrium", settings.years or 15, 0.5, "ends at or above today's median", chance)
