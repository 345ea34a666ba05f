"""The check `recency`: is the last survey recent enough for the year of the advice?"""

from marmam.core._advice.checks.check import StockCheck, StockEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

_DATA_POOR_AFTER = 5  # years

_OLD_SURVEY = Reason("old survey", gettext_noop("The last survey is more than five years old."))
# A model of single estimates has no surveys for the host to judge, and gives this cause in a row of its own.
_OLD_ESTIMATE = Reason("old estimate", gettext_noop("An estimate is more than eight years old."))


class Recency(StockCheck):
    name = "recency"
    subject = gettext_noop("the check that the last survey is recent")
    causes = (_OLD_SURVEY, _OLD_ESTIMATE)

    def judge(self, evidence: StockEvidence) -> Judgement:
        from marmam.core._advice.surveys.table import is_in_parts, last_surveyed_year

        last_survey_year = last_surveyed_year(evidence.surveys)
        if last_survey_year is None:
            return self.untested("The model names no surveys.")
        which = "The oldest of the regions' last surveys" if is_in_parts(evidence.surveys) else "The last survey"
        said = f"{which} was in {last_survey_year}, and the advice is for {evidence.advice_year}."
        if evidence.advice_year - last_survey_year <= _DATA_POOR_AFTER:
            return self.passes(said)
        return self.cautions(f"{said} After {_DATA_POOR_AFTER} years, DFO calls a seal stock data poor.", _OLD_SURVEY)
