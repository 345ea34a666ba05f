"""Several colonies or regions, fitted side by side."""

import pytest

from marmam import core


@pytest.mark.parametrize(
    "converged", [pytest.param([False, True], id="the first"), pytest.param([True, False], id="the last")]
)
def test_one_group_that_did_not_converge_decides_the_verdict(converged):
    def fit(context, group):
        context.verdict = core.Verdict(group, "")

    context = core.Context(settings=core.Settings(), cores=2)
    core.fit_groups(context, converged, fit)
    assert context.verdict.converged is False
