"""Harvest rules: each turns the settings and the stock's standing into a condition that a quota must meet."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from marmam.core._advice.reference_points import probability_above
from marmam.core._advice.zones import Standing, levels_of
from marmam.core._basics import InputError, check_names
from marmam.core._contract import Array, Population, RuleSettings

_RECOVERY_GENERATIONS = 1.5
_LEVEL_NAMES = {"current": "today's abundance", "n_max": "the largest abundance"}


@dataclass(frozen=True)
class Objective:
    """`chance` takes futures of (replicate, year), and must reach `probability`. `closed` forbids any take.

    `kind` names the condition, and `condition` says it in words that follow "the stock".
    """

    kind: str
    years: int
    probability: float
    condition: str
    chance: Callable[[Array], float]
    level: str | None = None
    closed: bool = False


def level_name(level: str) -> str:
    return _LEVEL_NAMES.get(level, level.upper())


def of_replicates(level: Any, draws: Any) -> Any:
    return level[draws] if np.ndim(level) else level


def objective(settings: RuleSettings, population: Population, standing: Standing, draws: Any) -> Objective:
    rule = {"dfo-2025": _by_zone, "increase": _increase, "equilibrium": _equilibrium}.get(settings.rule or "")
    found = rule(settings, standing, draws) if rule else _stay_above(settings, population, draws)
    if settings.schedule and len(settings.schedule) > found.years:
        raise InputError(f"schedule has {len(settings.schedule)} quotas, but years is {found.years}.")
    return found


def _stay_above(settings: RuleSettings, population: Population, draws: Any) -> Objective:
    levels = levels_of(population)
    name = (settings.level or (population.own_levels or ["n70"])[0]).lower()
    check_names("level", [name], levels, "level")
    level = of_replicates(levels[name], draws)
    return Objective(
        "stay-above",
        settings.years or 20,
        settings.probability or 0.8,
        f"stays above {level_name(name)}",
        lambda paths: probability_above(paths, level),
        name,
    )


def _by_zone(settings: RuleSettings, standing: Standing, draws: Any) -> Objective:
    level, probability = standing.precautionary[draws], settings.probability or 0.8
    closed = standing.zone == "critical" and settings.critical_zone == "no-take"
    if standing.zone == "healthy" or closed:
        kind, words = "closed" if closed else "healthy", "stays above the precautionary level"
        years = settings.years or 15
        return Objective(kind, years, probability, words, lambda paths: probability_above(paths, level), closed=closed)
    if settings.years is None and settings.generation_time is None:
        raise InputError(
            f"The stock is in the {standing.zone} zone, where dfo-2025 gives it 1.5 generations to recover. Give its "
            "generation time in years, as --set generation_time=15."
        )
    years = settings.years or math.ceil(_RECOVERY_GENERATIONS * (settings.generation_time or 0))

    def chance(paths: Array) -> float:
        return float(np.mean((paths[:, -1] if settings.recovery == "at-end" else paths.max(axis=1)) > level))

    verb = "ends" if settings.recovery == "at-end" else "rises"
    return Objective("recover", years, probability, f"{verb} above the precautionary level", chance)


def _increase(settings: RuleSettings, standing: Standing, draws: Any) -> Objective:
    def chance(paths: Array) -> float:
        return float(np.mean(paths[:, -1] > standing.today[draws]))

    return Objective("increase", settings.years or 5, settings.probability or 0.7, "ends larger than today", chance)


def _equilibrium(settings: RuleSettings, standing: Standing, draws: Any) -> Objective:
    def chance(paths: Array) -> float:
        return float(np.mean(paths[:, -1] >= np.median(standing.today[draws])))

    return Objective("equilibrium", settings.years or 15, 0.5, "ends at or above today's median", chance)
