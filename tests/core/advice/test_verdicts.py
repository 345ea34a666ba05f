"""What a run's checks add up to."""

import pytest

from marmam.core import Judgement
from marmam.core._advice import doubt, sum_up, worst_of
from marmam.core._contract import each_at_its_worst


def judged(**statuses):
    return [Judgement(check, status, "why") for check, status in statuses.items()]


@pytest.mark.parametrize(
    ("checks", "rests_on", "expected"),
    [
        (judged(fit="caution", scale="pass", data="untested"), [], ""),
        (judged(fit="fail", convergence="fail"), [], "fails the fit check; not converged"),
        (judged(reference="fail", status="fail", quota="fail"), [], ""),
        (judged(reference="fail", status="fail", quota="fail"), ["quota"], "cannot be filled"),
        (judged(reference="fail", status="pass"), ["reference", "status"], "fails the reference check"),
    ],
)
def test_a_failure_marks_only_the_answers_that_rest_on_it(checks, rests_on, expected):
    assert doubt(checks, rests_on) == expected


@pytest.mark.parametrize(
    ("checks", "expected"),
    [
        (judged(fit="untested"), "none applies to this model"),
        (judged(fit="pass", status="pass"), "1 passed"),
        (judged(fit="pass", scale="pass"), "all 2 that apply passed"),
        (judged(fit="pass", scale="pass", data="caution"), "caution on data; 2 passed"),
        (
            judged(fit="fail", scale="fail", quota="fail"),
            "FAILED on fit, scale and quota, so do not rely on the marked answers",
        ),
        (judged(fit="pass", status="fail"), "1 passed; the stock itself is below its limit"),
        (judged(status="caution"), "the stock itself is below its precautionary level"),
    ],
)
def test_one_sentence_tells_a_stock_in_trouble_from_a_fit_in_trouble(checks, expected):
    assert sum_up(checks) == f"Checks: {expected}."


def test_a_check_that_is_given_twice_counts_at_its_worst_in_its_first_place():
    twice = judged(quota="pass", fit="fail") + judged(fit="pass", quota="caution")
    assert each_at_its_worst(twice) == judged(quota="caution", fit="fail")


def test_several_fits_are_as_good_as_the_worst_in_each_check():
    fits = {"a": judged(fit="caution", scale="fail"), "b": judged(fit="fail", scale="pass")}
    assert worst_of(fits) == [Judgement("fit", "fail", "b: why"), Judgement("scale", "fail", "a: why")]
