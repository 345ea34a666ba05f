"""A plugin's failed check always reaches the advice, and its other slips are mended or refused."""

import numpy as np
import pytest

from marmam import core
from marmam.core._advice import Convergence
from marmam.core._advice.checks.check import FitEvidence
from support.stocks import advised, fit_stock, offer, project, reviewed, sound_stock, surveys_of

pytestmark = pytest.mark.usefixtures("no_drawing")
QUICK = {"replicates": 100}
THIN = core.Judgement("body", "fail", "The animals are thin.")
FAT = core.Judgement("body", "pass", "The animals are fat.")
FALLING = surveys_of([4000, 3300, 2700, 2200, 1800, 1500, 1200, 1000])


def basis_once_projected(run):
    return core.project(run, settings=QUICK).table("advised_take").basis.item()


def test_with_no_failure_the_take_is_the_rules():
    assert basis_once_projected(fit_stock(sound_stock(), core.Results(checks=[FAT]))) == "rule"


@pytest.mark.parametrize(
    "checks",
    [
        pytest.param([THIN, FAT], id="failed and then passed"),
        pytest.param([FAT, THIN], id="passed and then failed"),
        pytest.param(iter([THIN]), id="from a generator"),
    ],
)
def test_a_failure_sets_the_model_aside_however_it_is_given(checks):
    run = fit_stock(sound_stock(), core.Results(checks=checks))
    assert run.checks[-1] == core.Judgement("body", "fail", THIN.detail, [])
    assert not run.warnings
    assert basis_once_projected(run) == "pbr"


def test_a_projection_cannot_pass_a_check_that_the_fit_failed():
    more = core.Dynamics(more=lambda *_: core.Results(checks=[FAT]))
    run = fit_stock(sound_stock(), core.Results(checks=[THIN]), projection=more)
    assert basis_once_projected(run) == "pbr"
    assert "FAILED on body" in core.summary(run)


def test_a_check_that_a_plugin_did_not_test_does_not_hide_the_hosts_failure():
    untested = [core.Judgement("trend", "untested", "")]
    assert advised(sound_stock(surveys=FALLING), own_checks=untested).take == ("no-take", 0)
    run = fit_stock(sound_stock(surveys=FALLING), core.Results(checks=untested))
    assert "FAILED on trend" in core.summary(run)


def test_a_plugin_may_overrule_the_hosts_failure_but_not_in_silence():
    run = fit_stock(sound_stock(surveys=FALLING), core.Results(checks=[core.Judgement("trend", "pass", "")]))
    assert run.table("checks").set_index("check").status["trend"] == "pass"
    assert "own check 'trend' replaces marmam's, which failed" in " ".join(run.warnings)


@pytest.mark.parametrize("name", ["status", "quota"])
def test_a_failure_under_a_name_that_would_give_it_no_effect_is_refused(name):
    failed = core.Results(checks=[core.Judgement(name, "fail", "")])
    with pytest.raises(core.MarmamError, match="Give it another name"):
        fit_stock(sound_stock(), failed)
    run = fit_stock(sound_stock(), projection=core.Dynamics(more=lambda *_: failed))
    with pytest.raises(core.MarmamError, match="Give it another name"):
        core.project(run, settings=QUICK)


def test_a_verdict_that_a_model_gives_among_its_results_is_the_runs():
    def results(context, fitted):
        context.verdict = core.Verdict(np.float64(3) < 1, "The optimiser stopped early.")
        return core.Results()

    model = core.Model(
        name="m",
        title="Otters",
        results=results,
        population=lambda *_: sound_stock(),
        projection=core.Dynamics(),
        examples=[core.Example(name="made-up", description="no data", data={})],
    )
    run = core.fit(offer(model), settings={"advice_year": 2021})
    assert run.verdict.converged is False
    assert basis_once_projected(run) == "pbr"


def test_surveys_are_read_whatever_the_case_of_their_headings():
    capitals = FALLING.rename(columns={"estimate": "Estimate", "cv": "CV"})
    assert advised(sound_stock(surveys=capitals)).take == ("no-take", 0)


def test_surveys_under_a_heading_that_is_not_read_are_named():
    (warning,) = reviewed(sound_stock(surveys=FALLING.rename(columns={"estimate": "animals"}))).warnings
    assert "Population.surveys has animals" in warning


def test_levels_that_the_zone_is_not_judged_by_are_named():
    levels = {"precautionary": 1400, "limit": 1100}
    (warning,) = reviewed(sound_stock(levels=levels)).warnings
    assert "name them in Population.own_levels" in warning
    assert not reviewed(sound_stock(levels=levels, own_levels=("precautionary", "limit"))).warnings


def test_a_finding_whose_limit_is_infinite_does_not_lose_the_fit():
    run = fit_stock(sound_stock(), core.Results([core.Finding("Pups", "7", estimate=7, upper=np.inf)]))
    (pups,) = [finding for finding in run.findings if finding.label == "Pups"]
    assert (pups.estimate, pups.upper) == (7, None)


WRONG_STOCKS = {
    "levels in the wrong order": (
        {"levels": {"upper": 1400, "lower": 600}, "own_levels": ("lower", "upper")},
        r"its first \(600\) is below its second \(1,400\)",
    ),
    "levels as shares": ({"levels": {"upper": 0.7, "lower": 0.3}, "own_levels": ("upper", "lower")}, "like a share"),
    "a flag in words": ({"explains_falls": "no"}, "explains_falls must be True or False"),
}


@pytest.mark.parametrize(("parts", "expected"), WRONG_STOCKS.values(), ids=WRONG_STOCKS)
def test_a_stock_that_would_be_misjudged_is_refused(parts, expected):
    with pytest.raises(core.MarmamError, match=expected):
        fit_stock(sound_stock(**parts))


def test_a_step_cannot_kill_fewer_than_it_takes():
    def future(plan):
        def move(now, take, t):
            return core.Step(now - take, now - take, take, killed=0.2 * take)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    with pytest.raises(core.MarmamError, match=r"Step\.killed is less than Step\.taken"):
        project(sound_stock(future=future))


def test_a_regions_failure_marks_its_own_answers_alone():
    run = fit_stock({"North": sound_stock(), "South": sound_stock(surveys=FALLING)})
    doubts = {one.group: one.doubt for one in run.findings if one.key == "abundance"}
    assert doubts == {"North": "", "South": "fails the trend check"}
    assert "Do not rely on this: fails the trend check in part" in core.summary(run, table="standing")


@pytest.mark.parametrize(("others", "north"), [([], "rule"), ([THIN], "pbr")])
def test_a_plugins_failure_spares_the_regions_that_all_its_rows_spare(others, north):
    in_the_south = core.Judgement("body", "fail", "The southern animals are thin.", spares="North")
    run = fit_stock({"North": sound_stock(), "South": sound_stock()}, core.Results(checks=[in_the_south, *others]))
    takes = core.project(run, settings=QUICK | {"region": "North"}).table("advised_take").set_index("region")
    assert takes.basis["North"] == north
    assert takes["take"]["South"] < 30


@pytest.mark.parametrize(("rhat", "status"), [(1.1, "caution"), (1.001, "pass")])
def test_a_plugins_looser_default_does_not_hide_a_fit_that_misses_the_usual_test(rhat, status):
    class Loose(core.McmcSettings):
        max_rhat: float = 1.2

    evidence = FitEvidence(
        verdict=core.Verdict(True, "", rhat, 900, 900), settings=Loose(), caveats=[], fitted=None, compared=None
    )
    assert Convergence().judge(evidence).status == status
