"""The last survey, as an estimate of the whole stock."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from marmam.core._advice.reference_points import minimum_population
from marmam.core._advice.surveys.table import is_in_parts, log_variance, on_the_stocks_scale
from marmam.core._contract import Population

_YEARS_POOLED = 5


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
        return self.estimate * math.exp(1.96 * self._log_sd)

    def errors_below(self, animals: float) -> float:
        """Return by how many of its own standard errors the survey is below so many `animals`."""
        return math.log(max(animals, 1e-9) / self.estimate) / self._log_sd

    def chance_above(self, animals: float) -> float:
        return 1 - NormalDist().cdf(self.errors_below(animals))

    @property
    def _log_sd(self) -> float:
        return math.sqrt(math.log1p(self.cv**2))


def _latest(surveys: pd.DataFrame) -> Survey | None:
    """Combine the surveys of the last year, weighted by their errors."""
    if surveys.empty:
        return None
    last = surveys[surveys.year == surveys.year.max()]
    weight = 1 / log_variance(last.cv)
    estimate = np.exp(np.average(np.log(last.value), weights=weight))
    return Survey(int(last.year.max()), float(estimate), math.sqrt(math.expm1(1 / weight.sum())))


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


def pooled_since(stock: Population, surveys: pd.DataFrame, first_year: int) -> Survey | None:
    """Combine the surveys from a `first_year` on, after moving each to the last surveyed year along the fit."""
    scaled = on_the_stocks_scale(stock, surveys)
    recent = scaled[scaled.year >= first_year]
    last_year = surveys.year.max()
    fitted = np.maximum(np.median(stock.abundance, axis=0), 1e-9)
    change = fitted[np.searchsorted(stock.years, last_year)] / fitted[np.searchsorted(stock.years, recent.year)]
    return _latest(recent.assign(year=first_year, value=recent.value * change))


def implied_by_low_surveys(stock: Population, surveys: pd.DataFrame, predicted: pd.DataFrame) -> Survey | None:
    """Return the size of a stock that is as far below its fit as the last year's low surveys are below theirs.

    Args:
        stock: The fitted stock.
        surveys: Its surveys.
        predicted: The last surveyed year's observations, beside the fit's predictions.
    """
    low = predicted[predicted.observed < predicted.lower].reindex(columns=["year", "observed", "fitted", "cv"])
    if is_in_parts(surveys):  # the stock has fallen by as much as its parts have together
        low = low.assign(observed=predicted.observed.sum(), fitted=predicted.fitted.sum())
    fitted = np.median(stock.abundance[:, np.searchsorted(stock.years, surveys.year.max())])
    implied = (fitted * low.observed / low.fitted).clip(lower=1e-9)
    return _latest(low.assign(value=implied))
