"""The checks `trend` and `last_survey`, on surveys whose slope and limits algebra gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support.stocks import MODEL, reviewed, sound_stock, steady_stock, surveys_of

LOG_SD = np.sqrt(np.log1p(0.1**2))
YEARS = np.arange(2006, 2021, 2)
SLOPE_ERROR = LOG_SD / np.sqrt(np.sum((YEARS - YEARS.mean()) ** 2))


def review(stock, **given):
    return reviewed(stock, **given).stocks[""]


def status(stock, check="trend", **given):
    return {one.check: one.status for one in review(stock, **given).checks}[check]


def falling(slope):
    return surveys_of(1000 * np.exp(slope * (YEARS - 2020)))


@pytest.mark.parametrize(("errors", "expected"), [(1.6, "pass"), (1.7, "fail"), (-5, "pass")])
def test_a_fall_fails_at_a_one_sided_p_of_5_percent(errors, expected):
    assert status(steady_stock(surveys=falling(-errors * SLOPE_ERROR))) == expected


def test_a_slow_fall_is_found_over_30_years_unless_it_has_stopped():
    years = np.arange(1992, 2021, 2)
    long_error = LOG_SD / np.sqrt(np.sum((years - years.mean()) ** 2))
    assert status(steady_stock(surveys=surveys_of(1000 * np.exp(-2.3 * long_error * (years - 2020))))) == "pass"
    assert status(steady_stock(surveys=surveys_of(1000 * np.exp(-2.4 * long_error * (years - 2020))))) == "fail"
    steady = 1000 * np.exp(-1.4 * SLOPE_ERROR * (years - 2020))
    assert status(steady_stock(surveys=surveys_of(steady[-8:]))) == "pass"
    assert status(steady_stock(surveys=surveys_of(steady))) == "fail"
    assert review(steady_stock(surveys=surveys_of(steady))).trend.change.first_year == 1992
    turned = np.where(years < 2006, 2 * steady, steady[7] * 1.002 ** (years - 2006))
    assert status(steady_stock(surveys=surveys_of(turned))) == "pass"


def test_excess_scatter_widens_the_error_as_in_ordinary_regression():
    from scipy.stats import linregress, norm

    estimates = 1000 * np.exp(-0.03 * (YEARS - 2020) + np.resize([0.4, -0.4], 8))
    line = linregress(YEARS, np.log(estimates))
    trend = review(steady_stock(surveys=surveys_of(estimates))).trend
    assert trend.p_value == pytest.approx(norm.cdf(line.slope / line.stderr))
    unstated = review(steady_stock(surveys=surveys_of(estimates).drop(columns="cv"))).trend
    assert unstated.p_value == pytest.approx(line.pvalue / 2)


def test_a_fall_that_recorded_removals_explain_passes():
    path = 1000 * 0.95 ** np.arange(-29, 1)
    stock = steady_stock(abundance=np.tile(path, (200, 1)), surveys=surveys_of(path[-15::2]))
    assert status(stock) == "fail"
    assert review(replace(stock, removals=0.05 * path)).trend.change.rate.estimate == pytest.approx(0, abs=1e-9)
    assert status(replace(stock, removals=0.02 * path)) == "fail"


def test_each_series_has_its_own_level():
    early = surveys_of([9000] * 3, last_year=2010, series="boat")
    late = surveys_of([1000] * 3, series="air")
    indices = pd.concat([early, late]).rename(columns={"estimate": "index"})
    assert status(steady_stock(surveys=indices)) == "pass"
    assert status(steady_stock(surveys=indices.drop(columns="series"))) == "fail"


@pytest.mark.parametrize(("years", "first"), [([1991, 2000, 2006, 2012, 2020], 2006), ([1991, 1995, 2000, 2020], 1995)])
def test_it_takes_the_last_15_years_or_the_last_three_surveys(years, first):
    assert review(steady_stock(surveys=pd.DataFrame({"year": years, "estimate": 900}))).trend.change.first_year == first


def test_regions_count_by_their_size():
    large = surveys_of([9000] * 8, series="large")
    small = falling(-0.05).assign(series="small")
    parts = pd.concat([large, small]).rename(columns={"estimate": "part"})
    share = small.estimate.mean() / (small.estimate.mean() + 9000)
    assert review(steady_stock(surveys=parts)).trend.change.rate.estimate == pytest.approx(np.expm1(-0.05 * share))


def test_one_survey_leaves_the_trend_untested():
    assert status(steady_stock(surveys=surveys_of([1000]))) == "untested"


def test_a_plugin_that_names_only_its_surveys_years_is_tested_on_its_observations():
    seen = falling(-0.1)

    def compare(context, fitted):
        return core.observations("pups", seen.year, seen.estimate, np.tile(seen.estimate, (9, 1)), cv=0.1)

    model = replace(MODEL, surveys=core.Surveys(compare=compare))
    assert status(steady_stock(surveys=seen[["year"]]), model=model) == "fail"


@pytest.mark.parametrize(
    ("explains_falls", "growth", "expected"), [(True, 0.95, "pass"), (True, 1.02, "fail"), (False, 0.95, "fail")]
)
def test_a_model_with_its_own_cause_passes_if_its_future_falls_too(explains_falls, growth, expected):
    stock = steady_stock(growth=growth, surveys=falling(-0.1), explains_falls=explains_falls)
    assert status(stock, model=replace(MODEL, projection=core.Dynamics())) == expected


@pytest.mark.parametrize(("errors", "expected"), [(1.9, "pass"), (2.0, "caution")])
def test_a_last_survey_far_below_the_fit_gives_pbr_its_own_n_min(errors, expected):
    last = 1000 * np.exp(-errors * LOG_SD)
    stock = sound_stock(surveys=surveys_of([900] * 7 + [last]))
    n_min = 1000 if expected == "pass" else last * np.exp(-0.842 * LOG_SD)
    assert status(stock, "last_survey") == expected
    assert review(stock).pbr.animals == pytest.approx(0.03 * n_min)


def test_a_low_last_index_is_put_on_the_stocks_scale():
    index = surveys_of([50, 40, 50, 60, 55, 60, 60, 35]).rename(columns={"estimate": "index"})
    catchability = np.exp(np.log(index["index"]).mean()) / 1000
    assert review(sound_stock(surveys=index)).pbr.n_min == pytest.approx(35 / catchability * np.exp(-0.842 * LOG_SD))


def test_growth_after_the_last_survey_does_not_raise_pbr_but_a_fall_lowers_it():
    def pbr(rate):
        path = 1000 * rate ** np.maximum(np.arange(-19, 11), 0)
        return review(sound_stock(abundance=np.tile(path, (200, 1)), surveys=surveys_of([1000] * 5, 2010))).pbr.animals

    assert [pbr(1.05), pbr(0.95)] == pytest.approx([30, 30 * 0.95**10])


def test_regions_whose_last_surveys_are_low_lower_pbr_by_their_joint_fall():
    parts = pd.DataFrame({"year": 2020, "series": ["North", "South"], "part": [300.0, 200.0], "cv": 0.1})

    def compare(context, fitted):
        predictive = np.linspace(0.9, 1.1, 201)[:, None] * [600, 400]
        return core.observations(parts.series, parts.year, parts.part, predictive, cv=0.1)

    found = review(sound_stock(surveys=parts), model=replace(MODEL, surveys=core.Surveys(compare=compare)))
    assert found.status("last_survey") == "caution"
    assert found.pbr.n_min == pytest.approx(500 * np.exp(-0.842 * LOG_SD / np.sqrt(2)))
