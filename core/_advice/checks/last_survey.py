"""The check `last_survey`: is the last survey well below the fit?"""

from __future__ import annotations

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

_LOW_SURVEY = Reason(
    "low survey", gettext_noop("The last survey is well below the model's estimate, so the stock may have fallen.")
)


class LastSurvey(StockCheck):
    name = "last_survey"
    causes = (_LOW_SURVEY,)

    def judge(self, evidence: StockEvidence) -> Judgement:
        judgement, _ = self._compare(evidence)
        return judgement

    def low_survey(self, evidence: StockEvidence) -> Survey | None:
        """Return the last survey on the stock's scale, if it is well below the fit."""
        _, survey = self._compare(evidence)
        return survey

    def _compare(self, evidence: StockEvidence) -> tuple[Judgement, Survey | None]:
        from marmam.core._advice.surveys.last import implied_by_low_surveys, last_on_the_stocks_scale

        untested = self.untested("The model gives no survey to set beside its estimate.")
        if evidence.surveys.empty:
            return untested, None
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
        if (hidden := self._behind_vaguer_surveys(evidence)) is not None:
            return hidden
        if survey is None and predicted is None:
            return untested, None
        return self.passes(f"The survey of {year} is not far below the fit."), None

    def _behind_vaguer_surveys(self, evidence: StockEvidence) -> tuple[Judgement, Survey | None] | None:
        """Look back to a low survey that is more precise than those since, which cannot then clear the stock."""
        from marmam.core._advice.surveys.last import implied_by_low_surveys, outweighing_years, pooled_since
        from marmam.core._advice.surveys.table import is_in_parts

        if is_in_parts(evidence.surveys):  # a year's weight would only count the regions that were visited
            return None
        for year in outweighing_years(evidence.surveys):
            survey = pooled_since(evidence.stock, evidence.surveys, year)
            if survey is None:
                predicted = _predictions_of(year, evidence.compared)
                if predicted is not None and _too_many_are_low(predicted):
                    survey = implied_by_low_surveys(evidence.stock, evidence.surveys, predicted)
            if survey is not None and evidence.n_min > survey.upper:
                detail = (
                    f"The fit's N_min is {round_count(evidence.n_min)}, but the surveys from {year} on put the stock "
                    f"at {round_count(survey.estimate)}. That of {year} is more precise than all those since."
                )
                return self.cautions(detail, _LOW_SURVEY), survey
        return None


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
