"""The surveys' own trend, with the recorded removals added back. It averages the curves of `curve.py`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core._advice.surveys.curve import Curves, Gap, Normals, fit_curves
from marmam.core._advice.surveys.table import is_in_parts, log_variance, shares_of_parts
from marmam.core._contract import Array, IntArray, Population
from marmam.core._runs import Range, YearlyChange

_YEARS = 30
_FEWEST_SURVEYS = 3
_CHANCE_OF_A_STEP = 0.2
_N_MIN_QUANTILE = 0.2
_CV_OF_A_ZERO = 1.0
_BISECTIONS = 60


@dataclass(frozen=True)
class Mixture:
    """A weighted mixture of normal distributions."""

    weights: Array
    normals: Normals

    @property
    def mean(self) -> float:
        return float((self.weights * self.normals.mean).sum())

    def chance_below(self, value: float) -> float:
        from scipy.special import ndtr

        scores = (value - self.normals.mean) / np.sqrt(self.normals.variance)
        return float((self.weights * ndtr(scores)).sum())

    def quantile(self, chance: float) -> float:
        reach = 10 * np.sqrt(self.normals.variance)
        low = float((self.normals.mean - reach).min())
        high = float((self.normals.mean + reach).max())
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self.chance_below(middle) < chance:
                low = middle
            else:
                high = middle
        return low


@dataclass(frozen=True, kw_only=True)
class SurveyTrend:
    """What the surveys say for themselves of the stock at the last of them.

    Attributes:
        first_year: The year of the first survey that is used.
        last_year: That of the last.
        growth: The yearly change in the log of abundance, with recorded removals added back.
        n_min: The 20th percentile of abundance, if the surveys count the whole stock.
        chance_of_step: The chance that a series steps up, as when its method changes.
        likeliest_step: Where it would. There is none if no series has two years, and then the growth is only its prior.
    """

    first_year: int
    last_year: int
    growth: Mixture
    n_min: float | None
    chance_of_step: float
    likeliest_step: Gap | None

    @property
    def spans_years(self) -> bool:
        return self.likeliest_step is not None

    @property
    def change(self) -> YearlyChange:
        lower = self.growth.quantile(0.025)
        upper = self.growth.quantile(0.975)
        rate = Range(math.expm1(self.growth.mean), math.expm1(lower), math.expm1(upper))
        return YearlyChange(first_year=self.first_year, last_year=self.last_year, rate=rate)


class _Steps(NamedTuple):
    """The ways in which the stock's surveys may hold a step. The first has none.

    Attributes:
        columns: The column of each region's curves, as (way, region).
        priors: Each way's prior.
        gaps: The place of the step, for each way but the first.
    """

    columns: IntArray
    priors: Array
    gaps: list[Gap]


def survey_trend(stock: Population, surveys: pd.DataFrame, *, may_step: bool = True) -> SurveyTrend | None:
    """Return the trend of a stock's surveys, or None if none found an animal. Without `may_step`, none has a step."""
    found = _as_logs(stock, surveys)
    if found.empty:
        return None
    if is_in_parts(found):
        shares = shares_of_parts(found)
        regions = [_last_years(own, stock) for _, own in found.groupby("series")]
        counts_the_stock = True
        curves = [fit_curves(own, own.series.iloc[0]) for own in regions]
    else:
        shares = pd.Series([1.0])
        regions = [_last_years(found, stock)]
        whole = regions[0][regions[0].kind == "estimate"]
        counts_the_stock = not whole.empty
        latest = whole if counts_the_stock else regions[0]
        curves = [fit_curves(regions[0], latest.series.iloc[-1])]

    steps = _ways_to_step(curves, shares.to_numpy(), _CHANCE_OF_A_STEP if may_step else 0.0)
    if len(curves) == 1:
        growth, level = _of_one_region(curves[0], steps)
    else:
        growth, level = _of_several_regions(curves, shares.to_numpy(), steps)
    n_min = None
    if counts_the_stock:
        with_shared_error = Normals(level.mean, level.variance + math.log1p(stock.shared_cv**2))
        n_min = math.exp(Mixture(growth.weights, with_shared_error).quantile(_N_MIN_QUANTILE))
    chances_of_steps = growth.weights.sum(axis=0)[1:]
    return SurveyTrend(
        first_year=int(min(own.year.min() for own in regions)),
        last_year=int(found.year.max()),
        growth=growth,
        n_min=n_min,
        chance_of_step=float(chances_of_steps.sum()),
        likeliest_step=steps.gaps[int(chances_of_steps.argmax())] if steps.gaps else None,
    )


def _as_logs(stock: Population, surveys: pd.DataFrame) -> pd.DataFrame:
    """Return the surveys with the `log` of each, and that log's `variance`."""
    found = surveys[surveys.value >= 0]
    least = found.value.where(found.value > 0).groupby(found.series).transform("min")
    found = found[least.notna()]
    if found.empty:
        return found
    # Where no error is stated at all, the curve's extra error stands for the whole of it.
    variance = log_variance(found.cv) if found.cv.notna().any() else pd.Series(0.0, found.index)
    # A zero has no log, but to leave it out would hide a collapse. It is taken as a rough half of its series' least.
    is_zero = found.value == 0
    log = np.log(found.value.mask(is_zero, least / 2))
    variance = variance.mask(is_zero, math.log1p(_CV_OF_A_ZERO**2))
    # Estimates of the whole stock that each have a name of their own would otherwise show no trend.
    is_alone = (found.kind == "estimate") & (found.groupby("series").year.transform("nunique") == 1)
    return found.assign(log=log, variance=variance, series=found.series.mask(is_alone, "single estimates"))


def _last_years(surveys: pd.DataFrame, stock: Population) -> pd.DataFrame:
    """Return the surveys of the last 30 years, or of the last three surveyed ones, with the removals added back."""
    years = np.unique(surveys.year)
    first = min(years[-1] - _YEARS + 1, years[-_FEWEST_SURVEYS:][0])
    recent = surveys[surveys.year >= first]
    removed = _removed_before(stock)[np.searchsorted(stock.years, recent.year)]
    return recent.assign(log=recent.log + removed - removed[-1])


def removal_rates(stock: Population) -> Array:
    """Return how much each year's recorded removals lower the log of abundance."""
    if stock.removals is None:
        return np.zeros(len(stock.years))
    share = np.nan_to_num(stock.removals) / np.maximum(np.median(stock.abundance, axis=0), 1e-9)
    return np.asarray(-np.log1p(-np.clip(share, 0, 0.99)))


def _removed_before(stock: Population) -> Array:
    """Return, for each year, how much larger the log of abundance would be without the removals of earlier years."""
    yearly = removal_rates(stock)
    return np.asarray(np.cumsum(yearly) - yearly)


def _ways_to_step(curves: Sequence[Curves], shares: Array, chance: float) -> _Steps:
    """List the ways to step, which share this `chance` between them.

    The stock has one step at most: in one region, or in all of them in the same year. To allow every region a step of
    its own would tilt each curve down a little, and many regions would add up to a sure fall where there is none.
    """
    no_step = np.zeros(len(curves), int)
    columns = [no_step]
    gaps = []
    weights = []
    for region, (own, share) in enumerate(zip(curves, shares, strict=True)):
        for column, gap in enumerate(own.gaps, start=1):
            columns.append(np.where(np.arange(len(curves)) == region, column, no_step))
            gaps.append(gap)
            weights.append(share / len(own.gaps))
    if not gaps:
        return _Steps(np.array(columns), np.ones(1), [])
    if len(curves) > 1:
        years = sorted({gap.after for gap in gaps})
        weight_of_each = sum(weights) / len(years)
        for year in years:
            columns.append(np.array([_column_with(year, own) for own in curves]))
            before = max(gap.before for gap in gaps if gap.after == year)
            gaps.append(Gap("", before, year))
            weights.append(weight_of_each)
    priors = np.append(1 - chance, chance * np.array(weights) / sum(weights))
    return _Steps(np.array(columns), priors, gaps)


def _column_with(year: int, curves: Curves) -> int:
    """Return the column of the curves that step up in a `year`, or the one with no step if they cannot show that."""
    for column, gap in enumerate(curves.gaps, start=1):
        if gap.before < year <= gap.after:
            return column
    return 0


def _weights(log_weight: Array, priors: Array) -> Array:
    with np.errstate(divide="ignore"):
        log_posterior = log_weight + np.log(priors)
    weights: Array = np.exp(log_posterior - log_posterior.max())
    return weights / weights.sum()


def _of_one_region(curves: Curves, steps: _Steps) -> tuple[Mixture, Normals]:
    """Return the growth, and the level under each of its weights."""
    return Mixture(_weights(curves.log_weight, steps.priors), curves.growth), curves.level


def _of_several_regions(curves: Sequence[Curves], shares: Array, steps: _Steps) -> tuple[Mixture, Normals]:
    """Average the regions' growths by their `shares` of the stock, and add up their levels."""
    from scipy.special import logsumexp

    log_weight, growth, growth_variance, total, total_variance = np.zeros((5, 1, len(steps.priors)))
    for own, share, columns in zip(curves, shares, steps.columns.T, strict=True):
        evidence = logsumexp(own.log_weight, axis=0)
        within_column = np.exp(own.log_weight - evidence)
        own_growth = own.growth.mixed(within_column)
        own_level = own.level.mixed(within_column)
        size = np.exp(own_level.mean[columns])
        log_weight += evidence[columns]
        growth += share * own_growth.mean[columns]
        growth_variance += share**2 * own_growth.variance[columns]
        total += size
        total_variance += size**2 * own_level.variance[columns]
    level = Normals(np.log(total), total_variance / total**2)
    return Mixture(_weights(log_weight, steps.priors), Normals(growth, growth_variance)), level
