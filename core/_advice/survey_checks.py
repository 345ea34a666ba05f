"""What the surveys say for themselves, whatever the model makes of them: their trend, the last one, and their age."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core._advice.reference_points import minimum_population
from marmam.core._basics import round_count
from marmam.core._contract import Array, Judgement, Population
from marmam.core._runs import Range, YearlyChange

RECENT_YEARS = 15
_FEWEST_FOR_TREND = 3
_SIGNIFICANT = 0.05
_LONG_YEARS = 30
_SIGNIFICANT_OVER_LONG = 0.01  # stricter, since a second test is a second chance of a false alarm
_DATA_POOR_AFTER = 5
_USUAL_CV = 0.2  # for a survey that states no error
_SMALLEST_CV = 0.002
_KINDS = ("estimate", "index", "births", "part")
_COLUMNS = ["year", "series", "kind", "value", "cv"]


def survey_table(stock: Population, compared: pd.DataFrame | None) -> pd.DataFrame:
    """Return the surveys as `year, series, kind, value, cv`, where `kind` is the column that held the value.

    A plugin may name only its surveys' years. Their values then come from `compared`, which is its `observations`.
    """
    found = _declared(stock)
    if compared is not None and pd.api.types.is_numeric_dtype(compared.year):
        observed = compared.reindex(columns=["year", "series", "observed", "cv"]).rename(columns={"observed": "value"})
        if found.empty:
            found = observed.assign(kind="other")
        elif found.value.isna().any():
            lacking = found[found.value.isna()]
            whole = found.dropna(subset="value")
            counted = observed.year.isin(whole.year) & observed.value.isin(whole.value)
            filled = observed[observed.year.isin(lacking.year) & ~counted].assign(kind="other")
            found = pd.concat([whole, filled, lacking[~lacking.year.isin(filled.year)]])
    found = found[_COLUMNS].astype({"value": float, "cv": float, "series": str})
    found = found[found.year.isin(stock.years)].astype({"year": int})
    return found.sort_values("year", kind="stable").reset_index(drop=True)


def _declared(stock: Population) -> pd.DataFrame:
    if stock.surveys is None:
        return pd.DataFrame(columns=_COLUMNS)
    given = stock.surveys.reset_index(drop=True).reindex(columns=["year", "series", "cv", *_KINDS])
    found = given[["year", "cv"]].assign(kind="other", value=np.nan)
    for kind in reversed(_KINDS):
        present = given[kind].notna()
        found.loc[present, "kind"] = kind
        found.loc[present, "value"] = given.loc[present, kind].astype(float)
    return found.assign(series=given.series.astype(object).fillna(found.kind))


def is_in_parts(surveys: pd.DataFrame) -> bool:
    return bool(len(surveys) and (surveys.kind == "part").all())


def last_surveyed_year(surveys: pd.DataFrame) -> int | None:
    """A stock that is surveyed in parts is only as recent as the part that has waited longest."""
    if surveys.empty:
        return None
    if is_in_parts(surveys):
        return int(surveys.groupby("series").year.max().min())
    return int(surveys.year.max())


def count_recent(surveys: pd.DataFrame, last_year: int) -> int:
    """Count the years with a survey among the last 15. For a stock surveyed in parts, take the part with fewest."""
    recent = surveys.year.where(surveys.year > last_year - RECENT_YEARS)
    if is_in_parts(surveys):
        return int(recent.groupby(surveys.series).nunique().min())
    return int(recent.nunique())


def on_the_stocks_scale(stock: Population, surveys: pd.DataFrame) -> pd.DataFrame:
    """Return the surveys that can be drawn with abundance, with each index divided by its catchability."""
    shown = surveys[surveys.kind.isin(["estimate", "index"]) & (surveys.value > 0)]
    fitted = np.median(stock.abundance, axis=0)[np.searchsorted(stock.years, shown.year)]
    log_ratio = np.log(shown.value / np.maximum(fitted, 1e-9))
    weight = 1 / _log_variance(shown.cv)
    log_catchability = _mean_within(shown.series, log_ratio, weight).where(shown.kind == "index", 0)
    return shown.assign(value=shown.value / np.exp(log_catchability))


def _log_variance(cv: pd.Series) -> pd.Series:
    usual = cv.median() if cv.notna().any() else _USUAL_CV
    return np.log1p(cv.fillna(usual).clip(lower=_SMALLEST_CV) ** 2)


def _mean_within(series: pd.Series, values: pd.Series, weight: pd.Series) -> pd.Series:
    return (values * weight).groupby(series).transform("sum") / weight.groupby(series).transform("sum")


@dataclass(frozen=True)
class SurveyTrend:
    """The surveys' yearly change with recorded removals added back. `p_value` is one-sided, against a fall."""

    change: YearlyChange
    p_value: float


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
    weight = 1 / _log_variance(recent.cv)
    years = recent.year - _mean_within(recent.series, recent.year, weight)
    logs = logs - _mean_within(recent.series, logs, weight)
    spread = float((weight * years**2).sum())
    slope = float((weight * years * logs).sum()) / spread

    freedom = len(recent) - recent.series.nunique() - 1
    scatter = float((weight * (logs - slope * years) ** 2).sum()) / freedom if freedom else 1.0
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
    rate = Range(*(math.expm1(min(slope + z * error, 10)) for z in (0, -1.96, 1.96)))
    change = YearlyChange(first_year=int(recent.year.min()), last_year=int(recent.year.max()), rate=rate)
    return SurveyTrend(change, float(p_value))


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


def judge_trend(trend: SurveyTrend | None, future_falls: Callable[[], bool], what_to_try: str = "") -> Judgement:
    """`future_falls` says whether the model has its own cause for a fall, and carries it into the future."""
    if trend is None:
        return Judgement("trend", "untested", "This check needs a series of surveys, with two years or more.")
    change = trend.change
    said = (
        f"With recorded removals added back, the surveys of {change.first_year} to {change.last_year} change by "
        f"{change.rate.estimate:+.1%} a year"
    )
    chance = "p < 0.001" if trend.p_value < 0.001 else f"p = {trend.p_value:.2g}"
    if trend.p_value >= _SIGNIFICANT:
        return Judgement("trend", "pass", f"{said}, which is no clear fall ({chance}).")
    if future_falls():
        return Judgement("trend", "pass", f"{said} ({chance}). The model explains the fall, and its future falls too.")
    detail = f"{said} ({chance}). The stock is falling for a reason that the model does not have."
    return Judgement("trend", "fail", f"{detail} {what_to_try}".strip(), ["unexplained fall"])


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
    weight = 1 / _log_variance(last.cv)
    estimate = np.exp(np.average(np.log(last.value), weights=weight))
    return Survey(int(last.year.max()), float(estimate), math.sqrt(math.expm1(1 / weight.sum())))


def last_whole_survey(surveys: pd.DataFrame) -> Survey | None:
    return _latest(surveys[(surveys.kind == "estimate") & (surveys.value > 0)])


def judge_last_survey(
    stock: Population, surveys: pd.DataFrame, compared: pd.DataFrame | None, n_min: float, *, is_falling: bool
) -> tuple[Judgement, Survey | None]:
    """Return the check, and the last survey on the stock's scale if it is well below the fit.

    A model lags behind a fall that it cannot explain, so a stock that `is_falling` gets no benefit of the doubt.
    """
    untested = Judgement("last_survey", "untested", "The model gives no survey to set beside its estimate.")
    if surveys.empty:
        return untested, None
    year = int(surveys.year.max())
    scaled = on_the_stocks_scale(stock, surveys)
    scaled = scaled[scaled.year == year]
    survey = last_whole_survey(scaled) or _latest(scaled)
    if survey is not None and n_min > (survey.estimate if is_falling else survey.upper):
        detail = (
            f"The fit's N_min is {round_count(n_min)}, but the survey of {year} found {round_count(survey.estimate)}, "
            f"with an upper limit of {round_count(survey.upper)}. The survey's own N_min is "
            f"{round_count(survey.n_min)}."
        )
        return Judgement("last_survey", "caution", detail, ["low survey"]), survey

    predicted = pd.DataFrame() if compared is None else compared[compared.year == year]
    if len(predicted) and _too_many_are_low(predicted):
        low = predicted[predicted.observed < predicted.lower].reindex(columns=["year", "observed", "fitted", "cv"])
        if is_in_parts(surveys):  # the stock has fallen by as much as its parts have together
            low = low.assign(observed=predicted.observed.sum(), fitted=predicted.fitted.sum())
        fitted = np.median(stock.abundance[:, np.searchsorted(stock.years, year)])
        implied = (fitted * low.observed / low.fitted).clip(lower=1e-9)
        detail = f"The survey of {year} is below its predictive interval, so the fit may have missed a fall."
        return Judgement("last_survey", "caution", detail, ["low survey"]), survey or _latest(low.assign(value=implied))
    if survey is None and not len(predicted):
        return untested, None
    return Judgement("last_survey", "pass", f"The survey of {year} is not far below the fit."), None


def _too_many_are_low(predicted: pd.DataFrame) -> bool:
    """One low survey in four is enough. Among the counts of many sites, a few are low by chance."""
    from scipy.special import bdtrc

    low = int((predicted.observed < predicted.lower).sum())
    return bool(low and bdtrc(low - 1, len(predicted), 0.025) < 0.1)


def judge_recency(surveys: pd.DataFrame, advice_year: int) -> Judgement:
    last_survey_year = last_surveyed_year(surveys)
    if last_survey_year is None:
        return Judgement("recency", "untested", "The model names no surveys.")
    which = "The oldest of the regions' last surveys" if is_in_parts(surveys) else "The last survey"
    said = f"{which} was in {last_survey_year}, and the advice is for {advice_year}."
    if advice_year - last_survey_year <= _DATA_POOR_AFTER:
        return Judgement("recency", "pass", said)
    detail = f"{said} After {_DATA_POOR_AFTER} years, DFO calls a seal stock data poor."
    return Judgement("recency", "caution", detail, ["old survey"])
