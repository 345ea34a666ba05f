"""Made-up series on which plausible advice is wrong, fitted and projected as a user would."""

import shutil

import pytest

from marmam import core
from support import FIXTURES

# Shorter chains than the default, to save time. A looser test of convergence is a caution, and changes no advice.
QUICK = {"taxon": "pinniped", "chains": 2, "max_rhat": 1.05, "min_ess": 150}
pytestmark = pytest.mark.usefixtures("no_drawing")


def advice_on(case, projection=None, **settings):
    data = {"surveys": FIXTURES / "cases/advice" / f"{case}.csv"}
    run = core.fit("generic", data=data, settings=QUICK | {"advice_year": 2027} | settings, figures=False)
    assert run.verdict.converged
    return core.project(run, settings={"replicates": 2000} | (projection or {}))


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
    assert "Unreliable: The stock is estimated" in page and "the surveys fell by about" in page


def test_a_rise_and_then_a_fall_fails_the_trend():
    run = advice_on("rise_and_fall", taxon="cetacean")
    assert (check(run, "trend"), take(run)) == ("fail", ("no-take", 0)) and zone(run) != "healthy"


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
    assert run.table("projection").year.max() > 2027
    assert size(carried_on) > 1.2 * size(run) and point(carried_on, "pbr") == pytest.approx(point(run, "pbr"), rel=0.03)


def test_a_halved_stock_is_advised_a_lower_rate():
    rule = {"rule": "dfo-2025", "generation_time": 15}
    halved, whole = (advice_on(case, rule, max_rhat=1.1, min_ess=50) for case in ("epidemic", "no-epidemic"))
    assert take(halved)[1] / size(halved) < take(whole)[1] / size(whole)


def test_a_level_stock_stays_healthy_and_a_new_reference_changes_everything_together():
    run = advice_on("flat")
    assert zone(run) == "healthy" and size(run) == pytest.approx(9950, rel=0.03)
    assert take(run) == ("rule", pytest.approx(180, rel=0.25))

    other = core.project(shutil.copytree(run.path, "other"), settings={"reference": "n_max", "replicates": 200})
    for each, reference, words in [(run, "k", "carrying capacity"), (other, "n_max", "the largest abundance")]:
        standing = each.table("standing").iloc[0]
        (shown,) = (finding for finding in each.findings if finding.key == "precautionary")
        assert standing.reference == reference and shown.estimate == pytest.approx(standing.precautionary)
        assert words in each.table("checks").set_index("check").detail["status"]
        assert each.table("zones").probability[0] == pytest.approx(standing.probability)
