"""What the host makes of a plugin's `Population`, right or wrong."""

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support.stocks import fit_stock, project, sound_stock, steady_stock, surveys_of

pytestmark = pytest.mark.usefixtures("no_drawing")


@pytest.mark.parametrize("factors", [{}, {"r_max": 0.12, "recovery_factor": 0.5}])
def test_pbr_comes_from_the_population_and_never_from_a_label(factors):
    shown = core.Results([core.Finding("PBR recovery factor", "0.5"), core.Finding("PBR", "27")])
    page = core.advice(fit_stock(steady_stock(pbr=27.0, **factors), shown), out="advice.html").read_text()
    assert "at most 27 animals a year" in page and ("recovery factor of" in page) == bool(factors)


def test_a_setting_named_recovery_factor_means_nothing_to_the_host():
    class Own(core.Settings):
        recovery_factor: float | None = None

    run = fit_stock(steady_stock(years=12, abundance=np.ones((200, 1)) * np.linspace(1000, 500, 12)), settings=Own)
    assert run.table("checks").set_index("check").status["status"] == "caution"


def test_a_population_alone_gives_the_usual_findings_tables_and_figure():
    run = fit_stock(sound_stock(carrying_capacity=1200))
    found = {finding.key: finding.estimate for finding in run.findings}
    expected = {"abundance": 1000, "carrying_capacity": 1200, "precautionary": 840, "limit": 360, "pbr": 30}
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert {"abundance", "reference_points", "standing", "advised_take"} <= set(run.table_names)
    assert "abundance" in run.figure_names


def test_a_plugins_own_tables_keep_their_names():
    own = [core.Table(name, "", pd.DataFrame({"own": [1]})) for name in ("standing", "abundance")]
    run = core.project(fit_stock(sound_stock(), core.Results(tables=own)), settings={"replicates": 100})
    assert list(run.table("standing")) == list(run.table("abundance")) == ["own"]
    assert run.table("marmam_standing").zone.item() == "healthy"


def test_each_region_has_its_own_advice_and_a_projection_changes_one():
    run = fit_stock({"North": sound_stock(), "South": sound_stock(carrying_capacity=9000, capacity_from="prior")})
    run = core.project(run, settings={"region": "North", "rule": "increase", "replicates": 100})
    assert run.table("advised_take")[["region", "basis"]].to_numpy().tolist() == [
        ["North", "rule"],
        ["South", "no-take"],
    ]
    assert "South: No take is advised" in core.advice(run, out="advice.html").read_text()


@pytest.mark.parametrize(("share", "basis", "take"), [(0.04, "rule", 40), (0.1, "pbr", 30)])
def test_a_users_own_function_runs_in_project_and_is_held_to_pbr_if_it_is_risky(share, basis, take):
    run = core.project(
        fit_stock(sound_stock()), rules={"mine": lambda surveys: share * surveys[:, -1]}, settings={"replicates": 100}
    )
    assert run.table("tac").tac.item() == 1000 * share
    assert tuple(run.table("advised_take").loc[0, ["basis", "take"]]) == (basis, pytest.approx(take))


def test_the_rules_of_project_run_in_evaluate_beside_a_row_with_no_take():
    exact = {"survey_cv": 0, "kill_cv": 0, "survey_every": 1, "trials": [0], "years": 10, "replicates": 100}
    run = core.evaluate(
        fit_stock(sound_stock()), settings=exact | {"rule": ["equilibrium", "pbr"], "recovery_factors": []}
    )
    table = run.table("evaluation").set_index("rule")
    assert list(table.index) == ["equilibrium", "PBR 0.5", "no take"]
    assert list(table.loc["equilibrium", ["mean_take", "median"]]) == pytest.approx([50, 1], rel=0.03)
    assert list(table.loc["no take", ["mean_take", "median"]]) == pytest.approx([0, 1.05**10])


def test_dfo_2025_in_evaluate_closes_the_hunt_of_a_critical_stock():
    stock = sound_stock(carrying_capacity=9000, capacity_from="prior")
    settings = {"rule": "dfo-2025", "generation_time": 20, "trials": [0], "years": 5, "replicates": 100, "survey_cv": 0}
    assert (
        core.evaluate(fit_stock(stock), settings=settings).table("evaluation").set_index("rule").mean_take["dfo-2025"]
        == 0
    )


@pytest.mark.parametrize(
    ("parts", "field"),
    [
        ({"abundance": np.ones((30, 200))}, "Population.abundance"),
        ({"abundance": np.ones((1, 200, 30))}, "Population.abundance"),
        ({"abundance": np.full((200, 30), np.nan)}, "Population.abundance"),
        ({"removals": np.ones(29)}, "Population.removals"),
        ({"births": np.ones(30)}, "Population.births"),
        ({"carrying_capacity": np.ones(7)}, "Population.carrying_capacity"),
        ({"pbr": np.nan}, "Population.pbr"),
        ({"own_levels": ("a", "b")}, "Population.own_levels"),
        ({"surveys": [2000, 2010]}, "Population.surveys"),
        ({"abundance": -np.ones((200, 30))}, "Population.abundance has negative"),
        ({"removals": ["many"] * 30}, "Population.removals must hold numbers"),
        ({"reference": "K"}, "Population.reference must be None, 'k' or 'n_max', not 'K'"),
        ({"quota_counts": "killed"}, "Population.quota_counts must be 'landed' or 'all removals'"),
        ({"capacity_from": "history"}, "Population.capacity_from"),
        ({"r_max": 12, "recovery_factor": 0.5}, "Population.r_max"),
        ({"r_max": 0.12, "recovery_factor": 50}, "Population.recovery_factor"),
    ],
)
def test_a_wrong_population_is_named_by_its_field(parts, field):
    with pytest.raises(core.MarmamError, match=field):
        fit_stock(steady_stock(**parts))


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        (lambda now, take, t: (now, now, take), "must return a Step"),
        (lambda now, take, t: core.Step(now, now * np.nan, take), "Step.abundance has values that are NaN"),
        (lambda now, take, t: core.Step(now, now[:, None], take), "Step.abundance must have the shape"),
        (lambda now, take, t: core.Step(now, now, take[:5]), "Step.taken"),
        (lambda now, take, t: core.Step(now, now, take), "the same with a take as without"),
    ],
)
def test_a_wrong_step_is_named_by_its_field(move, expected):
    with pytest.raises(core.MarmamError, match=expected):
        project(steady_stock(future=lambda plan: core.Future(np.full(plan.draws.size, 1000.0), move)))


@pytest.mark.parametrize(
    ("growth", "share", "expected"),
    [
        (lambda plan: lambda: plan.rng.lognormal(0, 0.1, plan.draws.size), 1, "its future does not repeat"),
        (lambda plan: np.random.default_rng().uniform(1, 1.1, plan.draws.size).copy, 1, "the same seed changed"),
        (lambda plan: lambda: 1.05, 0, "the same with a take as without"),
    ],
)
def test_check_plugin_catches_a_future_that_does_not_repeat_or_ignores_the_take(growth, share, expected):
    def future(plan):
        grow = growth(plan)

        def move(now, take, t):
            after = now * grow() - share * take
            return core.Step(after, after, take)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    with pytest.raises(AssertionError, match=expected):
        core.check_plugin(fit_stock(sound_stock(future=future), tables=["abundance"]).model)


def test_futures_that_would_not_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr("marmam.core._verbs.futures.memory_available", lambda: 10**9)
    with pytest.raises(core.InputError, match="Lower the setting replicates"):
        core.evaluate(fit_stock(sound_stock()), settings={"years": 500, "replicates": 100_000})


def test_a_run_of_several_regions_is_not_projected_until_one_is_chosen():
    run = fit_stock({"North": sound_stock(), "South": sound_stock()})
    with pytest.raises(core.InputError, match="region=NAME: North, South"):
        core.project(run)


def test_a_users_function_is_given_the_fit_where_no_survey_is_of_the_whole_stock():
    index = surveys_of([7] * 8).rename(columns={"estimate": "index"})
    run = fit_stock(sound_stock(surveys=index))
    run = core.project(run, rules={"mine": lambda surveys: 0.02 * surveys[:, -1]}, settings={"replicates": 100})
    assert run.table("tac").tac.item() == 0.02 * 1000


def test_the_closed_loop_starts_after_the_years_whose_take_is_on_record():
    exact = {"survey_cv": 0, "kill_cv": 0, "trials": [0], "years": 3, "replicates": 100, "recovery_factors": [1]}
    run = core.evaluate(fit_stock(sound_stock(known_years=2)), settings=exact)
    table = run.table("evaluation").set_index("rule")
    assert table["median"]["no take"] == pytest.approx(1.05**5)
    assert table.mean_take["PBR 1"] == pytest.approx(0.06 * 1000 * 1.05**2)


def test_a_projection_can_ask_for_more_surveys_than_the_fit_did():
    run = core.project(fit_stock(sound_stock()), settings={"min_surveys": 9, "replicates": 100})
    assert run.table("standing").zone.item() == "unknown"


def test_a_projection_against_another_reference_warns_that_the_evaluation_is_of_the_old_one():
    quick = {"years": 2, "replicates": 100, "trials": [0], "reference": "n_max"}
    run = core.evaluate(fit_stock(sound_stock(carrying_capacity=1200)), settings=quick)
    assert run.table("evaluation").set_index("rule")["median"]["no take"] == pytest.approx(1.05**2)
    run = core.project(run, settings={"replicates": 100})
    assert any("tested against another reference" in warning for warning in run.warnings)


def test_a_projection_that_is_wholly_the_plugins_is_stored_and_refuses_a_users_rule():
    def run_own(context, of_the_fit, fitted):
        return core.Results(tables=[core.Table("outlook", "", pd.DataFrame({"animals": [7]}), section="projection")])

    run = fit_stock(sound_stock(), projection=core.Projection(run=run_own))
    assert core.project(run).table("outlook").animals.item() == 7
    with pytest.raises(core.InputError, match="cannot follow your rule"):
        core.project(run, rules={"mine": lambda surveys: 1})
    with pytest.raises(core.InputError, match="no rule can be tested"):
        core.evaluate(run)
