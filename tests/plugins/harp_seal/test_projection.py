import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core
from marmam.core import Context, InputError
from marmam.core._runs import assemble
from marmam.plugins.harp_seal import population
from marmam.plugins.harp_seal.ice import declining_cover, forecast_cover, future_survival
from marmam.plugins.harp_seal.settings import ProjectionSettings
from support import harp, snapshot
from support.harp_downloads import needs_downloads
from support.replicates import open_stock


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("harp") / "run"
    return core.fit("harp-seal", example="simulated", settings={"replicates": 500}, out=folder, figures=False).path


@pytest.fixture
def run(fitted, request):
    if "report" not in request.node.name:
        request.getfixturevalue("no_drawing")
    return shutil.copytree(fitted, "run")


def quotas(run, data=None, **settings):
    return core.project(run, settings=settings, data=data).table("tac").tac.to_numpy()


def test_the_command_adds_advice_to_the_summary_and_report(run, marmam):
    fit = core.Run(run).record["parts"]["fit"]
    own = [one["file"] for one in (*fit["tables"], *fit["figures"]) if "checks" not in one["file"]]
    fit_files = {name: core.Run(run).file(name).read_bytes() for name in own}
    printed = marmam("project", run)
    tac = core.Run(run).table("tac")
    assert printed.status == 0
    assert list(tac.adult_share) == [0.05, 0.1, 0.5]
    assert tac.tac.is_monotonic_decreasing
    assert f"{tac.tac[0]:,.0f}" in printed.out
    assert f"{tac.tac[0]:,.0f}" in core.Run(run).file("report.html").read_text()
    assert core.Run(run).table("outlook").year.iloc[[0, -1]].tolist() == [2020, 2100]
    assert fit_files.items() <= snapshot(core.Run(run).path).items()


def test_the_quota_is_the_largest_that_meets_the_objective(run):
    (largest,) = quotas(run, adult_shares=0.1)
    risk = core.project(run, settings={"adult_shares": 0.1, "quotas": [largest, largest + 1000]}).table("risk")
    assert risk.p_above_n70[0] >= 0.8 > risk.p_above_n70[1]
    assert quotas(run, adult_shares=0.1, probability=0.95) < largest > quotas(run, adult_shares=0.1, years=40)


def test_a_schedule_follows_the_process_written_age_by_age(run):
    certain = {"greenland": [40_000] * 2, "bycatch": [0, 0], "arctic": 0, "recent_years": 1, "ice": "good"}
    settings = certain | {"years": 6, "adult_shares": 0.2, "schedule": [300_000, 0, 100_000]}
    projected = core.project(run, settings=settings)
    posterior = projected.posterior()["posterior"].to_dataset().isel(chain=0)
    rates = projected.table("pregnancy").rate.to_numpy()[-5:]
    ends = []
    for first, mortality, capacity in zip(*(posterior[name].values for name in ("next_ages", "M0", "K")), strict=True):
        ages, truth = np.pad(first, (0, 17)), {"M0": mortality, "M": 0.03, "K": capacity}
        for quota in (300_000, 0, 100_000, 100_000, 100_000):
            removals = (0.8 * quota / 0.95 + 20_000, 0.2 * quota / 0.5 + 60_000)
            ages = harp.next_year(ages, harp.births(ages, rates), 1, *removals, truth)
        ends.append(ages.sum() + harp.births(ages, rates))
    assert projected.table("risk").query("plan == 'schedule'")["median"].item() == pytest.approx(np.median(ends))


def test_a_users_ice_is_used_stored_and_thresholded(run):
    def ice(**column):
        return {"ice": pd.DataFrame({"year": range(2020, 2045), **column})}

    assert (quotas(run, ice(relative_cover=0.7)) == quotas(run, ice="good")).all()
    assert (quotas(run, ice(relative_cover=0.69)) == quotas(run, ice(survival=0.69))).all()
    assert core.Run(run).has("inputs/projection/ice.csv")
    assert core.Run(run).table("outlook").year.max() == 2044
    assert (quotas(run, ice(survival=0.69)) < quotas(run, ice="good")).all()
    assert not core.Run(run).has("inputs/projection/ice.csv")
    with pytest.raises(InputError, match="no row for 2045 to 2049"):
        quotas(run, ice(survival=1), years=30)


def test_ice_declines_from_its_baseline_to_almost_none():
    assert declining_cover(np.array([2000, 2050, 2100]), ProjectionSettings()) == pytest.approx(
        [1, 0.5, 0.01], abs=0.01
    )


def test_the_default_ice_is_the_authors_forecast_with_its_noise():
    settings, years = ProjectionSettings(), np.array([2020, 2039])
    cover = forecast_cover(years, settings)
    assert cover == pytest.approx([0.71, 0.58], abs=0.01)
    survival = future_survival(Context(settings=settings), years, 50_000, np.ones(10))
    assert (survival == 1).mean(axis=1) == pytest.approx(stats.norm.sf(0.7, cover, 0.1), abs=0.01)
    assert not ((survival >= 0.7) & (survival < 1)).any()
    assert future_survival(Context(settings=settings), np.array([2300]), 100, np.ones(10)).min() == 0


def test_setting_the_declines_years_selects_it(run):
    assert (quotas(run, ice_free_year=2100) == quotas(run, ice="decline")).all()
    assert (quotas(run, ice_baseline_year=2000) > quotas(run)).all()
    with pytest.raises(InputError, match="ice_free_year shapes ice = decline"):
        quotas(run, ice="forecast", ice_free_year=2080)


def test_recent_ice_is_drawn_apart_from_pregnancy(fitted, monkeypatch):
    context = open_stock(data={"ice": pd.DataFrame({"year": harp.YEARS, "survival": np.linspace(0.5, 1, 50)})})[0]
    met, move = [], population.run
    seals = population.describe(context, core.Run(fitted).posterior())
    forecast = core.Forecast(Context(settings=ProjectionSettings(ice="recent")), seals)
    assert forecast.delay == 1
    monkeypatch.setattr(population, "run", lambda ages, years, *rest: met.extend(years) or move(ages, years, *rest))
    forecast.simulate([0] * 40, {"adult_share": 0})
    pairs = pd.crosstab(np.ravel([y.ice_survival for y in met]), np.ravel([y.pregnancy[-1] for y in met]))
    assert list(pairs.index) == pytest.approx(np.linspace(0.5, 1, 50)[-10:])
    assert stats.chi2_contingency(pairs).pvalue > 0.01


def test_a_quota_that_cannot_be_filled_fails_its_check_and_shows_what_is_landed(run):
    projected = core.project(run, settings={"adult_shares": 0, "years": 3})
    take = projected.table("realised_take").iloc[0]
    assert take.realised < take.allowed / 2 and take.p_unfilled > 0.2
    assert projected.table("checks").set_index("check").status["quota"] == "fail"
    assert f"{take.allowed:,.0f}  [cannot be filled]" in core.summary(projected)
    assert projected.table("advised_take").basis.item() == "pbr"


def test_one_years_quota_cannot_be_the_whole_stock(run):
    (largest,) = quotas(run, adult_shares=0.5, years=1)
    assert 0 < largest < 0.4 * core.Run(run).table("abundance")["mean"].iloc[-1]


def test_a_stock_that_fails_unhunted_gets_no_quota_and_no_negative_number(run):
    projected = core.project(run, settings={"greenland": [2e6, 3e6]})
    assert not projected.table("tac").tac.any()
    assert any("No quota meets the objective" in warning for warning in projected.warnings)
    for name in ("risk", "projection", "outlook"):
        assert (projected.table(name).select_dtypes("number") >= 0).all().all()


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("yeers=5", "Did you mean 'years'"),
        ("theta=2", "Refit"),
        ("adult_shares=5", "adult_shares"),
        ("greenland=[5,1]", "smaller"),
    ],
)
def test_a_bad_setting_exits_2_and_changes_nothing(run, marmam, assignment, expected):
    before = snapshot(core.Run(run).path)
    refused = marmam("project", run, "--set", assignment)
    assert (refused.status, expected in refused.err) == (2, True)
    assert snapshot(core.Run(run).path) == before


def test_edited_inputs_and_models_without_projections_are_refused(run, toy_run):
    edited = core.Run(run).file("inputs/ice.csv")
    edited.write_text(edited.read_text().replace("2019,", "2019,0.1\n2020,"))
    with pytest.raises(InputError, match="changed since the fit"):
        core.project(run)
    with pytest.raises(InputError, match="makes no projections"):
        core.project(toy_run)


@pytest.mark.parametrize("written", ["1, 0.5", [1, 0.5]])
def test_future_ice_can_be_drawn_from_a_list_of_survivals(written):
    context = core.Context(settings=ProjectionSettings(ice=written))
    drawn = future_survival(context, np.arange(2020, 2040), 500, np.ones(10))
    assert set(drawn.ravel()) == {1, 0.5} and drawn.mean() == pytest.approx(0.75, abs=0.01)


@needs_downloads
def test_an_examples_own_projection_settings_are_kept_with_its_fit_and_its_files():
    run = core.fit("harp-seal", example="northwest-atlantic-previous", settings={"replicates": 50}, figures=False)
    assert run.table("survey_fit").year.max() == 2012
    survivals = [1, 1, 0.85, 0.86, 0.88, 0.714, 0.351, 0.766, 0.773]
    assert run.record["project"] == assemble(run.path / "assessment.toml").project == {"ice": survivals}
