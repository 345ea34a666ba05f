"""Futures of a fitted stock. Every take meets the same ones, so that takes can be compared."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from marmam.core._advice.reference_points import largest_take
from marmam.core._advice.rules import Objective, objective
from marmam.core._advice.zones import Standing, levels_of, standing
from marmam.core._contract import Array, Context, Future, Plan, Population

type Hunt = Mapping[str, Any]

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Outcome:
    """`abundance` is (replicate, year). `taken` and `killed` are yearly means, and `state` is where the stock ended.

    `unfilled` is the share of futures with a year in which the take could not be filled.
    """

    years: Any
    abundance: Array
    taken: float
    killed: float
    unfilled: float
    state: Any


class Forecast:
    """A stock's futures under one projection's settings and seed."""

    def __init__(self, context: Context[Any], population: Population) -> None:
        self.context, self.population, self.settings = context, population, context.settings
        self.draws = self._shuffle()[0]
        self._last: tuple[Any, Future] | None = None

    @cached_property
    def standing(self) -> Standing:
        usual = None if self.settings.rule == "dfo-2025" else self.population.reference
        return standing(self.population, self.settings.reference or usual)

    @cached_property
    def objective(self) -> Objective:
        return objective(self.settings, self.population, self.standing, self.draws)

    @cached_property
    def quota_step(self) -> float:
        size = max(levels_of(self.population)["n_max"], 1)
        return float(self.settings.quota_step or 10.0 ** max(0, np.floor(np.log10(size)) - 3))

    def changed(self, **settings: Any) -> Self:
        """Return the same forecast with other settings, and none of the projection's tables."""
        context = replace(self.context, settings=self.settings.model_copy(update=settings), tables={}, warnings=[])
        return type(self)(context, self.population)

    def years(self, count: int) -> Any:
        """Return the calendar years of `count` years of take, after any whose take is on record."""
        return self.population.years[-1] + 1 + np.arange(self.population.known_years + count)

    def future(self, count: int, hunt: Hunt, *, all_removals: bool = False) -> Future:
        if self._last is None or self._last[0] != (count, hunt, all_removals):
            assert self.population.future
            draws, rng = self._shuffle()
            plan = Plan(
                context=self.context,
                draws=draws,
                years=self.years(count),
                rng=rng,
                hunt=hunt,
                all_removals=all_removals,
            )
            self._last = (count, hunt, all_removals), self.population.future(plan)
        return self._last[1]

    def simulate(self, quotas: Any, hunt: Hunt) -> Outcome:
        """Take each of the landed `quotas` in turn, one a year."""
        (state, move, _), known = self.future(len(quotas), hunt), self.population.known_years
        path, taken, killed, unfilled = [], [], [], np.zeros(self.draws.size, bool)
        for t, quota in enumerate(np.pad(np.asarray(quotas, float), (known, 0))):
            step = move(state, np.full(self.draws.size, quota), t)
            state = step.state
            path.append(step.abundance)
            if t >= known:
                taken.append(np.mean(step.taken))
                killed.append(taken[-1] if step.killed is None else np.mean(step.killed))
                unfilled |= step.taken < quota * (1 - _ROUNDING) if step.unfilled is None else step.unfilled
        landed, dead, short = (float(np.mean(each)) for each in (taken, killed, unfilled))
        return Outcome(self.years(len(quotas)), np.array(path).T, landed, dead, short, state)

    def chance(self, quota: float, hunt: Hunt) -> float:
        """Return the chance that a constant quota meets the rule's condition."""
        return self.objective.chance(self.simulate(np.full(self.objective.years, quota), hunt).abundance)

    def largest_quota(self, hunt: Hunt) -> float | None:
        """Return the largest constant quota that the rule allows, or None if not even 0 meets it."""
        if self.objective.closed:
            return 0.0
        ceiling = levels_of(self.population)["n_max"]
        return largest_take(
            lambda quota: self.chance(quota, hunt) >= self.objective.probability, ceiling, self.quota_step
        )

    def _shuffle(self) -> tuple[Any, np.random.Generator]:
        """Use every draw equally often."""
        rng, count = self.context.rng("future"), len(self.population.abundance)
        replicates = self.settings.replicates
        return (np.arange(count) if replicates is None else np.resize(rng.permutation(count), replicates)), rng
