"""The floor under the default rule, and a quota's Monte Carlo error."""

import numpy as np
import pytest

from marmam import core
from marmam.core._reports import Language
from marmam.core._reports.rule_sentences import error_sentence, rule_sentence
from support.stocks import advised, project, sound_stock

PBR = 30


def unsure_of_k(share_below, growth=1.02, **parts):
    """Return a stock of 1,000 that is healthy if K is 1,000, but has some draws in which K is 1,600."""
    below = round(200 * share_below)
    capacity = np.array([1600.0] * below + [1000.0] * (200 - below))
    return sound_stock(carrying_capacity=capacity, capacity_from="prior", growth=growth, **parts)


def largest_take(growth):
    """Return the constant take that leaves 700 of 1,000 after 20 years."""
    return (1000 * growth**20 - 700) * (growth - 1) / (growth**20 - 1)


@pytest.mark.parametrize(
    ("share_below", "growth", "expected"),
    [
        pytest.param(0.25, 1.01, ("rule", round(largest_take(1.01), 1)), id="the quota of the other futures"),
        pytest.param(0.25, 1.05, ("pbr", PBR), id="held to PBR"),
        pytest.param(0.375, 1.05, ("pbr", PBR / 2), id="half of it at a chance of 62.5%"),
        pytest.param(0.5, 1.05, ("rule", 0), id="none at a chance of 50%"),
    ],
)
def test_doubt_about_where_a_stock_stands_does_not_close_its_hunt(share_below, growth, expected):
    found = advised(unsure_of_k(share_below, growth), rule={})
    assert found.tables["advised_take"].rule_quota.item() == 0
    assert found.take == expected


def test_a_manager_is_told_the_floors_own_risk_and_error():
    found = advised(unsure_of_k(0.25, growth=1.01), rule={})
    row = found.tables["advised_take"].iloc[0]
    assert row.floor == row["take"]
    assert row.floor_mc_error > 0
    assert "a year meets the rule with a probability of 75%" in rule_sentence(
        found.record, found.record.rule, Language()
    )
    assert "that the advice starts from is simulated, and another run" in error_sentence(found.record.rule, Language())


@pytest.mark.parametrize("chosen", [{"rule": "stay-above"}, {"probability": 0.8}, {"level": "precautionary"}])
def test_a_rule_that_the_user_chose_is_never_exceeded(chosen):
    assert advised(unsure_of_k(0.25), rule=chosen).take == ("rule", 0)
    assert "No quota meets the objective" in project(unsure_of_k(0.25), **chosen)[1]


def test_nor_is_the_rule_of_a_stocks_own_assessments():
    assert advised(unsure_of_k(0.25, reference="k"), rule={}).take == ("rule", 0)


def test_a_quota_that_is_above_pbr_has_no_floor():
    found = advised(unsure_of_k(0.1, growth=1.05), rule={})
    assert found.take == ("rule", round(largest_take(1.05), 1))
    assert found.record.rule.quotas[0].floor is None


def varied_stock(seed, draws, repeats=1, spread=0.01):
    """Return a stock whose draws each have their own growth, and come so many times each, as in a slow chain."""
    growth = np.repeat(np.random.default_rng(seed).normal(1.05, spread, draws // repeats), repeats)

    def future(plan):
        def move(now, take, t):
            after = np.maximum(now * growth[plan.draws] - take, 0)
            return core.Step(after, after, take)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    return sound_stock(abundance=np.full((draws, 30), 1000.0), future=future)


@pytest.mark.parametrize("repeats", [pytest.param(1, id="independent draws"), pytest.param(10, id="a slow chain")])
def test_the_monte_carlo_error_is_the_spread_over_fits_however_many_futures_there_are(repeats):
    from scipy.stats import norm

    rule = {"rule": "increase", "replicates": 2000}
    errors = [advised(varied_stock(seed, 1000, repeats), rule).record.rule.quotas[0].mc_error for seed in range(6)]
    # The quota is 1,000 times the 30th percentile of the growth rate, and a percentile's error is known.
    expected = 1000 * 0.01 * np.sqrt(0.3 * 0.7 * repeats / 1000) / norm.pdf(norm.ppf(0.3))
    assert np.mean(errors) == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize(("spread", "is_large"), [(0.01, False), (0.08, True)])
def test_an_error_of_over_a_fifth_of_the_quota_is_a_warning(spread, is_large):
    _, warnings, results = project(varied_stock(1, 200, 5, spread), rule="increase")
    assert ("over a fifth" in warnings) == is_large
    assert results.findings[0].note.startswith("Monte Carlo error")


@pytest.mark.parametrize("level", ["80%", "0.8", 0.8, "80 %", "0,8"])
def test_a_level_may_be_a_share_of_the_reference(level):
    tables, _, results = project(sound_stock(), level=level)
    assert tables["tac"].tac.item() == project(sound_stock(), level="800")[0]["tac"].tac.item()
    assert "above 80% of its reference" in results.findings[0].group


def test_a_level_that_may_be_a_share_or_animals_is_questioned():
    with pytest.raises(ValueError, match="Write a share as 100%"):
        project(sound_stock(), level=1)
    assert "write level=80%" in project(sound_stock(), level=80)[1]


@pytest.mark.parametrize(("level", "is_warned"), [("10%", True), ("50%", False)])
def test_a_rule_that_lets_the_stock_become_critical_is_questioned(level, is_warned):
    assert ("is in the critical zone by 2040" in project(sound_stock(), level=level)[1]) == is_warned
