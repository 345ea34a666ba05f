"""One stock put through its checks, to give its standing and its PBR."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from marmam.core._advice.checks import CHECKS, CHECKS_BY_NAME
from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.checks.jump import Jump
from marmam.core._advice.checks.last_survey import LastSurvey
from marmam.core._advice.checks.status import Status
from marmam.core._advice.checks.trend import Fall, unexplained_fall
from marmam.core._advice.checks.verdicts import overruled, with_own
from marmam.core._advice.pbr import lowered_by_survey, minimum_estimate, stock_pbr
from marmam.core._advice.standing.levels import Standing, largest_abundance
from marmam.core._advice.standing.zone import ZoneEvidence, judge_standing
from marmam.core._advice.surveys.last import Survey
from marmam.core._advice.surveys.outlook import Outlook
from marmam.core._advice.surveys.table import (
    count_recent,
    last_surveyed_year,
    survey_table,
    surveyed_to,
    with_unfitted_indices,
)
from marmam.core._advice.surveys.trend import SurveyTrend, survey_trend
from marmam.core._basics import MarmamError, suggest
from marmam.core._contract import USUAL_RECOVERY_FACTOR, CheckStatus, Judgement, Population
from marmam.core._runs import AdviceSettings, Pbr

_STOCK_CHECKS = [check for check in CHECKS if isinstance(check, StockCheck)]
CHECKS_OF_A_STOCK = (*(check.name for check in _STOCK_CHECKS), Status.name)


@dataclass(frozen=True, kw_only=True)
class StockReview:
    """All that the host has made of one fitted stock, before any harvest rule.

    Attributes:
        stock: The stock as its plugin describes it.
        surveys: Its surveys, as `year, series, kind, value, cv`.
        compared: Its observations beside the fit's predictions, if the model gives those.
        checks: Its checks, with those of the whole fit.
        own_checks: The names of those that the plugin made.
        overruled: The host's checks that failed, and that the plugin's own replaced.
        standing: Its reference, its two levels and its zone.
        trend: The surveys' own trend.
        fall: The part of that which nothing explains, if there are enough surveys to tell.
        low_survey: The last survey, if it is well below the fit and nobody has waived that.
        killed_since_estimate: The recorded removals that the last year's abundance does not yet show.
        n_min: The fit's minimum estimate of abundance.
        fitted_pbr: The PBR of that.
        pbr: The same, or that of a last survey that is well below the fit.
        chose_recovery_factor: Whether the user or the stock's assessments gave one.
        last_survey_year: The year of the last survey.
        advice_year: The first year that the advice is for.
        waivers: A panel's reason for each check or step that it has waived, by name.
        unwaived: The same review with no waiver, if there are any.
    """

    stock: Population
    surveys: pd.DataFrame = field(repr=False)
    compared: pd.DataFrame | None = field(default=None, repr=False)
    checks: Sequence[Judgement]
    own_checks: Sequence[str] = ()
    overruled: Sequence[Judgement] = ()
    standing: Standing
    trend: SurveyTrend | None
    fall: Fall | None
    low_survey: Survey | None
    killed_since_estimate: float
    n_min: float
    fitted_pbr: Pbr | None
    pbr: Pbr | None
    chose_recovery_factor: bool
    last_survey_year: int | None
    advice_year: int
    waivers: Mapping[str, str]
    unwaived: "StockReview | None"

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

    def heeds(self, check: str, *statuses: CheckStatus) -> bool:
        """Say whether a `check` has one of some `statuses`, and has not been waived."""
        return self.status(check) in statuses and check not in self.waivers


def review_stock(
    stock: Population,
    settings: AdviceSettings,
    compared: pd.DataFrame | None = None,
    checks_of_the_fit: Sequence[Judgement] = (),
    own_checks: Sequence[Judgement] = (),
    outlook: Outlook | None = None,
    killed_since_estimate: float = 0.0,
) -> StockReview:
    """Put a stock through its checks, and judge its standing and its PBR.

    Args:
        stock: The fitted stock.
        settings: The user's settings that bear on the advice.
        compared: Its observations beside the fit's predictions.
        checks_of_the_fit: Those that the host has made of the fit as a whole.
        own_checks: The plugin's, which replace the host's of the same names.
        outlook: The model's own future under the recent removals.
        killed_since_estimate: The recorded removals that the last year's abundance does not yet show.
    """
    surveys = survey_table(stock, compared)
    last_year = int(stock.years[-1])
    surveyed_years = len(stock.years)
    if len(surveys):
        surveyed_years = int(np.searchsorted(stock.years, surveyed_to(surveys))) + 1
    minimum = minimum_estimate(stock, surveyed_years)
    every_survey = with_unfitted_indices(stock, surveys)
    trend_with_steps = survey_trend(stock, every_survey)
    trend = trend_with_steps
    if Jump.name in settings.waive:  # the rise is taken to be real
        trend = survey_trend(stock, every_survey, may_step=False)
    evidence = StockEvidence(
        stock=stock,
        surveys=surveys,
        compared=compared,
        trend=trend,
        trend_with_steps=trend_with_steps,
        outlook=outlook,
        waived=settings.waive,
        n_min=minimum.n_min,
        largest_abundance=largest_abundance(stock),
        advice_year=_advice_year(settings.advice_year, last_year),
    )
    checks = [*checks_of_the_fit, *(check.judge(evidence) for check in _STOCK_CHECKS)]
    low_survey = None if LastSurvey.name in settings.waive else LastSurvey().low_survey(evidence)

    zone_evidence = ZoneEvidence(
        surveyed_years=surveyed_years,
        data_poor=count_recent(surveys, last_year) < settings.min_surveys,
        doubted_by=_doubting_health(with_own(checks, own_checks)) - set(settings.waive),
        low_survey=None if low_survey is None else low_survey.estimate,
    )
    standing = judge_standing(stock, zone_evidence, settings.reference)
    status = Status().judge(
        standing.zone,
        why=standing.why,
        share=None if standing.is_at_its_largest else float(np.median(standing.share)),
        of=standing.reference_name,
        recovery_factor=stock.recovery_factor,
    )
    fitted_pbr = stock_pbr(stock, minimum)
    unwaived = None
    if settings.waive:
        with_none = replace(settings, waive={})
        unwaived = review_stock(
            stock, with_none, compared, checks_of_the_fit, own_checks, outlook, killed_since_estimate
        )
    return StockReview(
        stock=stock,
        surveys=surveys,
        compared=compared,
        checks=with_own([*checks, status], own_checks),
        own_checks=[one.check for one in own_checks if one.status != "untested"],
        overruled=overruled([*checks, status], own_checks),
        standing=standing,
        trend=trend,
        fall=unexplained_fall(evidence),
        low_survey=low_survey,
        killed_since_estimate=killed_since_estimate,
        n_min=minimum.n_min,
        fitted_pbr=fitted_pbr,
        pbr=lowered_by_survey(stock, fitted_pbr, low_survey),
        chose_recovery_factor=settings.gave_recovery_factor or _has_its_own_factor(stock),
        last_survey_year=last_surveyed_year(surveys),
        advice_year=evidence.advice_year,
        waivers=settings.waive,
        unwaived=unwaived,
    )


def _doubting_health(checks: Sequence[Judgement]) -> set[str]:
    hosts = [one for one in checks if one.check in CHECKS_BY_NAME]
    return {one.check for one in hosts if one.status in CHECKS_BY_NAME[one.check].doubts_health_if}


def _has_its_own_factor(stock: Population) -> bool:
    """Say whether a model's PBR has a recovery factor other than the usual one, whether or not it names it."""
    if stock.recovery_factor is None:
        return stock.pbr is not None
    return stock.recovery_factor != USUAL_RECOVERY_FACTOR


def _advice_year(asked: int | None, last_year: int) -> int:
    """Return the year that was `asked` for, unless the fit runs past it, as when an example is given newer data."""
    if asked is not None and asked >= last_year:
        return asked
    return max(dt.date.today().year, last_year)
