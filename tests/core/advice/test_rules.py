"""The rules, on stocks whose quotas algebra gives."""

import numpy as np
import pytest

from marmam import core
from support.stocks import advised, project, steady_stock

K = {"carrying_capacity": np.full(200, 2000.0)}
SPREAD = np.linspace(900, 1100, 200)


def quota_to_end_at(start, end, years, growth=1.05):
    return (start * growth**years - end) * (growth - 1) / (growth**years - 1)


@pytest.mark.parametrize(
    ("stock", "settings", "expected"),
    [
        (steady_stock(), {}, quota_to_end_at(1000, 700, 20)),
        (steady_stock(), {"level": "n50", "years": 7}, quota_to_end_at(1000, 500, 7)),
        (steady_stock(), {"rule": "increase"}, 50),
        (steady_stock(), {"rule": "equilibrium"}, 50),
        (steady_stock(), {"rule": "dfo-2025"}, quota_to_end_at(1000, 700, 15)),
        (steady_stock(1500, **K), {"rule": "dfo-2025"}, quota_to_end_at(1500, 1400, 15)),
        (steady_stock(**K), {"rule": "dfo-2025", "generation_time": 12}, quota_to_end_at(1000, 1400, 18)),
        (steady_stock(**K), {"rule": "dfo-2025", "reference": "n_max"}, quota_to_end_at(1000, 700, 15)),
        (steady_stock(**K, capacity_doubt="K is its prior"), {"rule": "dfo-2025"}, quota_to_end_at(1000, 700, 15)),
        (steady_stock(500, **K, capacity_from="prior"), {"rule": "dfo-2025"}, 0),
        (
            steady_stock(500, **K, capacity_from="prior"),
            {"rule": "dfo-2025", "critical_zone": "as-cautious", "years": 40},
            quota_to_end_at(500, 1400, 40),
        ),
        # Draws from 500 to 1,500: 70% of them must grow, so the quota is the 30th percentile's surplus.
        (steady_stock(np.linspace(500, 1500, 200)), {"rule": "increase"}, 0.05 * np.linspace(500, 1500, 200)[60]),
        (steady_stock(np.linspace(500, 1500, 200)), {"rule": "equilibrium", "years": 1}, 50 + 1.05 * 500 / 199),
        (steady_stock(SPREAD), {"level": "n70"}, quota_to_end_at(SPREAD[40], 700, 20)),
        (steady_stock(SPREAD, reference="n_max"), {}, quota_to_end_at(SPREAD[40], 700, 20)),
        # With no convention, each draw is held above 70% of its own largest abundance.
        (steady_stock(SPREAD), {}, quota_to_end_at(SPREAD[40], 0.7 * SPREAD[40], 20)),
        (steady_stock(1500, **K), {}, quota_to_end_at(1500, 1400, 20)),
    ],
)
def test_the_quota_is_the_one_that_algebra_gives(stock, settings, expected):
    assert project(stock, **settings)[0]["tac"].tac.item() == pytest.approx(expected, abs=0.011)


def test_zones_count_the_draws_and_the_median_names_one():
    stock = steady_stock(np.linspace(402.5, 1597.5, 200), reference="k", **K)
    tables = project(stock, rule="increase")[0]
    assert dict(tables["zones"].to_numpy()) == pytest.approx(
        {"healthy": 1 / 6, "cautious": 2 / 3, "critical": 1 / 6}, abs=0.005
    )
    assert advised(stock).record.standing.zone == "cautious"
    own = steady_stock(**K, levels={"prl": 900, "lrl": 400}, own_levels=("prl", "lrl"))
    assert project(own, rule="dfo-2025")[0]["tac"].tac.item() == pytest.approx(
        quota_to_end_at(1000, 900, 15), abs=0.011
    )


def test_a_stock_below_its_level_is_told_which_rule_applies():
    tables, warnings, results = project(steady_stock(**K))
    assert tables["tac"].tac.item() == 0 and results.findings[0].value == "none" and len(tables["risk"]) > 3
    assert "below the precautionary level today" in warnings and "rule=dfo-2025" in warnings


@pytest.mark.parametrize(
    ("stock", "settings", "expected"),
    [
        (steady_stock(**K), {"rule": "dfo-2025"}, "--set generation_time="),
        (steady_stock(), {"rule": "dfo-2025", "reference": "k"}, "no carrying capacity"),
        (steady_stock(), {"level": "mnpl"}, "no level 'mnpl'"),
        (steady_stock(), {"schedule": [1] * 21}, "years is 20"),
    ],
)
def test_a_rule_that_does_not_suit_says_what_to_give(stock, settings, expected):
    with pytest.raises(core.InputError, match=expected):
        project(stock, **settings)


def test_a_steady_fall_of_2_percent_is_44_percent_over_three_generations():
    falling = steady_stock(years=40, abundance=np.tile(1000 * 0.98 ** np.arange(40), (200, 1)))
    row = project(falling, generation_time=29 / 3, rule="increase")[0]["decline"].iloc[0]
    assert row["median"] == pytest.approx(-44.3, abs=0.05)
    assert [row.p_decline_30, row.p_decline_50, row.p_decline_80] == [1, 0, 0]
    assert "too short" in project(steady_stock(years=5), generation_time=30)[1]


@pytest.mark.parametrize(("pbr", "status"), [(49, "caution"), (51, "pass")])
def test_a_quota_above_pbr_is_a_caution(pbr, status):
    assert project(steady_stock(pbr=pbr), rule="equilibrium")[2].checks[0].status == status


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        pytest.param({"rule": "increase", "level": "n50"}, "level has no part in the rule increase", id="a level"),
        pytest.param({"rule": "equilibrium", "probability": 0.9}, "no part in the rule equilibrium", id="the median"),
        pytest.param({"rule": "pbr", "probability": 0.9}, "probability has no part in the rule pbr", id="a limit"),
    ],
)
def test_a_setting_that_a_rule_would_ignore_is_refused(settings, expected):
    with pytest.raises(ValueError, match=expected):
        core.RuleSettings(**settings)


def test_a_stock_may_recover_in_any_year_or_only_at_the_end():
    def future(plan):
        def move(now, take, t):
            after = np.full(now.size, 1500.0 if t == 0 else 1000.0) - take
            return core.Step(after, after, take)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    stock = steady_stock(**K, future=future)
    assert project(stock, rule="dfo-2025", years=5)[0]["tac"].tac.item() == 0
    any_year = project(stock, rule="dfo-2025", years=5, recovery="any-year")[0]
    assert any_year["tac"].tac.item() == pytest.approx(1500 - 1400, abs=0.011)
