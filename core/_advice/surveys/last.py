"""The last survey, as an estimate of the whole stock."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from marmam.core._advice.ramp import ramp
from marmam.core._advice.reference_points import minimum_population
from marmam.core._advice.surveys.table import log_variance, on_the_stocks_scale
from marmam.core._contract import Population

_YEARS_POOLED = 5
_ERRORS_TO_A_LIMIT = 1.96
_HEEDED_BETWEEN = (1, _ERRORS_TO_A_LIMIT)  # standard errors below the fit's N_min


@dataclass(frozen=True)
class Survey:
    """One year's surveys, as an estimate of the whole stock."""

    year: int
    estimate: float
    cv: float

    def with_shared_error(self, cv: float) -> "Survey":
        return Survey(self.year, self.estimate, math.sqrt((1 + self.cv**2) * (1 + cv**2) - 1))

    @property
    def n_min(self) -> float:
        return minimum_population(self.estimate, self.cv)

    @property
    def upper(self) -> float:
        return self.estimate * math.exp(_ERRORS_TO_A_LIMIT * self._log_sd)

    def errors_below(self, animals: float) -> float:
        """Return by how many of its own standard errors the survey is below so many `animals`."""
        return math.log(max(animals, 1e-9) / self.estimate) / self._log_sd

    def weight_against(self, n_min: float) -> float:
        """Return how far, from 0 to 1, this survey's own N_min should replace a fit's `n_min`."""
        return ramp(self.errors_below(n_min), *_HEEDED_BETWEEN)

    def chance_above(self, animals: float) -> float:
        return 1 - NormalDist().cdf(self.errors_below(animals))

    @property
    def _log_sd(self) -> float:
        return math.sqrt(math.log1p(self.cv**2))


def _latest(surveys: pd.DataFrame) -> Survey | None:
    if surveys.empty:
        return None
    last_year = surveys.year.max()
    return _combined(surveys[surveys.year == last_year], last_year)


def _combined(surveys: pd.DataFrame, year: int) -> Survey:
    """Combine some surveys, weighted by their errors."""
    weight = 1 / log_variance(surveys.cv)
    estimate = np.exp(np.average(np.log(surveys.value), weights=weight))
    return Survey(int(year), float(estimate), math.sqrt(math.expm1(1 / weight.sum())))


def last_whole_survey(surveys: pd.DataFrame) -> Survey | None:
    return _latest(surveys[(surveys.kind == "estimate") & (surveys.value > 0)])


def last_on_the_stocks_scale(stock: Population, surveys: pd.DataFrame) -> Survey | None:
    """Return what the last surveyed year's estimates of the whole stock found, or else what its indices did."""
    scaled = on_the_stocks_scale(stock, surveys)
    of_last_year = scaled[scaled.year == surveys.year.max()]
    whole = last_whole_survey(of_last_year)
    if whole is not None:
        return whole
    return _latest(of_last_year)


def outweighing_years(surveys: pd.DataFrame) -> list[int]:
    """Return the recent surveyed years that are each more precise than all the later ones together, latest first."""
    weights = (1 / log_variance(surveys.cv)).groupby(surveys.year).sum().sort_index(ascending=False)
    of_later_years = weights.cumsum().shift()
    is_recent = weights.index >= weights.index[0] - _YEARS_POOLED
    return [int(year) for year in weights.index[is_recent & (weights > of_later_years)]]


def pooled_recent_surveys(stock: Population, surveys: pd.DataFrame) -> list[Survey]:
    """Return, for each survey of the five years before the last, what it and all those since found together.

    Each is first moved to the last surveyed year, along the fit.
    """
    scaled = on_the_stocks_scale(stock, surveys)
    last_year = surveys.year.max()
    recent = scaled[scaled.year >= last_year - _YEARS_POOLED]
    fitted = np.maximum(np.median(stock.abundance, axis=0), 1e-9)
    change = fitted[np.searchsorted(stock.years, last_year)] / fitted[np.searchsorted(stock.years, recent.year)]
    moved = recent.assign(value=recent.value * change)
    first_years = sorted(set(moved.year) - {last_year})
    return [_combined(moved[moved.year >= year], year) for year in first_years]


def implied_by_low_surveys(stock: Population, surveys: pd.DataFrame, predicted: pd.DataFrame) -> Survey | None:
    """Return the size of a stock that is as far below its fit as the last year's low surveys are below theirs.

    Args:
        stock: The fitted stock.
        surveys: Its surveys.
        predicted: The last surveyed year's observations, beside the fit's predictions.
    """
    low = predicted[predicted.observed < predicted.lower].reindex(columns=["year", "observed", "fitted", "cv"])
    implied = (_fitted_at_last_survey(stock, surveys) * low.observed / low.fitted).clip(lower=1e-9)
    return _latest(low.assign(value=implied))


def last_of_each_part(surveys: pd.DataFrame, compared: pd.DataFrame) -> pd.DataFrame:
    """Return each region's own last observation beside the fit's prediction, whenever it was made."""
    columns = ["series", "year", "observed", "fitted", "lower", "cv"]
    rows = compared[compared.year.isin(surveys.year)].reindex(columns=columns)
    last = rows[rows.year == rows.groupby("series").year.transform("max")]
    return last.groupby("series").mean()


def implied_by_parts(stock: Population, surveys: pd.DataFrame, parts: pd.DataFrame) -> Survey:
    """Return the size of a stock that is as far below its fit as its `parts` are below theirs, all together."""
    observed = parts.observed.clip(lower=1e-9)
    shares = observed / observed.sum()
    cv = math.sqrt((shares**2 * np.expm1(log_variance(parts.cv))).sum())
    estimate = _fitted_at_last_survey(stock, surveys) * observed.sum() / parts.fitted.sum()
    furthest_below = (parts.fitted - parts.observed).idxmax()
    return Survey(int(parts.year[furthest_below]), max(float(estimate), 1e-9), cv)


def _fitted_at_last_survey(stock: Population, surveys: pd.DataFrame) -> float:
    return float(np.median(stock.abundance[:, np.searchsorted(stock.years, surveys.year.max())]))
