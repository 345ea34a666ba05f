"""One stock put through its checks, to give its standing and its PBR."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from marmam.core._advice.checks import CHECKS, CHECKS_BY_NAME
from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.checks.last_survey import LastSurvey
from marmam.core._advice.checks.status import Status
from marmam.core._advice.checks.verdicts import failures, overruled, with_own
from marmam.core._advice.pbr import minimum_estimate, stock_pbr
from marmam.core._advice.standing.levels import Standing, largest_abundance
from marmam.core._advice.standing.zone import ZoneEvidence, judge_standing
from marmam.core._advice.surveys.table import count_recent, last_surveyed_year, survey_table
from marmam.core._advice.surveys.trend import SurveyTrend, survey_trend
from marmam.core._basics import MarmamError, suggest
from marmam.core._contract import CheckStatus, Judgement, Population
from marmam.core._runs import AdviceSettings, Pbr

_STOCK_CHECKS = [check for check in CHECKS if isinstance(check, StockCheck)]
CHECKS_OF_A_STOCK = (*(check.name for check in _STOCK_CHECKS), Status.name)


@dataclass(frozen=True, kw_only=True)
class StockReview:
    """All that the host has made of one fitted stock, before any harvest rule.

    `overruled` holds the host's checks that failed, and that the plugin's own replaced.
    """

    stock: Population
    surveys: pd.DataFrame = field(repr=False)
    checks: Sequence[Judgement]
    overruled: Sequence[Judgement] = ()
    standing: Standing
    trend: SurveyTrend | None
    pbr: Pbr | None
    last_survey_year: int | None
    advice_year: int

    def status(self, check: str) -> CheckStatus:
        """Return how a `check` went, by its name. One of the host's that was not made is untested."""
        statuses = {one.check: one.status for one in self.checks}
        if check in statuses:
            return statuses[check]
        if check in CHECKS_BY_NAME:
            return "untested"
        raise MarmamError(f"There is no check named '{check}'. {suggest(check, {*statuses, *CHECKS_BY_NAME})}")

    def failed(self, check: str) -> bool:
        return self.status(check) == "fail"


def review_stock(
    stock: Population,
    settings: AdviceSettings,
    compared: pd.DataFrame | None = None,
    checks_of_the_fit: Sequence[Judgement] = (),
    own_checks: Sequence[Judgement] = (),
    future_falls: Callable[[], bool] = lambda: False,
) -> StockReview:
    """Put a stock through its checks, and judge its standing and its PBR.

    Args:
        stock: The fitted stock.
        settings: The user's settings that bear on the advice.
        compared: Its observations beside the fit's predictions.
        checks_of_the_fit: Those that the host has made of the fit as a whole.
        own_checks: The plugin's, which replace the host's of the same names.
        future_falls: Says whether the model has its own cause for a fall, and carries it into the future.
    """
    surveys = survey_table(stock, compared)
    last_year = int(stock.years[-1])
    surveyed_years = len(stock.years)
    if len(surveys):
        surveyed_years = int(np.searchsorted(stock.years, surveys.year.max())) + 1
    minimum = minimum_estimate(stock, surveyed_years)
    evidence = StockEvidence(
        stock=stock,
        surveys=surveys,
        compared=compared,
        trend=survey_trend(stock, surveys),
        future_falls=cache(future_falls),
        n_min=minimum.n_min,
        largest_abundance=largest_abundance(stock),
        advice_year=_advice_year(settings.advice_year, last_year),
    )
    checks = [*checks_of_the_fit, *(check.judge(evidence) for check in _STOCK_CHECKS)]
    low_survey = LastSurvey().low_survey(evidence)

    zone_evidence = ZoneEvidence(
        surveyed_years=surveyed_years,
        data_poor=count_recent(surveys, last_year) < settings.min_surveys,
        failed=[one.check for one in failures(with_own(checks, own_checks))],
        low_survey=None if low_survey is None else low_survey.estimate,
    )
    standing = judge_standing(stock, zone_evidence, settings.reference)
    status = Status().judge(
        standing.zone,
        why=standing.why,
        share=float(np.median(standing.share)),
        of=standing.reference_name,
        recovery_factor=stock.recovery_factor,
    )
    return StockReview(
        stock=stock,
        surveys=surveys,
        checks=with_own([*checks, status], own_checks),
        overruled=overruled([*checks, status], own_checks),
        standing=standing,
        trend=evidence.trend,
        pbr=stock_pbr(stock, minimum, low_survey),
        last_survey_year=last_surveyed_year(surveys),
        advice_year=evidence.advice_year,
    )


def _advice_year(asked: int | None, last_year: int) -> int:
    """Return the year that was `asked` for, unless the fit runs past it, as when an example is given newer data."""
    if asked is not None and asked >= last_year:
        return asked
    return max(dt.date.today().year, last_year)
