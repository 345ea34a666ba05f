"""What follows from a quota, on stocks whose futures algebra gives."""

import numpy as np
import pytest

from marmam import core
from support.stocks import advised, forecast_of, project, steady_stock, surveys_of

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
        assert [row.p_above_precautionary, row.p_above_limit] == [np.mean(end > share * today) for share in (0.7, 0.3)]
        assert row.p_above_current == np.mean(end > today)
    assert risk.plan[200] == "schedule" and risk.plan[100] == "constant"


def test_years_whose_take_is_on_record_come_before_the_quota():
    tables = project(steady_stock(known_years=2), rule="increase", years=1)[0]
    quota = 1000 * 1.05**3 - 1000
    assert list(tables["projection"].year) == [2021, 2022, 2023]
    assert tables["realised_take"].realised.item() == pytest.approx(quota, abs=0.011)


@pytest.mark.parametrize(("short", "status"), [(0, "pass"), (33, "pass"), (34, "fail")])
def test_a_quota_fails_if_under_90_percent_of_it_is_realised(short, status):
    supply = np.where(np.arange(200) < short, 10, np.inf)
    tables, _, results = project(hunted(supply, loss=2), rule="equilibrium")
    landed = 25 - 15 * short / 200
    assert list(tables["realised_take"].iloc[0]) == pytest.approx([25, landed, short / 200, 2 * landed], abs=0.03)
    assert results.checks[0].status == status and ("quota" in results.findings[0].rests_on) == (status == "fail")
    assert ("realised_take" in [finding.key for finding in results.findings]) == bool(short)


class TwoHunts(core.RuleSettings):
    def hunts(self):
        return [{"loss": 1}, {"loss": 4}]


@pytest.mark.parametrize(("supply", "status"), [(np.inf, "caution"), (20, "fail")])
def test_each_hunt_has_its_own_futures_and_the_worst_one_is_judged(supply, status):
    def future(plan):
        loss = plan.hunt["loss"]
        return hunted(supply, loss, lambda t: 1.05 if loss == 1 else 1.02).future(plan)

    results = project(steady_stock(future=future, pbr=30), schema=TwoHunts, rule="equilibrium", quota_step=1 / 64)[2]
    assert list(results.tables[0].frame.tac) == pytest.approx([50, 5], abs=0.02)
    assert results.checks[0].status == status and ("quota" in results.tables[0].rests_on) == (status == "fail")
    assert (results.findings[0].label, results.findings[0].value) == ("loss 1", "50")


def test_a_schedule_that_shares_some_years_with_the_quota_has_its_own_risk():
    risk = project(steady_stock(), rule="equilibrium", years=2, quota_step=1, schedule=[50, 0])[0]["risk"]
    assert risk.query("plan == 'schedule'")["median"].item() == pytest.approx(1050)


def levels(stock, **settings):
    return list(forecast_of(stock, **settings).standing.lines.values())


@pytest.mark.parametrize("rule", ["stay-above", "dfo-2025"])
def test_every_rule_keeps_the_reference_of_the_stocks_own_assessments(rule):
    assert levels(steady_stock(reference="n_max", **K), rule=rule) == [700, 300]
    assert levels(steady_stock(reference="n_max", **K), rule=rule, reference="k") == [1400, 600]


def test_a_year_whose_catch_is_on_record_is_not_judged():
    dips_first = hunted(growth=lambda t: 2 if t else 0.6, known_years=1)
    assert project(dips_first, years=1)[0]["tac"].tac.item() == pytest.approx(1200 - 700, abs=0.011)


def counted_before_the_hunt(plan):
    def move(now, take, t):
        return core.Step((now - take) * 1.05, now, take)

    return core.Future(np.full(plan.draws.size, 1000.0), move)


@pytest.mark.parametrize("years", [1, 5])
def test_the_last_quota_is_tested_though_the_stock_is_counted_before_it(years):
    tables = project(steady_stock(future=counted_before_the_hunt), years=years)[0]
    growth = 1.05 ** np.arange(1, years + 1)
    assert tables["tac"].tac.item() == pytest.approx((1000 * growth[-1] - 700) / growth.sum(), abs=0.011)
    assert tables["projection"].year.max() == 2020 + years


def test_a_move_that_changes_its_state_in_place_gives_the_same_quota():
    today = np.full(200, 1000.0)

    def move(now, take, t):
        now *= 1.05
        now -= take
        return core.Step(now, now, take)

    tables = project(steady_stock(future=lambda plan: core.Future(today[: plan.draws.size], move)), level="current")[0]
    assert tables["tac"].tac.item() == pytest.approx(50, abs=0.011) and (today == 1000).all()


def test_a_quota_does_not_end_before_the_year_of_the_advice():
    tables, warnings, _ = project(steady_stock(), rule="increase", advice_year=2030)
    assert tables["projection"].year.max() == 2034 and "The quota is taken from 2021" in warnings
    assert "ends in 2022" in project(steady_stock(), years=2, advice_year=2030)[1]


def test_the_rule_pbr_keeps_all_that_a_quota_kills_within_pbr():
    assert project(hunted(loss=2, pbr=40), rule="pbr")[0]["tac"].tac.item() == pytest.approx(20, abs=0.011)
    with pytest.raises(core.InputError, match="gives no PBR"):
        project(hunted(), rule="pbr")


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
    rule = advised(steady_stock(**K), rule=settings).record.rule
    assert (rule.first_year, rule.last_year, rule.probability) == (2021, 2020 + years, probability)


def test_levels_come_from_medians_and_not_from_means():
    today, capacity = np.geomspace(500, 4500, 200), np.geomspace(1000, 16_000, 200)
    by_size = project(steady_stock(today), rule="equilibrium", years=1)
    assert levels(steady_stock(today)) == pytest.approx([1050, 450], rel=1e-4)
    assert by_size[0]["tac"].tac.item() == pytest.approx(1.05 * today[100] - np.median(today), abs=0.011)
    assert levels(steady_stock(today, carrying_capacity=capacity), reference="k") == pytest.approx(
        [2800, 1200], rel=1e-4
    )


def test_levels_are_shares_of_the_largest_year_and_current_is_the_last():
    stock = steady_stock(
        years=4, abundance=np.tile([1100, 1200, 800, 1000], (200, 1)), surveys=surveys_of([1000] * 4, every=1)
    )
    tables, _, results = project(stock, level="current", years=1)
    assert levels(stock) == pytest.approx([840, 360])
    assert tables["tac"].tac.item() == pytest.approx(50, abs=0.011)
    assert "the largest abundance, which is 1,200. That is used because the fit gives no" in results.tables[-1].caption


@pytest.mark.parametrize(("healthy", "zone"), [(104, "healthy"), (96, "cautious")])
def test_a_bare_majority_of_draws_names_the_zone(healthy, zone):
    path = np.column_stack([np.full(200, 9000), np.where(np.arange(200) < healthy, 1500, 1300)])
    finding = advised(steady_stock(years=2, abundance=path, reference="k", **K)).findings["zone"]
    assert (finding.label, finding.value) == ("Zone in 2020", f"{zone} (52% chance)")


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
    assert row.projected_years == 3 and "last 3 years are projected" in results.findings[-1].note
    assert "3 years too short" in project(stock, generation_time=2, years=2)[1]


def test_a_decline_takes_no_year_from_a_model_that_cannot_follow_the_fall():
    path = 1000 * 0.9 ** np.arange(-11, 1)
    stock = steady_stock(years=12, abundance=np.tile(path, (200, 1)), surveys=surveys_of(path, every=1))
    row = project(stock, generation_time=5)[0]["decline"].iloc[0]
    assert [row.first_year, row.projected_years, row["median"]] == pytest.approx([2010, 0, 100 * (0.9**9 - 1)])


@pytest.mark.parametrize(("rule", "rests_on"), [("stay-above", ["reference"]), ("increase", []), ("equilibrium", [])])
def test_a_quota_rests_on_the_reference_level_only_if_its_rule_does(rule, rests_on):
    assert list(project(steady_stock(), rule=rule)[2].findings[0].rests_on) == rests_on
