"""What follows from a quota, on stocks whose futures algebra gives."""

import numpy as np
import pytest

from marmam import core
from marmam.core._advice.projection import advise
from support.stocks import project, steady_stock

K = {"carrying_capacity": np.full(200, 2000.0)}


def hunted(supply=np.inf, loss=1.0, growth=lambda t: 1.05, today=1000.0, **parts):
    """A stock that can supply only so many animals a year, and loses `loss` for each one landed."""

    def future(plan):
        def move(now, take, t):
            taken = np.minimum(take, np.broadcast_to(supply, 200)[plan.draws])
            after = np.maximum(now * growth(t) - loss * take, 0)
            return core.Step(after, after, taken, loss * taken)

        return core.Future(np.broadcast_to(today, 200)[plan.draws], move)

    return steady_stock(today, future=future, **parts)


def test_the_risk_table_counts_the_draws_for_each_quota_and_schedule():
    today = np.linspace(802, 1598, 200)
    risk = project(steady_stock(today), years=3, quotas=[100, 250], schedule=[0, 300])[0]["risk"].set_index("quota")
    for mean, (first, later) in {100: (100, 100), 250: (250, 250), 200: (0, 300)}.items():
        end = ((1.05 * today - first) * 1.05 - later) * 1.05 - later
        row = risk.loc[mean]
        assert [row.lower, row["median"], row.upper] == pytest.approx(np.quantile(end, [0.025, 0.5, 0.975]))
        assert [row.p_above_n70, row.p_above_n30] == [np.mean(end > 840), np.mean(end > 360)]
        assert row.p_above_current == np.mean(end > today)
    assert risk.plan[200] == "schedule" and risk.plan[100] == "constant"


def test_years_whose_take_is_on_record_come_before_the_quota():
    tables = project(steady_stock(known_years=2), rule="increase", years=1)[0]
    quota = 1000 * 1.05**3 - 1000
    assert list(tables["projection"].year) == [2021, 2022, 2023]
    assert tables["realised_take"].realised.item() == pytest.approx(quota, abs=0.011)


@pytest.mark.parametrize(("short", "status"), [(0, "pass"), (38, "pass"), (42, "fail")])
def test_a_quota_that_a_fifth_of_futures_cannot_fill_fails(short, status):
    supply = np.where(np.arange(200) < short, 10, np.inf)
    tables, _, results = project(hunted(supply, loss=2), rule="equilibrium")
    landed = 25 - 15 * short / 200
    assert list(tables["realised_take"].iloc[0]) == pytest.approx([25, landed, short / 200, 2 * landed], abs=0.03)
    assert results.checks[0].status == status and ("quota" in results.findings[0].rests_on) == (status == "fail")
    assert ("landed on average" in results.findings[1].label) == bool(short)


class TwoHunts(core.RuleSettings):
    def hunts(self):
        return [{"loss": 1}, {"loss": 4}]


@pytest.mark.parametrize(("supply", "status"), [(np.inf, "caution"), (20, "fail")])
def test_each_hunt_has_its_own_futures_and_the_worst_one_is_judged(supply, status):
    def future(plan):
        loss = plan.hunt["loss"]
        return hunted(supply, loss, lambda t: 1.05 if loss == 1 else 1.02).future(plan)

    settings = TwoHunts(rule="equilibrium", replicates=200, quota_step=1 / 64)
    results = advise(core.Forecast(core.Context(settings=settings), steady_stock(future=future, pbr=30)))
    assert list(results.tables[0].frame.tac) == pytest.approx([50, 5], abs=0.02)
    assert results.checks[0].status == status and ("quota" in results.tables[0].rests_on) == (status == "fail")
    assert (results.findings[0].label, results.findings[0].value) == ("loss 1", "50")


def test_a_schedule_that_shares_some_years_with_the_quota_has_its_own_risk():
    risk = project(steady_stock(), rule="equilibrium", years=2, quota_step=1, schedule=[50, 0])[0]["risk"]
    assert risk.query("plan == 'schedule'")["median"].item() == pytest.approx(1050)


@pytest.mark.parametrize(("rule", "levels"), [("stay-above", [700, 300]), ("dfo-2025", [1400, 600])])
def test_dfo_2025_sets_aside_the_reference_of_the_stocks_own_assessments(rule, levels):
    assert project(steady_stock(reference="n_max", **K), rule=rule, years=9)[2].facts["levels"] == levels


def test_pbr_is_set_against_all_that_a_quota_kills():
    assert project(hunted(loss=2, pbr=40), rule="equilibrium")[2].checks[0].status == "caution"


@pytest.mark.parametrize(("recovery", "expected"), [("any-year", 100), ("at-end", 0)])
def test_a_stock_that_rises_and_falls_again_recovers_only_in_any_year(recovery, expected):
    stock = hunted(growth=lambda t: 0.5 if t else 1.5, **K)
    tables = project(stock, rule="dfo-2025", years=2, recovery=recovery)[0]
    assert tables["tac"].tac.item() == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize(
    ("settings", "years", "probability"),
    [
        ({}, 20, 0.8),
        ({"rule": "increase"}, 5, 0.7),
        ({"rule": "equilibrium"}, 15, 0.5),
        ({"rule": "dfo-2025", "generation_time": 11}, 17, 0.8),
        ({"rule": "dfo-2025", "years": 3, "probability": 0.6}, 3, 0.6),
    ],
)
def test_each_rule_has_its_years_and_its_chance(settings, years, probability):
    facts = project(steady_stock(**K), **settings)[2].facts
    assert (facts["objective"]["years"], facts["objective"]["probability"]) == (years, probability)
    assert facts["last_year"] == 2020 + years


def test_levels_come_from_medians_and_not_from_means():
    today, capacity = np.geomspace(500, 4500, 200), np.geomspace(1000, 16_000, 200)
    by_size = project(steady_stock(today), rule="equilibrium", years=1)
    assert by_size[2].facts["levels"] == pytest.approx([1050, 450], rel=1e-4)
    assert by_size[0]["tac"].tac.item() == pytest.approx(1.05 * today[100] - np.median(today), abs=0.011)
    by_capacity = project(steady_stock(today, carrying_capacity=capacity), rule="increase")
    assert by_capacity[2].facts["levels"] == pytest.approx([2800, 1200], rel=1e-4)


def test_levels_are_shares_of_the_largest_year_and_current_is_the_last():
    stock = steady_stock(years=4, abundance=np.tile([500, 1200, 800, 1000], (200, 1)))
    tables, _, results = project(stock, level="current", years=1)
    assert results.facts["levels"] == pytest.approx([840, 360])
    assert tables["tac"].tac.item() == pytest.approx(50, abs=0.011)
    assert "the largest abundance (1,200), because the model has no K" in results.tables[-1].caption


@pytest.mark.parametrize(("healthy", "zone"), [(104, "healthy"), (96, "cautious")])
def test_a_bare_majority_of_draws_names_the_zone(healthy, zone):
    path = np.column_stack([np.full(200, 9000), np.where(np.arange(200) < healthy, 1500, 1300)])
    results = project(steady_stock(years=2, abundance=path, **K), rule=None)[2]
    assert (results.findings[0].label, results.findings[0].value) == ("Zone in 2020", f"{zone} (52% chance)")


@pytest.mark.parametrize(("size", "step"), [(900, 1), (9000, 1), (11_000, 10), (7e6, 1000)])
def test_the_default_step_is_about_a_thousandth_of_the_stock(size, step):
    assert core.Forecast(core.Context(settings=core.RuleSettings()), steady_stock(size)).quota_step == step


def test_a_decline_compares_medians_of_three_years_and_counts_the_draws():
    falls = np.linspace(0.0025, 0.9975, 200)[:, None]
    path = 1000 * np.hstack([np.tile([9, 3, 1, 0.9, 7, 7, 7], (200, 1)), (1 - falls) * [0.1, 1, 1.2]])
    row = project(steady_stock(years=10, abundance=path), generation_time=2, rule=None)[0]["decline"].iloc[0]
    assert [row.first_year, row.last_year, row["median"]] == pytest.approx([2013, 2019, -50])
    assert [row.p_decline_30, row.p_decline_50, row.p_decline_80] == [0.7, 0.5, 0.2]


def test_years_that_a_decline_lacks_come_from_the_projection():
    stock = steady_stock(growth=0.9, years=6)
    tables, _, results = project(stock, generation_time=2, years=3)
    row = tables["decline"].iloc[0]
    assert [row.first_year, row.last_year] == [2016, 2022] and results.findings[-1].label.endswith("to 2022")
    assert row["median"] == pytest.approx(100 * (tables["projection"]["median"][1] / 1000 - 1))
    assert "3 years too short" in project(stock, generation_time=2, years=2)[1]


@pytest.mark.parametrize(("rule", "rests_on"), [("stay-above", ["reference"]), ("increase", []), ("equilibrium", [])])
def test_a_quota_rests_on_the_reference_level_only_if_its_rule_does(rule, rests_on):
    assert list(project(steady_stock(), rule=rule)[2].findings[0].rests_on) == rests_on
