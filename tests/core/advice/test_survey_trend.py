"""The surveys' own trend, against worked figures and against the same model written out in full."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support import FIXTURES
from support.stocks import MODEL, reviewed, steady_stock, surveys_of

YEARS = np.arange(2006, 2021, 2)
WITH_A_FUTURE = replace(MODEL, projection=core.Dynamics())


def review(surveys, stock=None, **given):
    years = np.arange(surveys.year.min(), surveys.year.max() + 1)
    stock = stock or core.Population(years=years, abundance=np.full((2, years.size), 1000.0))
    return reviewed(replace(stock, surveys=surveys), **given).stocks[""]


def case(name):
    return pd.read_csv(FIXTURES / "cases/advice" / f"{name}.csv")


def falling(slope, **columns):
    return surveys_of(1000 * np.exp(slope * (YEARS - 2020)), **columns)


def as_parts(*series):
    return pd.concat(series).rename(columns={"estimate": "part"})


@pytest.mark.parametrize(
    ("name", "expected", "statuses"),
    [
        ("flat", (0.0022, 0.347, 0.080, 9179), ("pass", "pass")),
        ("three", (-0.0258, 0.862, 0.092, 2652), ("caution", "pass")),
        ("turn", (-0.0172, 0.989, 0.002, 429), ("fail", "pass")),
        ("new_method", (-0.0258, 0.980, 0.994, 18133), ("fail", "caution")),
        ("understated_cv", (0.0115, 0.222, 0.134, 12014), ("pass", "pass")),
    ],
)
def test_the_growth_its_chance_of_a_fall_that_of_a_step_and_n_min(name, expected, statuses):
    found = review(case(name))
    trend = found.trend
    figures = round(trend.growth.mean, 4), round(found.fall.chance, 3), round(trend.chance_of_step, 3)
    assert (*figures, round(trend.n_min)) == expected
    assert (found.status("trend"), found.status("jump")) == statuses


def test_two_series_agree_with_the_whole_covariance_written_out():
    from scipy.stats import multivariate_normal

    rng = np.random.default_rng(1)
    counts = surveys_of(900 * rng.lognormal(0, 0.2, 5), every=3, series="counts")
    index = surveys_of(40 * rng.lognormal(0, 0.2, 4), last_year=2018, cv=0.2, series="index")
    both = pd.concat([counts, index], ignore_index=True)
    age = 2020.0 - both.year.to_numpy()
    logs = np.log(both.estimate.to_numpy() / counts.estimate.iloc[-1])
    same_series = both.series.to_numpy()[:, None] == both.series.to_numpy()
    a = np.minimum.outer(age, age)
    b = np.maximum.outer(age, age)
    steps = [(np.zeros(9), 0.8)]
    for own in (counts, index):
        steps += [((both.series == own.series[0]) & (both.year <= year), 0.2 / 7) for year in own.year[:-1]]
    extras = {0.02: 0.5, 0.1: 0.3, 0.2: 0.15, 0.4: 0.05}
    bends = {0.001: 0.6, 0.004: 0.25, 0.016: 0.15}
    weights = []
    growths = []
    for extra, q, (before, prior) in itertools.product(extras, bends, steps):
        before = np.asarray(before, float)
        covariance = 100 * same_series + 0.05**2 * np.outer(age, age) + q**2 * (a**3 / 3 + (b - a) * a**2 / 2)
        covariance += 0.25**2 * np.outer(before, before) + np.diag(np.log1p(both.cv**2) + extra**2)
        weights.append(prior * extras[extra] * bends[q] * multivariate_normal.pdf(logs, -0.6 * before, covariance))
        growths.append(-(0.05**2) * age @ np.linalg.solve(covariance, logs + 0.6 * before))

    found = review(pd.concat([index.rename(columns={"estimate": "index"}), counts]))
    assert found.trend.growth.mean == pytest.approx(np.average(growths, weights=weights))


def test_a_step_is_dated_and_two_series_settle_it():
    surveys = case("new_method")
    (jump,) = [one for one in review(surveys).checks if one.check == "jump"]
    assert "between 2015 and 2017" in jump.detail
    old = surveys[surveys.year <= 2015].rename(columns={"estimate": "index"})
    two_series = review(pd.concat([old, surveys[surveys.year > 2015]]))
    assert two_series.status("jump") == "pass"
    assert two_series.trend.growth.mean < -0.02


def test_a_fall_that_recorded_removals_explain_passes():
    path = 1000 * 0.95 ** np.arange(-29, 1)
    stock = steady_stock(abundance=np.tile(path, (200, 1)))
    surveys = surveys_of(path[-15::2])
    explained = review(surveys, replace(stock, removals=0.05 * path))
    level = review(falling(0))
    assert review(surveys, stock).status("trend") == "fail"
    assert explained.trend.growth.mean == pytest.approx(level.trend.growth.mean)
    assert explained.trend.n_min == pytest.approx(level.trend.n_min)


def test_each_index_has_its_own_level():
    early = surveys_of([9000] * 3, last_year=2010, series="boat")
    late = surveys_of([1000] * 3, series="air")
    indices = pd.concat([early, late]).rename(columns={"estimate": "index"})
    assert review(indices).status("trend") == "pass"
    assert review(indices).trend.n_min is None
    assert review(indices.drop(columns="series")).status("trend") == "fail"


@pytest.mark.parametrize("names", ["abcdefgh", "aabbccdd", "aaaaaaab"])
def test_the_names_of_estimates_of_the_whole_stock_do_not_hide_a_fall(names):
    surveys = surveys_of([2000, 2000, 1600, 1600, 1300, 1300, 1000, 1000])
    named = review(surveys.assign(series=list(names)))
    assert named.status("trend") == "fail"
    assert named.fall == review(surveys).fall


def test_nor_do_their_names_hide_a_step():
    surveys = surveys_of([1000] * 4 + [1700] * 4, cv=0.06, series=["visual"] * 4 + ["photo"] * 4)
    assert review(surveys).status("jump") == "caution"


@pytest.mark.parametrize(("years", "first"), [([1990, 1991, 2006, 2012, 2020], 1991), ([1960, 1970, 1980, 2020], 1970)])
def test_it_takes_the_last_30_years_or_the_last_three_surveys(years, first):
    assert review(pd.DataFrame({"year": years, "estimate": 900})).trend.first_year == first


def test_one_survey_leaves_the_trend_untested_but_has_an_n_min():
    found = review(surveys_of([1000]))
    assert (found.status("trend"), found.status("jump")) == ("untested", "untested")
    assert 850 < found.trend.n_min < 1000 * np.exp(-0.842 * 0.1)


def test_counts_that_end_in_zeros_show_a_fall():
    assert review(surveys_of([40, 35, 42, 30, 0, 0, 0, 0], cv=0.3)).fall.chance > 0.8


def test_regions_count_by_their_size_and_add_up():
    large = surveys_of([9000] * 8, series="large")
    small = falling(-0.05, series="small")
    share = small.estimate.mean() / (small.estimate.mean() + 9000)
    apart = [review(one, waive={"jump": "So that each is fitted alone"}).trend for one in (large, small)]
    together = review(as_parts(large, small), waive={"jump": "So that each is fitted alone"}).trend
    assert together.growth.mean == pytest.approx((1 - share) * apart[0].growth.mean + share * apart[1].growth.mean)
    assert apart[0].n_min + apart[1].n_min < together.n_min < 10_000


def test_many_level_sites_do_not_add_up_to_a_fall():
    sites = [surveys_of([100] * 8, cv=0.4, series=f"site {number}") for number in range(60)]
    assert review(as_parts(*sites)).fall.chance == pytest.approx(0.5, abs=0.02)


def test_a_new_method_at_every_site_at_once_is_found():
    sites = [surveys_of([100] * 5 + [180] * 3, cv=0.3, series=f"site {number}") for number in range(12)]
    trend = review(as_parts(*sites)).trend
    assert trend.chance_of_step > 0.9
    assert (trend.likeliest_step.before, trend.likeliest_step.after) == (2014, 2016)


def test_a_plugin_that_names_only_its_surveys_years_is_tested_on_its_observations():
    seen = falling(-0.1)

    def compare(context, fitted):
        return core.observations("pups", seen.year, seen.estimate, np.tile(seen.estimate, (9, 1)), cv=0.1)

    model = replace(MODEL, surveys=core.Surveys(compare=compare))
    assert review(seen[["year"]], model=model).status("trend") == "fail"


@pytest.mark.parametrize(
    ("explains_falls", "growth", "explained", "status"),
    [
        (True, 0.9, -np.log(0.9), "pass"),
        (True, 0.98, -np.log(0.98), "fail"),
        (True, 1.02, 0, "fail"),
        (False, 0.9, 0, "fail"),
    ],
)
def test_a_model_with_its_own_cause_is_charged_with_the_fall_beyond_its_futures(
    explains_falls, growth, explained, status
):
    found = review(falling(-0.1), steady_stock(growth=growth, explains_falls=explains_falls), model=WITH_A_FUTURE)
    assert found.fall.yearly == pytest.approx(max(-found.trend.growth.mean - explained, 0))
    assert found.status("trend") == status


@pytest.mark.parametrize(
    ("past", "parts", "status"),
    [
        pytest.param(1, {"growth": 1.1}, "caution", id="a level stock takes off"),
        pytest.param(1, {"growth": 0.9}, "caution", id="a level stock collapses"),
        pytest.param(1, {"growth": 0.9, "explains_falls": True}, "pass", id="for a cause of its own"),
        pytest.param(1.1, {"growth": 1.1}, "pass", id="growth goes on"),
        pytest.param(1.1, {"growth": 1.01}, "pass", id="growth slows"),
        pytest.param(1, {"growth": 1.1, "removals": np.full(30, 90.0)}, "pass", id="a hunt held it level"),
        pytest.param(1, {"future": lambda plan: 1 / 0}, "untested", id="a faulty future loses no fit"),
    ],
)
def test_a_future_that_does_not_follow_on_from_the_past_is_a_caution(past, parts, status):
    stock = steady_stock(abundance=np.tile(1000 * past ** np.arange(-29.0, 1), (200, 1)), **parts)
    assert review(falling(0), stock, model=WITH_A_FUTURE).status("future") == status


@pytest.mark.parametrize("left", [0.8, 0.65, 0.5, 0.2])
def test_a_crash_in_precise_surveys_is_a_fall_and_never_a_step(left):
    found = review(surveys_of([10_000] * 24 + [10_000 * left] * 2, every=1, cv=0.05))
    assert (found.status("trend"), found.status("jump")) == ("fail", "pass")


@pytest.mark.parametrize("left", [4000, 1500, 0])
def test_a_crash_at_the_largest_site_is_a_fall_of_the_stock(left):
    steady = surveys_of([3000] * 20, every=1, cv=0.05, series="steady")
    crashed = surveys_of([6000] * 18 + [left] * 2, every=1, cv=0.05, series="crashed")
    found = review(as_parts(steady, crashed))
    assert found.status("jump") == "pass"
    assert found.fall.yearly > 0.02
    assert found.fall.chance > 0.8


def test_one_count_at_a_new_site_does_not_dilute_a_fall():
    old_site = falling(-0.03, cv=0.05, series="old")
    alone = review(old_site).fall
    beside_another = review(as_parts(old_site, surveys_of([3000], series="new"))).fall
    assert beside_another == pytest.approx(alone, abs=0.01)
