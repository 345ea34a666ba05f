"""The last survey, as an estimate of the whole stock."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core._advice.reference_points import minimum_population
from marmam.core._advice.surveys.table import is_in_parts, log_variance, on_the_stocks_scale
from marmam.core._contract import Population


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
        return self.estimate * math.exp(1.96 * math.sqrt(math.log1p(self.cv**2)))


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
