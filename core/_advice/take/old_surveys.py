"""The step `old_surveys`: the take shrinks as the last survey ages, until no advice can be given."""

from marmam.core._advice.checks.recency import Recency
from marmam.core._advice.ramp import ramp
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import Question, Take, TakeStep
from marmam.core._basics import gettext_noop

_FADES_BETWEEN = (8, 20)  # years since the last survey

_TOO_OLD = Reason(
    "too old", gettext_noop("The stock was last surveyed {years} years ago, so its size today is not known.")
)
_OLD = Reason(
    "old surveys", gettext_noop("The stock was last surveyed {years} years ago, so {share} of the take is kept.")
)
_ON_AVERAGE = Reason("mean age", gettext_noop("Those years are a mean over its regions, weighted by their sizes."))
_RECENT = Reason("recent surveys", gettext_noop("The data are no more than eight years old."))


class OldSurveys(TakeStep):
    name = "old_surveys"
    title = gettext_noop("Old surveys")
    check = Recency.name
    reasons = (_TOO_OLD, _OLD, _ON_AVERAGE, _RECENT)

    def lower(self, question: Question, take: Take) -> Take:
        from marmam.core._advice.surveys.table import is_in_parts, years_since_surveys

        review = question.review
        if review.surveys.empty:  # they can be no later than the fit
            years = float(review.advice_year - review.stock.years[-1])
        else:
            years = years_since_surveys(review.surveys, review.advice_year)
        take = lowered_for_age(take, years)
        is_lowered = years > _FADES_BETWEEN[0]
        return take.because(_ON_AVERAGE) if is_lowered and is_in_parts(review.surveys) else take


def lowered_for_age(take: Take, years: float) -> Take:
    kept = 1 - ramp(years, *_FADES_BETWEEN)
    if kept == 1:
        return take.because(_RECENT)
    if kept:
        return take.times(kept).because(_OLD, years=years, share=kept)
    return take.withdrawn().because(_TOO_OLD, years=years)
