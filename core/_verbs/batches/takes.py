"""The takes that a fit advises, and whether two fits' takes can be told apart."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from marmam.core._runs import POSTERIOR, AdvisedTake, StockAdvice, StoredRun

_STANDARD_ERRORS = 2
_WIDTH_IN_SDS = 2 * 1.96  # of a 95% interval
_ERROR_OF_N_MIN = 1.43  # that of the 20th percentile of a normal sample, as a multiple of that of its mean
_ROUNDING = 1e-6


class Terms(NamedTuple):
    """The question that a take answers. Takes may be set side by side only if these are the same."""

    region: str
    hunt: tuple[tuple[str, Any], ...]
    advice_year: int
    rule: str | None
    counts: str


@dataclass(frozen=True, kw_only=True)
class FitTake:
    """One fit's advice for one region and one kind of hunt.

    Attributes:
        region: The region, or '' for a model of one stock.
        advice_year: The first year that the take is for.
        advised: The take, with the rule's quota if there is one.
        stock: The rest of the advice. A model that has only one estimate of each stock gives none.
        mc_error: The take's Monte Carlo error, as far as it is known.
        step: The least by which the take can move, since a quota is rounded down.
    """

    region: str
    advice_year: int
    advised: AdvisedTake
    stock: StockAdvice | None = None
    mc_error: float = 0.0
    step: float = 0.0

    @property
    def take(self) -> float | None:
        return self.advised.take

    @property
    def hunt(self) -> Mapping[str, Any]:
        return {} if self.advised.quota is None else self.advised.quota.hunt

    @property
    def hunt_name(self) -> str:
        return "" if self.advised.quota is None else self.advised.quota.name

    @property
    def is_above_its_quota(self) -> bool:
        """Whether the take is more than the rule's quota, as one that starts from a floor may be."""
        return self.advised.quota is not None and (self.take or 0) > self.advised.quota.allowed

    @property
    def terms(self) -> Terms:
        rule = None if self.stock is None else self.stock.rule
        return Terms(
            region=self.region,
            hunt=tuple(self.hunt.items()),
            advice_year=self.advice_year,
            rule=None if rule is None else rule.name,
            counts="all removals" if rule is None else rule.counts,
        )

    def is_like(self, other: "FitTake") -> bool:
        """Say whether an `other` take answers the same question. A rule may have another aim in another zone."""
        if self.terms != other.terms:
            return False
        own_kind, own_demands = _aim_of(self.stock)
        other_kind, other_demands = _aim_of(other.stock)
        return own_kind != other_kind or own_demands == other_demands

    def differs_from(self, other: "FitTake") -> bool:
        """Say whether an `other` take is further from this one than Monte Carlo error would put it."""
        if self.take is None or other.take is None:
            return self.take != other.take
        by_chance = _STANDARD_ERRORS * math.hypot(self.mc_error, other.mc_error) + max(self.step, other.step)
        return abs(self.take - other.take) > by_chance + _ROUNDING * self.take


def _aim_of(stock: StockAdvice | None) -> tuple[str, tuple[object, ...]]:
    """Return the kind of a rule's aim, and what it demands: a probability, and a level under its usual name."""
    if stock is None or stock.rule is None:
        return "", ()
    rule = stock.rule
    usual_names: dict[str | None, str] = dict(zip(stock.level_names, ("precautionary", "limit"), strict=True))
    return rule.kind, (rule.probability, usual_names.get(rule.level, rule.level))


def takes_of(run: StoredRun) -> list[FitTake]:
    """Return a fit's advised take for each region and each kind of hunt, or none if its model advises none."""
    stocks = run.manifest.advice.stocks
    if not stocks:
        return _takes_in_its_table(run)
    takes = []
    for stock in stocks:
        error_of_pbr = _relative_error_of_n_min(run, stock)
        for advised in stock.takes:
            error, step = _error_and_step(run, advised, error_of_pbr)
            take = FitTake(
                region=stock.region,
                advice_year=stock.advice_year,
                advised=advised,
                stock=stock,
                mc_error=error,
                step=step,
            )
            takes.append(take)
    return takes


def _takes_in_its_table(run: StoredRun) -> list[FitTake]:
    """Return the takes of a model that works them out from one estimate of each stock, with no draws."""
    if "take_steps" not in run.table_names or "advised_take" not in run.table_names:
        return []
    table = run.table("advised_take")
    takes = []
    for row in table.reindex(columns=["stock", "take", "basis", "counts", "without_waivers"]).to_dict("records"):
        advised = AdvisedTake(
            take=None if pd.isna(row["take"]) else row["take"],
            basis=row["basis"],
            counts=row["counts"],
            reasons=(),
            without_waivers=None if pd.isna(row["without_waivers"]) else row["without_waivers"],
        )
        region = "" if pd.isna(row["stock"]) else str(row["stock"])
        takes.append(FitTake(region=region, advice_year=advice_year_of(run), advised=advised))
    return takes


def advice_year_of(run: StoredRun) -> int:
    """Return the year that a fit advises for, which by default is the one that it was made in."""
    record = run.manifest
    if record.advice.stocks:
        return record.advice.stocks[0].advice_year
    return int(record.settings.get("advice_year") or dt.datetime.fromisoformat(record.created).year)


def _error_and_step(run: StoredRun, advised: AdvisedTake, error_of_pbr: float) -> tuple[float, float]:
    """Return the error and the step of the figure that a take started from, scaled down as the take was."""
    take = advised.take or 0.0
    quota = advised.quota
    if quota is None or advised.basis == "pbr":
        return take * error_of_pbr, 0.0
    start = quota.allowed
    error = quota.mc_error or 0.0
    if quota.floor is not None:
        start = quota.floor.take
        error = quota.floor.mc_error
    share_kept = take / start if start else 0.0
    step = run.manifest.part("projection").settings.get("quota_step") or 0.0
    return share_kept * error, share_kept * step


def _relative_error_of_n_min(run: StoredRun, stock: StockAdvice) -> float:
    """Return about the Monte Carlo error of PBR, as a share of it, from the spread of abundance."""
    lower = stock.abundance.lower
    upper = stock.abundance.upper
    if not lower or not upper:
        return 0.0
    log_sd = math.log(upper / lower) / _WIDTH_IN_SDS
    return _ERROR_OF_N_MIN * log_sd / math.sqrt(_effective_draws(run))


def _effective_draws(run: StoredRun) -> float:
    """Return the fit's smallest effective sample size, or its number of draws if they are independent."""
    if run.verdict.ess_bulk:
        return run.verdict.ess_bulk
    if not run.has(POSTERIOR):
        return math.inf
    sizes = run.posterior()["posterior"].sizes
    return float(sizes["chain"] * sizes["draw"])


def is_on_a_boundary(run: StoredRun, stock: StockAdvice) -> bool:
    """Say whether a stock's zone is so little more likely than not that other random numbers could change it."""
    chance = stock.standing.probability
    error_of_a_half = 0.5 / math.sqrt(_effective_draws(run))
    return chance is not None and chance <= 0.5 + _STANDARD_ERRORS * error_of_a_half


def saw_later_surveys(run: StoredRun, end: object) -> bool:
    """Say whether a peel kept a survey after its last year, as it does if the survey is in no table that is peeled."""
    last_survey = last_survey_of(run)
    return isinstance(end, int) and last_survey is not None and last_survey > end


def last_survey_of(run: StoredRun) -> int | None:
    """Return the year of the last survey of any of a fit's stocks, even if that covered only some sites."""
    if "residuals" in run.table_names:
        years = run.table("residuals").get("year")
        if years is not None and years.dtype.kind in "iuf" and years.notna().any():
            return int(years.max())
    return max((stock.last_survey_year for stock in run.manifest.advice.stocks if stock.last_survey_year), default=None)
