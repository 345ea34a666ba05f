"""Rules in closed loop, against algebra and against an independent run of Wade's trials."""

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core._advice import evaluate_rules
from marmam.core._verbs.batches.hindcast import skill
from support import calculate
from support.stocks import steady_stock

# The 5th percentile of final N/K at recovery factors 1 and 0.5, for trials 0, 1 (and 2), and 3 to 8.
WADE = {
    ("cetacean", 0.2): "493 717 165 493 211 426 381 656 397 660 485 714 307 521 405 866",
    ("cetacean", 0.8): "566 760 243 566 281 484 412 695 491 719 525 741 377 573 589 867",
    ("pinniped", 0.2): "501 745 083 501 135 513 000 616 351 664 483 739 292 589 440 836",
    ("pinniped", 0.8): "479 753 000 479 178 574 000 517 152 688 000 724 307 625 000 774",
}


@pytest.mark.parametrize(("taxon", "cv"), WADE)
def test_wades_trials(taxon, cv):
    found = calculate("generic:pbr-trials", taxon=taxon, survey_cv=cv)[0]["trials"]
    expected = (np.array(WADE[taxon, cv].split(), float) / 1000).reshape(8, 2)[[0, 1, 1, 2, 3, 4, 5, 6, 7]].ravel()
    allowed = np.where((expected < 0.2) | ((taxon, cv) == ("pinniped", 0.8)), 0.03, 0.01)
    assert list(found.trial) == list(np.repeat(range(9), 2))
    np.testing.assert_array_less(np.abs(found.p5 - expected), allowed)
    assert list(found.passes) == list(found.p5 >= np.repeat([0.5] * 7 + [0.45, 0.7], 2))


def test_without_noise_the_stock_settles_where_algebra_says():
    exact = {"survey_cv": 0, "kill_cv": 0, "years": 500, "replicates": 100, "taxon": "pinniped", "theta": 2}
    found = calculate("generic:pbr-trials", recovery_factors=[0.4], **exact)[0]["trials"].set_index("trial")["median"]
    assert list(found[[0, 1, 2, 3, 8]]) == pytest.approx([0.8**0.5, *[0.6**0.5] * 3, 0.6 ** (1 / 5.04)], abs=1e-4)


def evaluate(stock, rules=None, **settings):
    context = core.Context(settings=core.EvaluationSettings(replicates=200, **settings))
    forecast = core.Forecast(core.Context(settings=core.RuleSettings(replicates=200)), stock)
    results = evaluate_rules(context, forecast, rules or {})
    return [table.frame for table in results.tables], " ".join(context.warnings)


def test_the_table_and_the_largest_factor_follow_from_the_rule():
    exact = {"survey_cv": 0, "kill_cv": 0, "survey_every": 1, "years": 10, "goal": 1.2, "r_assumed": 0.1}
    (table, largest), warnings = evaluate(steady_stock(), recovery_factors=[0.4], quotas=[50], trials=[0, 1], **exact)
    rows, path = table.set_index(["rule", "trial"]), 1000 * 1.03 ** np.arange(11)
    assert rows.loc[("PBR 0.4", 0)].to_dict() == pytest.approx(
        {"p5": 1.03**10, "median": 1.03**10, "p95": 1.03**10, "p_goal": 1, "years_to_goal": 7}
        | {"mean_take": 0.02 * path[:-1].mean(), "take_variability": (path[9] - path[0]) / path[:-1].sum()}
    )
    assert rows.loc[("quota 50", 0), ["median", "p_goal", "mean_take"]].tolist() == pytest.approx([1, 0, 50])
    assert np.isnan(rows.years_to_goal["quota 50", 0])
    # With the kill doubled, the stock grows by 1.05 - 0.1 F a year.
    assert largest.recovery_factor.item() == np.floor(100 * (1.05 - 1.2**0.1) / 0.1) / 100
    assert "no density dependence" in warnings


def test_a_users_rule_sees_the_surveys_so_far_and_meets_the_same_random_numbers():
    seen = []

    def as_pbr(surveys):
        seen.append(surveys.shape)
        return surveys[:, -1] * core.minimum_population(1, 0.2) * 0.02 * 0.5

    table = evaluate(steady_stock(), {"mine": as_pbr}, recovery_factors=[0.5], trials=[0], years=9)[0][0]
    assert seen == [(200, 1), (200, 2), (200, 3)]
    np.testing.assert_allclose(*table.set_index("rule").loc[["PBR 0.5", "mine"]].to_numpy())
    with pytest.raises(core.InputError, match="a limit of 0 or more"):
        evaluate(steady_stock(), {"mine": lambda surveys: -surveys[:, -1]})


def test_mase_is_the_models_error_over_that_of_the_last_survey():
    seen = np.array([1000, 1100, 1050, 1300, 1250, 1400])
    predicted = np.array([1060, 1120, 1150, 1330, 1340])
    rows = {"series": "a", "observed": seen[1:], "last_survey": seen[:-1], "predicted": predicted}
    found = skill(pd.DataFrame(rows | {"lower": predicted - 75, "upper": predicted + 75})).iloc[0]
    assert [found.mase, found.n, found.p_inside] == pytest.approx([0.6497051, 5, 0.6])
