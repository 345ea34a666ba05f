"""One stock put through its checks, to give its standing and its PBR."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from marmam.core._advice import stock_checks, survey_checks
from marmam.core._advice.reference_points import minimum_of_draws, potential_biological_removal
from marmam.core._advice.standing import Evidence, Standing, judge_standing
from marmam.core._advice.survey_checks import Survey, SurveyTrend
from marmam.core._contract import Judgement, Population
from marmam.core._runs import Pbr, latest


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The user's settings that bear on the advice."""

    advice_year: int | None = None
    min_surveys: int = 3
    reference: str | None = None


@dataclass(frozen=True, kw_only=True)
class StockReview:
    stock: Population
    surveys: pd.DataFrame = field(repr=False)
    checks: Sequence[Judgement]
    standing: Standing
    trend: SurveyTrend | None
    pbr: Pbr | None
    last_survey_year: int | None
    advice_year: int

    def failed(self, check: str) -> bool:
        return any(one.check == check and one.status == "fail" for one in self.checks)


def review_stock(
    stock: Population,
    terms: Terms,
    compared: pd.DataFrame | None = None,
    own_checks: Sequence[Judgement] = (),
    future_falls: Callable[[], bool] = lambda: False,
) -> StockReview:
    """`compared` sets the surveys beside the fit, and `own_checks` are the plugin's, which replace the host's."""
    surveys = survey_checks.survey_table(stock, compared)
    last_year = int(stock.years[-1])
    last_survey_year = survey_checks.last_surveyed_year(surveys)
    surveyed_years = len(stock.years)
    if len(surveys):
        surveyed_years = int(np.searchsorted(stock.years, surveys.year.max())) + 1
    advice_year = terms.advice_year
    if advice_year is None or advice_year < last_year:  # as when an example's setting is kept with newer data
        advice_year = max(dt.date.today().year, last_year)

    n_min, n_min_year = _minimum_estimate(stock, surveyed_years)
    trend = survey_checks.survey_trend(stock, surveys)
    trend_check = survey_checks.judge_trend(trend, future_falls, stock.if_falling)
    last_survey, low_survey = survey_checks.judge_last_survey(
        stock, surveys, compared, n_min, is_falling=trend_check.status == "fail"
    )
    checks = [
        trend_check,
        last_survey,
        stock_checks.judge_information(stock),
        stock_checks.judge_reference(stock, surveys),
        stock_checks.judge_scale(stock, surveys),
        survey_checks.judge_recency(surveys, advice_year),
    ]
    evidence = Evidence(
        surveyed_years=surveyed_years,
        data_poor=survey_checks.count_recent(surveys, last_year) < terms.min_surveys,
        failed=[one.check for one in latest([*checks, *own_checks]) if one.status == "fail"],
        low_survey=None if low_survey is None else low_survey.estimate,
    )
    standing = judge_standing(stock, evidence, terms.reference)

    pbr = _fitted_pbr(stock, n_min, n_min_year)
    if pbr is not None and low_survey is not None and low_survey.with_shared_error(stock.shared_cv).n_min < pbr.n_min:
        pbr = pbr_from_survey(stock, pbr, low_survey)
    return StockReview(
        stock=stock,
        surveys=surveys,
        checks=latest([*checks, stock_checks.judge_status(stock, standing), *own_checks]),
        standing=standing,
        trend=trend,
        pbr=pbr,
        last_survey_year=last_survey_year,
        advice_year=advice_year,
    )


def _own_n_min(stock: Population) -> float:
    if stock.n_min is not None:
        return float(stock.n_min)
    return minimum_of_draws(stock.abundance[:, -1])


def _minimum_estimate(stock: Population, surveyed_years: int) -> tuple[float, int]:
    """Return N_min and its year. Growth that no survey has seen never raises it."""
    at_the_end = minimum_of_draws(stock.abundance[:, -1])
    at_last_survey = minimum_of_draws(stock.abundance[:, surveyed_years - 1])
    if at_last_survey < at_the_end:
        return float(_own_n_min(stock) * at_last_survey / at_the_end), int(stock.years[surveyed_years - 1])
    return _own_n_min(stock), int(stock.years[-1])


def _pbr_at(stock: Population, n_min: float) -> float | None:
    if stock.pbr is not None:
        own = _own_n_min(stock)
        return float(stock.pbr) * (n_min / own if own else 1)
    if stock.r_max and stock.recovery_factor:
        return potential_biological_removal(n_min, stock.r_max, stock.recovery_factor)
    return None


def _fitted_pbr(stock: Population, n_min: float, year: int) -> Pbr | None:
    animals = _pbr_at(stock, n_min)
    if animals is None:
        return None
    return Pbr(
        animals=animals,
        as_fitted=_pbr_at(stock, _own_n_min(stock)) or 0.0,
        n_min=n_min,
        n_min_from="fit" if year == stock.years[-1] else "surveyed year",
        n_min_year=year,
        recovery_factor=None if stock.recovery_factor is None else float(stock.recovery_factor),
    )


def pbr_from_survey(stock: Population, fitted: Pbr, survey: Survey) -> Pbr:
    """Return the same PBR with a survey's own N_min."""
    survey = survey.with_shared_error(stock.shared_cv)
    animals = _pbr_at(stock, survey.n_min) or 0.0
    return replace(fitted, animals=animals, n_min=survey.n_min, n_min_from="last survey", n_min_year=survey.year)
