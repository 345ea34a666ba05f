"""The check `last_survey`: is the last survey well below the fit?"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.checks.trend import Trend
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop, round_count
from marmam.core._contract import Judgement

if TYPE_CHECKING:
    import pandas as pd

    from marmam.core._advice.surveys.last import Survey

_SHARE_BELOW = 0.025  # of a 95% interval
_UNLIKELY = 0.1
_LEAST_SHORTFALL = 0.05  # of the stock, among the regions that are below their intervals

_LOW_SURVEY = Reason(
    "low survey", gettext_noop("The last survey is well below the model's estimate, so the stock may have fallen.")
)


class LastSurvey(StockCheck):
    name = "last_survey"
    subject = gettext_noop("the check of the last survey against the model")
    causes = (_LOW_SURVEY,)

    def judge(self, evidence: StockEvidence) -> Judgement:
        judgement, _ = self._compare(evidence)
        return judgement

    def low_survey(self, evidence: StockEvidence) -> Survey | None:
        """Return the last survey on the stock's scale, if it is well below the fit."""
        _, survey = self._compare(evidence)
        return survey

    def _compare(self, evidence: StockEvidence) -> tuple[Judgement, Survey | None]:
        from marmam.core._advice.surveys.table import is_in_parts

        if evidence.surveys.empty:
            return self._nothing_to_compare(), None
        if is_in_parts(evidence.surveys):
            return self._compare_regions(evidence)
        judgement, lowest = self._compare_last_year(evidence)
        for caution, survey in self._low_earlier_surveys(evidence):
            if lowest is None or survey.n_min < lowest.n_min:
                judgement = caution
                lowest = survey
        return judgement, lowest

    def _nothing_to_compare(self) -> Judgement:
        return self.untested("The model gives no survey to set beside its estimate.")

    def _compare_last_year(self, evidence: StockEvidence) -> tuple[Judgement, Survey | None]:
        from marmam.core._advice.surveys.last import implied_by_low_surveys, last_on_the_stocks_scale

        year = int(evidence.surveys.year.max())
        survey = last_on_the_stocks_scale(evidence.stock, evidence.surveys)
        if survey is not None and _is_below_n_min(survey, evidence):
            detail = (
                f"The fit's N_min is {round_count(evidence.n_min)}, but the survey of {year} found "
                f"{round_count(survey.estimate)}, with an upper limit of {round_count(survey.upper)}. The survey's own "
                f"N_min is {round_count(survey.n_min)}."
            )
            return self.cautions(detail, _LOW_SURVEY), survey

        predicted = _predictions_of(year, evidence.compared)
        if predicted is not None and _too_many_are_low(predicted):
            if survey is None:
                survey = implied_by_low_surveys(evidence.stock, evidence.surveys, predicted)
            detail = f"The survey of {year} is below its predictive interval, so the fit may have missed a fall."
            return self.cautions(detail, _LOW_SURVEY), survey
        if survey is None and predicted is None:
            return self._nothing_to_compare(), None
        return self.passes(f"The survey of {year} is not far below the fit."), None

    def _low_earlier_surveys(self, evidence: StockEvidence) -> Iterator[tuple[Judgement, Survey]]:
        """Look back a few years, so that one later survey cannot clear a stock that the one before found low."""
        from marmam.core._advice.surveys.last import pooled_recent_surveys

        earlier = pooled_recent_surveys(evidence.stock, evidence.surveys)
        if not earlier:
            earlier = _from_precise_counts(evidence)
        for survey in earlier:
            if evidence.n_min > survey.upper:
                detail = (
                    f"The fit's N_min is {round_count(evidence.n_min)}, but the surveys from {survey.year} on put the "
                    f"stock at {round_count(survey.estimate)}, with an upper limit of {round_count(survey.upper)}."
                )
                yield self.cautions(detail, _LOW_SURVEY), survey

    def _compare_regions(self, evidence: StockEvidence) -> tuple[Judgement, Survey | None]:
        from marmam.core._advice.surveys.last import implied_by_parts, last_of_each_part

        if evidence.compared is None:
            return self._nothing_to_compare(), None
        parts = last_of_each_part(evidence.surveys, evidence.compared)
        if not parts.fitted.sum():
            return self._nothing_to_compare(), None
        survey = implied_by_parts(evidence.stock, evidence.surveys, parts)
        low = parts[parts.observed < parts.lower]
        shortfall = (low.fitted - low.observed).sum() / parts.fitted.sum()
        is_beyond_chance = _too_many_are_low(parts) or evidence.n_min > survey.upper
        if shortfall < _LEAST_SHORTFALL or not is_beyond_chance:
            return self.passes("Taken by their sizes, the regions' last surveys are not far below the fit."), None
        detail = (
            f"In {len(low)} of {len(parts)} regions the last survey is below its predictive interval, so the fit may "
            f"have missed a fall. The last surveys of all of them put the stock at {round_count(survey.estimate)}."
        )
        return self.cautions(detail, _LOW_SURVEY), survey


def _from_precise_counts(evidence: StockEvidence) -> list[Survey]:
    """Return what any low count implies that is more precise than all those since. Counts of pups cannot be pooled."""
    from marmam.core._advice.surveys.last import implied_by_low_surveys, outweighing_years

    implied = []
    for year in outweighing_years(evidence.surveys):
        predicted = _predictions_of(year, evidence.compared)
        if predicted is not None and _too_many_are_low(predicted):
            implied.append(implied_by_low_surveys(evidence.stock, evidence.surveys, predicted))
    return [survey for survey in implied if survey is not None]


def _is_below_n_min(survey: Survey, evidence: StockEvidence) -> bool:
    # A model lags behind a fall that it cannot explain, so a falling stock gets no benefit of the doubt.
    if Trend.name not in evidence.waived and Trend().judge(evidence).status == "fail":
        return evidence.n_min > survey.estimate
    return evidence.n_min > survey.upper


def _predictions_of(year: int, compared: pd.DataFrame | None) -> pd.DataFrame | None:
    if compared is None:
        return None
    predicted = compared[compared.year == year]
    return None if predicted.empty else predicted


def _too_many_are_low(predicted: pd.DataFrame) -> bool:
    """Say whether more are below their intervals than chance allows. One in four is enough, but not one in fifty."""
    from scipy.special import bdtrc

    low = int((predicted.observed < predicted.lower).sum())
    return bool(low and bdtrc(low - 1, len(predicted), _SHARE_BELOW) < _UNLIKELY)
