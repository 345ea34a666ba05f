"""Futures of a fitted stock. Every take meets the same ones, so that takes can be compared."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from marmam.core._advice.futures.outcome import Outcome, follow
from marmam.core._advice.futures.quota_search import QuotaSearch
from marmam.core._advice.population_faults import checked_step
from marmam.core._advice.rules import rule_named
from marmam.core._advice.rules.own import OwnRule
from marmam.core._advice.rules.rule import Objective, Rule, Situation
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.rules.stay_above import StayAbove, share_of_reference
from marmam.core._advice.standing.levels import Standing, largest_abundance, levels_of
from marmam.core._advice.stock_review import StockReview, review_stock
from marmam.core._basics import InputError, MarmamError
from marmam.core._contract import Array, Context, Future, IntArray, Plan, Population, Step
from marmam.core._runs import AdviceSettings

type Hunt = Mapping[str, Any]

_PROBE_REPLICATES = 100
_PROBE_YEARS = (1, 2, 20)
_PROBE_SHARE = 0.1  # of the stock, as a take that must show
HOW_TO_REPEAT = "Its move must draw no random numbers, and keep all that changes in its state."
NOT_REPEATABLE = (
    "This model's future does not repeat, so each quota meets other random numbers and the largest is unreliable. "
    f"{HOW_TO_REPEAT}"
)


class _Request(NamedTuple):
    """What tells one of a forecast's futures from another."""

    years_of_take: int
    hunt: Hunt
    all_removals: bool


class Forecast[S: RuleSettings]:
    """A stock's futures under one projection's settings and seed. `Dynamics.more` is handed one.

    Args:
        context: The projection's context.
        population: The fitted stock.
        review: Its checks and standing, which the host supplies.
        own_rule: The limit that a user's own rule has set, which the host supplies.
    """

    def __init__(
        self,
        context: Context[S],
        population: Population,
        review: StockReview | None = None,
        own_rule: OwnRule | None = None,
    ) -> None:
        self.context = context
        self.population = population
        self.settings = context.settings
        self.own_rule = own_rule
        self.draws = self._choose_draws(context.rng("future"))
        self._review = review
        self._last_request: _Request | None = None
        self._last_future: Future | None = None

    @cached_property
    def review(self) -> StockReview:
        """The stock's checks, standing and PBR. The host supplies the run's own."""
        if self._review is not None:
            return self._review
        advice_settings = AdviceSettings(
            advice_year=self.settings.advice_year,
            min_surveys=self.settings.min_surveys,
            reference=self.settings.reference,
        )
        return review_stock(self.population, advice_settings)

    @property
    def standing(self) -> Standing:
        """The stock's reference abundance, its two levels and its zone."""
        return self.review.standing

    @cached_property
    def levels(self) -> dict[str, float | Array]:
        """The levels that a rule may name: the standing's two and the stock's own, each for every replicate."""
        levels: dict[str, float | Array] = {"precautionary": self.standing.precautionary, "limit": self.standing.limit}
        levels |= levels_of(self.population)
        named = self.settings.level
        if named is not None and (share := share_of_reference(named)) is not None:
            levels[named] = share * self.standing.reference
        elif named is not None and re.fullmatch(r"\d+(\.\d+)?", named):  # a number of animals
            levels[named] = float(named)
        for name, level in levels.items():
            if np.size(level) > 1:
                levels[name] = np.asarray(level)[self.draws]
        return levels

    @cached_property
    def rule(self) -> Rule:
        """The user's own rule, or else the one that the settings name. With neither, stay-above shows the risks."""
        if self.own_rule is not None:
            return self.own_rule
        if self.settings.rule is None:
            return StayAbove()
        return rule_named(self.settings.rule)

    @cached_property
    def situation(self) -> Situation:
        """What the rule is given."""
        pbr = self.review.pbr
        return Situation(
            settings=self.settings,
            standing=self.standing.of_replicates(self.draws),
            levels=self.levels,
            pbr=None if pbr is None else pbr.animals,
        )

    @cached_property
    def objective(self) -> Objective:
        """The condition that the rule sets a quota."""
        objective = self.rule.objective(self.situation)
        if objective.target not in self.rule.aims:
            raise ValueError(f"The rule {self.rule.name} must list '{objective.kind}' among its aims.")
        years_before_the_advice = self.review.advice_year - self.first_year
        if self.settings.years is None and years_before_the_advice >= objective.years:
            objective = replace(objective, years=years_before_the_advice + objective.years)
        schedule = self.settings.schedule
        if schedule and len(schedule) > objective.years:
            raise InputError(f"schedule has {len(schedule)} quotas, but years is {objective.years}.")
        return objective

    @property
    def first_year(self) -> int:
        """The first year whose take is not on record."""
        return int(self.population.years[-1]) + 1 + self.population.known_years

    @cached_property
    def quota_step(self) -> float:
        """The largest quota is a multiple of this. By default it is a power of ten, near a thousandth of the stock."""
        if self.settings.quota_step is not None:
            return float(self.settings.quota_step)
        size = max(largest_abundance(self.population), 1)
        power_of_ten = max(np.floor(np.log10(size)) - 3, 0)
        return float(10.0**power_of_ten)

    @cached_property
    def delay(self) -> int:
        """The years before a take shows in abundance, which is 1 for a stock that is counted before its hunt.

        It is found by trying a take, since a plugin that had to declare it could be wrong.
        """
        if not self.population.can_be_hunted:
            return 0
        probe = self.changed(replicates=_PROBE_REPLICATES, keep_tables=True)
        if not np.array_equal(_tried(probe, 0.0, 1).abundance, _tried(probe, 0.0, 1).abundance):
            self.context.warn(NOT_REPEATABLE)
        take = max(_PROBE_SHARE * float(np.median(self.population.abundance[:, -1])), 1)
        for years in _PROBE_YEARS:
            unhunted = _tried(probe, 0.0, years).affected
            hunted = _tried(probe, take, years).affected
            differs = (hunted != unhunted).any(axis=0)
            is_extinct = not unhunted.any()
            if differs.any() or is_extinct:
                return int(differs.argmax())
        raise MarmamError("This model's future is the same with a take as without. Its move must subtract the take.")

    def changed(self, *, keep_tables: bool = False, **settings: object) -> Self:
        """Return the same forecast with other `settings`, and none of the projection's tables unless `keep_tables`."""
        context = replace(self.context, settings=self.settings.model_copy(update=settings), warnings=[])
        if not keep_tables:
            context.tables = {}
        review = self._review
        if any(field.name in settings for field in fields(AdviceSettings)):
            review = None
        return type(self)(context, self.population, review, self.own_rule)

    def years(self, count: int) -> IntArray:
        """Return the calendar years of `count` years of take, after any whose take is on record."""
        years: IntArray = self.population.years[-1] + 1 + np.arange(self.population.known_years + count)
        return years

    def future(self, count: int, hunt: Hunt, *, all_removals: bool = False) -> Future:
        """Return the future for `count` years of one kind of `hunt`. Its takes are landed, unless `all_removals`."""
        request = _Request(count, hunt, all_removals)
        if self._last_future is None or request != self._last_request:  # a search asks for the same one many times
            self._last_future = self._new_future(request)
            self._last_request = request
        return self._last_future

    def _new_future(self, request: _Request) -> Future:
        assert self.population.future
        rng = self.context.rng("future")
        draws = self._choose_draws(rng)
        plan = Plan(
            context=self.context,
            draws=draws,
            years=self.years(request.years_of_take),
            rng=rng,
            hunt=request.hunt,
            all_removals=request.all_removals,
        )
        own = self.population.future(plan)
        if not isinstance(own, Future):
            raise MarmamError(f"Population.future must return a Future, not {type(own).__name__}.")

        def move(state: object, take: Array, t: int) -> Step:
            return checked_step(own.move(state, take, t), draws.size)

        return own._replace(move=move)

    def simulate(self, quotas: ArrayLike, hunt: Hunt, *, all_removals: bool = False) -> Outcome:
        """Return the outcome of taking each of the `quotas` in turn, one a year, by one kind of `hunt`.

        The quotas are landed animals, unless they are `all_removals`.
        """
        takes = np.asarray(quotas, float)
        future = self.future(len(takes) + self.delay, hunt, all_removals=all_removals)
        return follow(future, takes, self.years(len(takes)), self.draws.size, self.delay)

    def chance(self, quota: float, hunt: Hunt) -> float:
        """Return the chance that a constant `quota`, for one kind of `hunt`, meets the rule's condition."""
        return search_of(self, hunt).chance(quota)

    def largest_quota(self, hunt: Hunt) -> float | None:
        """Return the largest constant quota that the rule allows a `hunt`, or None if not even 0 meets it."""
        return search_of(self, hunt).largest()

    def _choose_draws(self, rng: np.random.Generator) -> IntArray:
        """Return the number of the draw that each replicate follows. Every draw is used equally often."""
        count = len(self.population.abundance)
        if self.settings.replicates is None:
            return np.arange(count)
        return np.resize(rng.permutation(count), self.settings.replicates)


def search_of[S: RuleSettings](forecast: Forecast[S], hunt: Hunt) -> QuotaSearch:
    """Return a search among the constant quotas of one kind of `hunt`."""
    objective = forecast.objective

    def outcome_of(quota: float) -> Outcome:
        return forecast.simulate(np.full(objective.years, quota), hunt)

    return QuotaSearch(objective, outcome_of, largest_abundance(forecast.population), forecast.quota_step)


def _tried[S: RuleSettings](probe: Forecast[S], take: float, years: int) -> Outcome:
    """Follow a constant take for some `years`, with no allowance for the delay that this is meant to find."""
    future = probe.future(years, probe.settings.hunts()[0])
    return follow(future, np.full(years, take), probe.years(years), probe.draws.size, delay=0)
