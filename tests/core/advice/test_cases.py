"""Made-up series on which plausible advice is wrong, fitted and projected as a user would."""

import shutil

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support import FIXTURES, publish_table

# Shorter chains than the default, to save time. A looser test of convergence is a caution, and changes no advice.
QUICK = {"taxon": "pinniped", "chains": 2, "max_rhat": 1.05, "min_ess": 150}
pytestmark = pytest.mark.usefixtures("no_drawing")


def fitted(case, model="generic", seed=1, **settings):
    cases = FIXTURES / "cases/advice"
    data = {"surveys" if model == "generic" else "counts": cases / f"{case}.csv"}
    if (cases / f"{case}_catches.csv").exists():
        data["catches"] = cases / f"{case}_catches.csv"
    usual = QUICK if model == "generic" else {}
    run = core.fit(model, data=data, settings=usual | {"advice_year": 2026} | settings, seed=seed, figures=False)
    assert run.verdict.converged is not False
    return run


def advice_on(case, projection=None, **settings):
    return core.project(fitted(case, **settings), settings={"replicates": 2000} | (projection or {}))


def zone(run):
    return run.table("standing").zone.item()


def take(run):
    return tuple(run.table("advised_take").loc[0, ["basis", "take"]])


def check(run, name):
    return run.table("checks").set_index("check").status[name]


def point(run, name):
    return run.table("reference_points").set_index("name").value[name]


def size(run):
    return run.table("abundance")["median"].iloc[-1]


def test_a_stock_at_9_percent_of_a_known_k_is_critical():
    run = advice_on("recovering", k_prior=[100_000, 0.1])
    assert (zone(run), take(run)) == ("critical", ("no-take", 0))
    assert "healthy" not in core.summary(run)


def test_the_same_stock_with_no_known_k_is_unknown_and_gets_at_most_pbr():
    run = advice_on("recovering")
    assert zone(run) == "unknown" and run.table("tac").tac.item() > point(run, "pbr")
    assert take(run) == ("pbr", pytest.approx(point(run, "pbr")))


def test_a_steady_fall_fails_the_trend_though_the_rule_gives_a_quota():
    run = advice_on("declining", {"rule": "equilibrium", "generation_time": 15})
    assert (check(run, "trend"), take(run)) == ("fail", ("no-take", 0))
    assert run.table("tac").tac.item() == pytest.approx(290, rel=0.2)
    assert run.table("decline")["median"].item() == pytest.approx(-67, abs=3)
    page = core.advice(run, out="advice.html").read_text()
    assert "<ul><li><b>A check failed. The surveys show a fall" in page.replace("\n", "")
    assert "Unreliable: The stock is estimated" in page and "the surveys were falling by about" in page


def test_a_small_stock_whose_fall_has_stopped_is_not_healthy_and_gets_little():
    run = advice_on("rise_and_fall", taxon="cetacean")
    assert zone(run) != "healthy"
    assert take(run)[1] < point(run, "pbr") / 3


def test_a_recent_crash_takes_its_n_min_from_the_last_survey():
    run = advice_on("recent_crash", taxon="cetacean")
    assert zone(run) != "healthy" and check(run, "last_survey") == "caution"
    assert point(run, "n_min") == pytest.approx(4700, rel=0.01)


def test_three_surveys_cannot_show_a_stock_to_be_healthy():
    assert zone(advice_on("three")) == "unknown"


def test_a_full_stock_of_uncertain_scale_gets_a_quota():
    run = advice_on("index", {"replicates": 10_000}, chains=4, max_rhat=1.01, min_ess=400)
    assert zone(run) == "healthy" and run.table("tac").tac.item() == pytest.approx(290, rel=0.15)


def test_an_old_survey_is_a_caution_and_years_without_one_do_not_raise_pbr():
    run = advice_on("old")
    carried_on = advice_on("old", last_year=2026)
    assert check(run, "recency") == check(carried_on, "recency") == "caution"
    assert run.table("projection").year.max() > 2026
    assert take(run)[0] == take(carried_on)[0] == "no-advice"
    assert size(carried_on) > 1.2 * size(run) and point(carried_on, "pbr") == pytest.approx(point(run, "pbr"), rel=0.03)


def test_a_halved_stock_is_advised_a_lower_rate():
    rule = {"rule": "dfo-2025", "generation_time": 15}
    halved, whole = (advice_on(case, rule, max_rhat=1.1, min_ess=50) for case in ("epidemic", "no-epidemic"))
    assert take(halved)[1] / size(halved) < take(whole)[1] / size(whole)


def test_a_level_stock_stays_healthy_and_a_new_reference_changes_everything_together():
    run = advice_on("flat")
    assert zone(run) == "healthy" and size(run) == pytest.approx(9950, rel=0.03)
    assert run.table("tac").tac.item() == pytest.approx(180, rel=0.25)
    assert run.table("tac").tac.item() < take(run)[1] <= point(run, "pbr")

    other = core.project(shutil.copytree(run.path, "other"), settings={"reference": "n_max", "replicates": 200})
    for each, reference, words in [(run, "k", "carrying capacity"), (other, "n_max", "the largest abundance")]:
        standing = each.table("standing").iloc[0]
        (shown,) = (finding for finding in each.findings if finding.key == "precautionary")
        assert standing.reference == reference and shown.estimate == pytest.approx(standing.precautionary)
        assert words in each.table("checks").set_index("check").detail["status"]
        assert each.table("zones").probability[0] == pytest.approx(standing.probability)


def test_a_steady_fall_gets_no_take_from_a_model_that_fits_it_as_a_drift():
    run = fitted("steady_fall", "generic:trend", taxon="cetacean")
    assert (check(run, "trend"), take(run)) == ("fail", ("no-take", 0))


def test_a_rise_that_has_turned_gets_no_take_and_is_not_healthy():
    run = fitted("turn", taxon="cetacean")
    assert take(run) == ("no-take", 0)
    assert zone(run) != "healthy"


def test_a_fall_that_a_new_method_hides_is_seen():
    run = fitted("new_method")
    assert check(run, "jump") == "caution"
    assert zone(run) != "healthy"
    assert take(run)[1] < 50


def test_understated_errors_fail_the_fit_and_do_not_raise_the_take():
    run = fitted("understated_cv")
    assert check(run, "fit") == "fail"
    assert zone(run) != "healthy"
    assert take(run)[1] == pytest.approx(360, rel=0.01)


def test_69_whales_are_not_healthy_and_have_a_recovery_factor_of_a_tenth():
    run = fitted("tiny", taxon="cetacean")
    assert check(run, "size") == "caution"
    assert zone(run) != "healthy"
    assert round(take(run)[1], 2) == 0.14


def test_a_recovery_factor_of_a_half_stands_if_it_was_given_and_a_run_remembers_which():
    assumed = fitted("tiny", "generic:trend", taxon="cetacean")
    given = fitted("tiny", "generic:trend", taxon="cetacean", recovery_factor=0.5)
    for run, share in [(assumed, 0.2), (given, 1)]:
        core.advice(run, out="advice.html", force=True, settings={"waive": {"trend": "To work the advice out again"}})
        for again in (core.Run(run.path), core.fit(run, figures=False)):
            assert take(again)[1] == pytest.approx(share * point(again, "pbr"), rel=0.02)


def test_a_survey_of_1994_gives_no_advice_for_2026():
    assert take(fitted("surveyed_long_ago", "generic:trend", taxon="cetacean"))[0] == "no-advice"


def test_a_stock_that_can_hardly_meet_the_default_rule_gets_the_same_take_from_any_seed():
    runs = [advice_on("near_the_rule", seed=seed) for seed in (1, 2, 3)]
    takes = [take(run)[1] for run in runs]
    pbr = point(runs[0], "pbr")
    assert max(takes) - min(takes) < 0.15 * pbr
    assert pbr / 2 < min(takes) <= max(takes) < pbr


def test_doubled_surveys_double_the_quota_of_a_rule_under_test():
    run = advice_on("level")
    one_survey = {"years": 4, "survey_cv": 0, "kill_cv": 0, "replicates": 200, "recovery_factors": []}
    tested = core.evaluate(run, settings=one_survey | {"rule": "stay-above", "trials": [2]}).table("evaluation")
    assert run.table("tac").tac.item() == pytest.approx(700, rel=0.1)
    assert tested.mean_take[0] == pytest.approx(1400, rel=0.1)


def test_a_level_under_1_is_a_share_of_the_reference():
    run = advice_on("bay", {"level": 0.8})
    quota = run.table("tac").tac.item()
    assert "above 80% of " in core.advice(run, out="advice.html").read_text("utf-8")
    assert core.project(run, settings={"level": "80%", "replicates": 2000}).table("tac").tac.item() == quota
    assert core.project(run, settings={"level": "precautionary", "replicates": 2000}).table("tac").tac.item() > quota


CETACEANS = ("steady_fall", "turn", "tiny", "surveyed_long_ago", "rise_and_fall", "recent_crash")
CASES = sorted(path.stem for path in (FIXTURES / "cases/advice").glob("*.csv") if "catches" not in path.stem)


@pytest.mark.validation
def test_the_take_of_every_case_is_the_same_on_five_seeds():
    rows = []
    for case in CASES:
        settings = {"taxon": "cetacean" if case in CETACEANS else "pinniped"}
        settings |= {"chains": 4, "max_rhat": 1.01, "min_ess": 400}
        after_fit = []
        after_project = []
        for seed in range(1, 6):
            run = fitted(case, seed=seed, **settings)
            after_fit.append(np.nan_to_num(take(run)[1]))
            after_project.append(np.nan_to_num(take(core.project(run))[1]))
        rows.append((case, np.ptp(after_fit) / point(run, "pbr"), np.ptp(after_project) / point(run, "pbr")))
    spreads = pd.DataFrame(rows, columns=["case", "After `fit`", "After `project`"]).set_index("case")
    largest = {"Largest spread, as a share of PBR": spreads.max().map("{:.1%}".format), "In": spreads.idxmax()}
    publish_table("advice-seeds", pd.DataFrame(largest).reset_index(names="Advice"))
    assert spreads.max().max() <= 0.15
