"""Futures of a fitted stock. Every take meets the same ones, so that takes can be compared."""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from marmam.core._advice.population_faults import checked_step
from marmam.core._advice.reference_points import largest_take
from marmam.core._advice.rules import Objective, OwnRule, objective
from marmam.core._advice.standing import Standing, levels_of
from marmam.core._advice.stock_review import StockReview, Terms, review_stock
from marmam.core._basics import MarmamError
from marmam.core._contract import Array, Context, Future, Plan, Population, Step

type Hunt = Mapping[str, Any]

_ROUNDING = 1e-6
_PROBE_REPLICATES = 100
_PROBE_YEARS = (1, 2, 20)
NOT_REPEATABLE = (
    "This model's future does not repeat, so each quota meets other random numbers and the largest is unreliable. Its "
    "move must draw no random numbers, and keep all that changes in its state."
)


@dataclass(frozen=True)
class Outcome:
    """`abundance` is (replicate, year). `taken` and `killed` are yearly means, and `state` is where the stock ended.

    `unfilled` is the share of futures with a year in which the take could not be filled. `affected` is abundance in the
    years that the take can change, one for each year of take. A rule is judged on those.
    """

    years: Any
    abundance: Array
    taken: float
    killed: float
    unfilled: float
    state: Any
    affected: Array


def follow(future: Future, quotas: Array, years: Any, replicates: int, delay: int) -> Outcome:
    """Take each of the `quotas` in the last of the `years`, and go on for `delay` more to see what the last one did."""
    known = len(years) - len(quotas)
    state = copy.deepcopy(future.state)  # a plugin's move may change its state in place
    path = []
    taken = []
    killed = []
    unfilled = np.zeros(replicates, bool)
    for t, quota in enumerate(np.pad(quotas, (known, 0))):
        step = future.move(state, np.full(replicates, quota), t)
        state = step.state
        path.append(step.abundance)
        if t >= known:
            taken.append(np.mean(step.taken))
            killed.append(np.mean(step.taken if step.killed is None else step.killed))
            unfilled |= step.taken < quota * (1 - _ROUNDING) if step.unfilled is None else step.unfilled
    final_state = copy.deepcopy(state) if delay else state
    for t in range(len(years), len(years) + delay):
        step = future.move(state, np.zeros(replicates), t)
        state = step.state
        path.append(step.abundance)
    abundance = np.array(path).T
    return Outcome(
        years=years,
        abundance=abundance[:, : len(years)],
        taken=float(np.mean(taken)),
        killed=float(np.mean(killed)),
        unfilled=float(np.mean(unfilled)),
        state=final_state,
        affected=abundance[:, known + delay :],
    )


class Forecast:
    """A stock's futures under one projection's settings and seed. `Dynamics.more` is handed one.

    Args:
        context: The projection's context.
        population: The fitted stock.
        review: Its checks and standing, which the host supplies.
        own_rule: The limit that a user's own rule has set, which the host supplies.
    """

    def __init__(
        self,
        context: Context[Any],
        population: Population,
        review: StockReview | None = None,
        own_rule: OwnRule | None = None,
    ) -> None:
        self.context = context
        self.population = population
        self.settings = context.settings
        self.own_rule = own_rule
        self.draws, _ = self._shuffle()
        self._review = review
        self._last_request: tuple[int, Hunt, bool] | None = None
        self._last_future: Future | None = None

    @cached_property
    def review(self) -> StockReview:
        """The stock's checks, standing and PBR. The host supplies the run's own."""
        settings = self.settings
        terms = Terms(advice_year=settings.advice_year, min_surveys=settings.min_surveys, reference=settings.reference)
        return self._review or review_stock(self.population, terms)

    @property
    def standing(self) -> Standing:
        """The stock's reference abundance, its two levels and its zone."""
        return self.review.standing

    @cached_property
    def levels(self) -> dict[str, Any]:
        """The levels that a rule may name: the standing's two and the stock's own, each for every replicate."""
        standing = self.standing
        levels = {"precautionary": standing.precautionary, "limit": standing.limit, **levels_of(self.population)}
        named = self.settings.level
        if named is not None and re.fullmatch(r"\d+(\.\d+)?", named):  # a number of animals
            levels[named] = float(named)
        return {name: np.asarray(level)[self.draws] if np.size(level) > 1 else level for name, level in levels.items()}

    @cached_property
    def objective(self) -> Objective:
        """The condition that the rule sets a quota."""
        pbr = self.review.pbr
        return objective(
            self.settings,
            self.standing.of_replicates(self.draws),
            self.levels,
            pbr=None if pbr is None else pbr.animals,
            own_rule=self.own_rule,
            years_gone=max(self.review.advice_year - self.first_year, 0),
        )

    @property
    def first_year(self) -> int:
        """The first year whose take is not on record."""
        return int(self.population.years[-1]) + 1 + self.population.known_years

    @cached_property
    def quota_step(self) -> float:
        """The largest quota is a multiple of this."""
        size = max(np.median(levels_of(self.population)["n_max"]), 1)
        return float(self.settings.quota_step or 10.0 ** max(0, np.floor(np.log10(size)) - 3))

    @cached_property
    def delay(self) -> int:
        """The years before a take shows in abundance, which is 1 for a stock that is counted before its hunt.

        It is found by trying a take, since a plugin that had to declare it could be wrong.
        """
        if not self.population.can_be_hunted:
            return 0
        if not self._repeats():
            self.context.warn(NOT_REPEATABLE)
        probe = self.changed(replicates=_PROBE_REPLICATES, keep_tables=True)
        take = max(0.1 * float(np.median(self.population.abundance[:, -1])), 1)
        for count in _PROBE_YEARS:
            future = probe.future(count, self.settings.hunts()[0])
            unhunted, hunted = (
                follow(future, np.full(count, quota), probe.years(count), _PROBE_REPLICATES, 0).affected
                for quota in (0.0, take)
            )
            changed = (hunted != unhunted).any(axis=0)
            if changed.any() or not unhunted.any():
                return int(changed.argmax())
        raise MarmamError("This model's future is the same with a take as without. Its move must subtract the take.")

    def _repeats(self) -> bool:
        """Say whether one take, tried twice, meets the same future. If not, takes cannot be compared."""
        probe = self.changed(replicates=_PROBE_REPLICATES, keep_tables=True)
        future = probe.future(1, self.settings.hunts()[0])
        first, second = (follow(future, np.zeros(1), probe.years(1), _PROBE_REPLICATES, 0).abundance for _ in range(2))
        return np.array_equal(first, second)

    def changed(self, *, keep_tables: bool = False, **settings: Any) -> Self:
        """Return the same forecast with other `settings`, and none of the projection's tables unless `keep_tables`."""
        context = replace(
            self.context,
            settings=self.settings.model_copy(update=settings),
            tables=self.context.tables if keep_tables else {},
            warnings=[],
        )
        same_terms = not {"reference", "advice_year", "min_surveys"} & set(settings)
        return type(self)(context, self.population, self._review if same_terms else None, self.own_rule)

    def years(self, count: int) -> Any:
        """Return the calendar years of `count` years of take, after any whose take is on record."""
        return self.population.years[-1] + 1 + np.arange(self.population.known_years + count)

    def future(self, count: int, hunt: Hunt, *, all_removals: bool = False) -> Future:
        """Return the future for `count` years of one kind of `hunt`. Its takes are landed, unless `all_removals`."""
        request = (count, hunt, all_removals)
        if self._last_future is None or request != self._last_request:  # a search asks for the same one many times
            self._last_future = self._new_future(count, hunt, all_removals)
            self._last_request = request
        return self._last_future

    def _new_future(self, count: int, hunt: Hunt, all_removals: bool) -> Future:
        assert self.population.future
        draws, rng = self._shuffle()
        years = self.years(count)
        plan = Plan(context=self.context, draws=draws, years=years, rng=rng, hunt=hunt, all_removals=all_removals)
        own = self.population.future(plan)
        if not isinstance(own, Future):
            raise MarmamError(f"Population.future must return a Future, not {type(own).__name__}.")

        def move(state: Any, take: Array, t: int) -> Step:
            return checked_step(own.move(state, take, t), draws.size)

        return own._replace(move=move)

    def simulate(self, quotas: Any, hunt: Hunt, *, all_removals: bool = False) -> Outcome:
        """Return the outcome of taking each of the `quotas` in turn, one a year, by one kind of `hunt`.

        The quotas are landed animals, unless they are `all_removals`.
        """
        future = self.future(len(quotas) + self.delay, hunt, all_removals=all_removals)
        return follow(future, np.asarray(quotas, float), self.years(len(quotas)), self.draws.size, self.delay)

    def chance(self, quota: float, hunt: Hunt) -> float:
        """Return the chance that a constant `quota`, for one kind of `hunt`, meets the rule's condition."""
        return self.objective.chance(self.simulate(np.full(self.objective.years, quota), hunt).affected)

    def largest_quota(self, hunt: Hunt) -> float | None:
        """Return the largest constant quota that the rule allows a `hunt`, or None if not even 0 meets it."""
        aim = self.objective
        if aim.closed:
            return 0.0
        if aim.most_removals is None:
            ceiling = float(np.median(levels_of(self.population)["n_max"]))
            return largest_take(lambda quota: self.chance(quota, hunt) >= aim.probability, ceiling, self.quota_step)
        most = aim.most_removals

        def is_within_the_limit(quota: float) -> bool:
            outcome = self.simulate(np.full(aim.years, quota), hunt)
            # A quota that empties the stock kills few on average, so it is counted as if it were always filled.
            unfilled = quota / outcome.taken if outcome.taken else 1
            return outcome.killed * max(unfilled, 1) <= most * (1 + _ROUNDING)

        return largest_take(is_within_the_limit, most, self.quota_step)

    def _shuffle(self) -> tuple[Any, np.random.Generator]:
        """Use every draw equally often."""
        rng = self.context.rng("future")
        count = len(self.population.abundance)
        if self.settings.replicates is None:
            return np.arange(count), rng
        return np.resize(rng.permutation(count), self.settings.replicates), rng
