"""The check `fit`: does the model follow its observations?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from marmam.core._advice.checks.check import Consequence, Effect, FitCheck, FitEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

if TYPE_CHECKING:
    import pandas as pd

_SHARE_OUTSIDE = 0.05  # of a 95% interval
_SIGNIFICANT = 0.05
# An extra error is far above the stated ones if it is this many times as large, and is large in itself.
_TIMES_STATED = 2
_LARGE_CV = 0.2

_OUTSIDE_INTERVALS = Reason(
    "outside intervals", gettext_noop("The model misses more of the observations than chance allows.")
)
_ONE_SIDED = Reason("one-sided", gettext_noop("The model stays on one side of the observations for too long."))
_EXTRA_ERROR = Reason(
    "extra error", gettext_noop("The surveys stray from the model far more than their stated errors allow.")
)


class Fit(FitCheck):
    name = "fit"
    subject = gettext_noop("the check that the model follows its observations")
    causes = (_OUTSIDE_INTERVALS, _ONE_SIDED, _EXTRA_ERROR)
    if_failed = Consequence(
        Effect.MODEL_SET_ASIDE, gettext_noop("The model does not fit the surveys, so it is set aside.")
    )
    doubt_about_health = gettext_noop(
        "A model that does not fit the surveys cannot show that the stock is healthy. A better fit would settle it."
    )
    if_untested = gettext_noop("This model's fit to its data is not checked.")

    def judge(self, evidence: FitEvidence) -> Judgement:
        """Judge by the model's own comparison if it has one, and otherwise by any predictive draws that it kept."""
        from marmam.core._advice.surveys.residuals import inside_predictive

        compared = evidence.compared
        if compared is None:
            inside = inside_predictive(evidence.fitted)
        else:
            inside = compared.observed.between(compared.lower, compared.upper).to_numpy()
        if not inside.size:
            return self.untested("The model gives no predictions to compare with its observations.")

        causes = []
        outside = int((~inside).sum())
        counted = f"{outside} of {inside.size} observations lie outside their 95% predictive intervals"
        if _is_more_than_chance(outside, inside.size):
            causes.append(_OUTSIDE_INTERVALS)
            counted += ", which is more than chance allows"
        said = [f"{counted}."]
        if compared is not None:
            said += _count_far_from_fit(compared)
            is_one_sided, about_runs = _test_runs(compared)
            said += about_runs
            if is_one_sided:
                causes.append(_ONE_SIDED)
            if about_error := _large_extra_error(compared):
                causes.append(_EXTRA_ERROR)
                said.append(about_error)
        if causes:
            return self.fails(" ".join(said), *causes)
        return self.passes(" ".join(said))


def _is_more_than_chance(outside: int, observations: int) -> bool:
    from scipy.special import bdtrc

    return bool(outside and bdtrc(outside - 1, observations, _SHARE_OUTSIDE) < _SIGNIFICANT)


def _count_far_from_fit(compared: pd.DataFrame) -> list[str]:
    """Count the observations beyond their stated errors, since an extra error can widen intervals to hold anything."""
    if "cv" not in compared:
        return []
    stated = compared[compared.cv > 0]
    if stated.empty:
        return []
    far = (stated.observed - stated.fitted).abs() > 2 * stated.cv * stated.observed
    return [f"{far.sum()} of {len(stated)} lie more than two of their stated errors from the fit."]


def _test_runs(compared: pd.DataFrame) -> tuple[bool, list[str]]:
    """Return whether any series' residuals stay too long on one side, and what there is to say about that."""
    from marmam.core._advice.surveys.residuals import has_too_few_runs, runs_table

    tests = runs_table(compared)
    if tests.p_value.isna().all():
        return False, ["For the runs test, they are too few to tell."]
    one_sided = tests[has_too_few_runs(tests.p_value)]
    said = [
        f"The residuals of {row.series} stay too long on one side (runs test, p = {row.p_value:.2g})."
        for row in one_sided.itertuples()
    ]
    return not one_sided.empty, said


def _large_extra_error(compared: pd.DataFrame) -> str:
    """Return a sentence on the error that the model adds, if that is far above the stated ones."""
    if not {"extra_cv", "cv"} <= set(compared):
        return ""
    extra = compared.extra_cv.max()
    stated = compared.cv.median()
    if extra > max(_TIMES_STATED * stated, _LARGE_CV):
        return f"The model needs an extra CV of {extra:.2f}, against a stated {stated:.2f}."
    return ""
