"""The surveys' own trend, with the recorded removals added back."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core._advice.surveys.table import RECENT_YEARS, is_in_parts, log_variance, mean_within
from marmam.core._contract import Array, Population
from marmam.core._runs import Range, YearlyChange

_FEWEST_FOR_TREND = 3
_SIGNIFICANT = 0.05
_LONG_YEARS = 30
_SIGNIFICANT_OVER_LONG = 0.01  # stricter, since a second test is a second chance of a false alarm


@dataclass(frozen=True)
class SurveyTrend:
    """The surveys' yearly change with recorded removals added back. `p_value` is one-sided, against a fall."""

    change: YearlyChange
    p_value: float

    @property
    def shows_no_clear_fall(self) -> bool:
        return self.p_value >= _SIGNIFICANT


def survey_trend(stock: Population, surveys: pd.DataFrame) -> SurveyTrend | None:
    """Return the trend of the last 15 years, or that of the last 30 if only so many show a fall that still goes on."""
    found = surveys[surveys.value > 0]
    recent = _fit_trend(stock, _last_years(found, RECENT_YEARS))
    if recent is None or recent.p_value < _SIGNIFICANT or recent.change.rate.estimate >= 0:
        return recent
    # A fall of 2% a year seldom stands out from the error of 15 years' surveys, and yet halves a stock in 35.
    longer = _fit_trend(stock, _last_years(found, _LONG_YEARS))
    if longer is not None and longer.p_value < _SIGNIFICANT_OVER_LONG:
        return longer
    return recent


def _fit_trend(stock: Population, recent: pd.DataFrame) -> SurveyTrend | None:
    """Fit a line to the logs of some surveys, weighted by their errors and with a level for each series."""
    from scipy.special import ndtr, stdtr

    if recent.empty:
        return None
    logs = np.log(recent.value) + _removed_before(stock)[np.searchsorted(stock.years, recent.year)]
    weight = 1 / log_variance(recent.cv)
    years = recent.year - mean_within(recent.series, recent.year, weight)
    logs = logs - mean_within(recent.series, logs, weight)
    spread = float((weight * years**2).sum())
    slope = float((weight * years * logs).sum()) / spread

    freedom = len(recent) - recent.series.nunique() - 1
    scatter = 1.0
    if freedom:
        scatter = float((weight * (logs - slope * years) ** 2).sum()) / freedom
    variance = 1 / spread
    if is_in_parts(recent):
        # The whole stock changes by the mean of its parts' changes, weighted by their sizes and not by their errors.
        sizes = recent.groupby("series").value.mean()
        shares = sizes / sizes.sum()
        spreads = (weight * years**2).groupby(recent.series).sum()
        slope = float((shares * (weight * years * logs).groupby(recent.series).sum() / spreads).sum())
        variance = float((shares**2 / spreads).sum())

    errors_are_stated = recent.cv.notna().any() or not freedom
    if errors_are_stated:
        error = math.sqrt(max(scatter, 1) * variance)
        p_value = ndtr(slope / error)
    else:
        error = max(math.sqrt(scatter * variance), 1e-9)
        p_value = stdtr(freedom, slope / error)
    rate = Range(_as_rate(slope), _as_rate(slope - 1.96 * error), _as_rate(slope + 1.96 * error))
    change = YearlyChange(first_year=int(recent.year.min()), last_year=int(recent.year.max()), rate=rate)
    return SurveyTrend(change, float(p_value))


def _as_rate(slope: float) -> float:
    """Return the yearly change that a slope of logs stands for. A wild one is capped, so that it stays a number."""
    return math.expm1(min(slope, 10))


def _last_years(surveys: pd.DataFrame, span: int) -> pd.DataFrame:
    """Return those of the last `span` years, or of the last three surveyed years. A series needs two years to count."""

    def with_two_years(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows.groupby("series").year.transform("nunique") > 1]

    usable = with_two_years(surveys)
    years = np.unique(usable.year)
    for first in reversed(years):
        recent = with_two_years(usable[usable.year >= first])
        if recent.year.nunique() >= _FEWEST_FOR_TREND:
            return with_two_years(usable[usable.year >= min(first, years[-1] - span + 1)])
    return usable


def _removed_before(stock: Population) -> Array:
    """Return, for each year, how much larger the log of abundance would be without the removals of earlier years."""
    if stock.removals is None:
        return np.zeros(len(stock.years))
    share = np.nan_to_num(stock.removals) / np.maximum(np.median(stock.abundance, axis=0), 1e-9)
    yearly = -np.log1p(-np.clip(share, 0, 0.99))
    return np.asarray(np.cumsum(yearly) - yearly)
