"""The check `last_survey`, on surveys whose limits algebra gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support.stocks import MODEL, reviewed, sound_stock, surveys_of

LOG_SD = np.sqrt(np.log1p(0.1**2))


def review(stock, **given):
    return reviewed(stock, **given).stocks[""]


@pytest.mark.parametrize(("errors", "expected"), [(1.9, "pass"), (2.0, "caution")])
def test_a_last_survey_far_below_the_fit_gives_pbr_its_own_n_min(errors, expected):
    last = 1000 * np.exp(-errors * LOG_SD)
    stock = sound_stock(surveys=surveys_of([1000] * 7 + [last]))
    n_min = 1000 if expected == "pass" else last * np.exp(-0.842 * LOG_SD)
    assert review(stock).status("last_survey") == expected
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


def review_of_regions(counted, expected, years):
    parts = pd.DataFrame({"year": years, "series": ["North", "South"], "part": counted, "cv": 0.1})

    def compare(context, fitted):
        predictive = np.linspace(0.9, 1.1, 201)[:, None] * expected
        return core.observations(parts.series, parts.year, parts.part, predictive, cv=0.1)

    return review(sound_stock(surveys=parts), model=replace(MODEL, surveys=core.Surveys(compare=compare)))


@pytest.mark.parametrize(
    ("counted", "expected", "years"),
    [
        pytest.param([300, 200], [600, 400], 2020, id="both halved"),
        pytest.param([99, 10], [990, 10], [2019, 2020], id="an islet is counted after the main site crashed"),
    ],
)
def test_regions_whose_last_surveys_are_low_lower_pbr_by_their_joint_fall(counted, expected, years):
    found = review_of_regions(counted, expected, years)
    cv_of_sum = 0.1 * np.hypot(*counted) / sum(counted)
    assert found.status("last_survey") == "caution"
    assert found.pbr.n_min == pytest.approx(sum(counted) * np.exp(-0.842 * np.sqrt(np.log1p(cv_of_sum**2))))


@pytest.mark.parametrize("on_the_islet", [0, 1])
def test_a_deserted_islet_that_is_counted_last_is_no_fall_of_the_stock(on_the_islet):
    found = review_of_regions([990, on_the_islet], [990, 10], [2019, 2020])
    assert found.status("last_survey") == "pass"
    assert found.pbr.animals == pytest.approx(30)


def test_a_second_low_survey_does_not_clear_the_first():
    found = review(sound_stock(surveys=surveys_of([1000] * 6 + [200, 500], cv=[0.1] * 6 + [0.5] * 2)))
    pooled_sd = np.sqrt(np.log1p(0.5**2) / 2)
    assert found.status("last_survey") == "caution"
    assert found.pbr.n_min == pytest.approx(np.sqrt(200 * 500) * np.exp(-0.842 * pooled_sd))


def test_a_vague_survey_does_not_hide_the_precise_low_one_before_it():
    found = review(sound_stock(surveys=surveys_of([1000] * 6 + [500, 500], cv=[0.1] * 7 + [0.9])))
    pooled_sd = (1 / LOG_SD**2 + 1 / np.log1p(0.9**2)) ** -0.5
    assert found.status("last_survey") == "caution"
    assert found.pbr.n_min == pytest.approx(500 * np.exp(-0.842 * pooled_sd))


@pytest.mark.parametrize(
    "surveys",
    [
        pytest.param(surveys_of([1000] * 6 + [500, 1000], cv=[0.1] * 6 + [0.5, 0.1]), id="the next outweighs it"),
        pytest.param(surveys_of([1000, 1000, 500, 1000], every=6, cv=[0.1] * 3 + [0.9]), id="it was six years before"),
    ],
)
def test_an_earlier_low_survey_is_otherwise_left_to_the_fit(surveys):
    assert review(sound_stock(surveys=surveys)).status("last_survey") == "pass"


def test_a_precise_survey_of_a_growing_stock_is_not_low_for_being_earlier():
    path = 1000 * 1.1 ** np.arange(-29, 1)
    surveys = surveys_of(path[-21::5], every=5, cv=[0.05] * 4 + [0.5])
    assert review(sound_stock(abundance=np.tile(path, (200, 1)), surveys=surveys)).status("last_survey") == "pass"


def test_a_vague_count_of_pups_does_not_hide_the_precise_low_one_before_it():
    pups = surveys_of([200] * 6 + [100, 100], cv=[0.1] * 7 + [0.9]).rename(columns={"estimate": "births"})

    def compare(context, fitted):
        predictive = 200 * np.exp(np.linspace(-2, 2, 201)[:, None] * pups.cv.to_numpy())
        return core.observations(["pups"] * 8, pups.year, pups.births, predictive, cv=pups.cv)

    found = review(sound_stock(surveys=pups), model=replace(MODEL, surveys=core.Surveys(compare=compare)))
    assert found.pbr.n_min == pytest.approx(500 * np.exp(-0.842 * LOG_SD))


def test_a_late_count_of_one_small_site_does_not_vouch_for_the_growth_of_the_rest():
    path = 1000 * 1.1 ** np.arange(-21, 9)
    main = surveys_of([990] * 3, last_year=2012, series="main")
    islet = surveys_of([10] * 2, every=8, series="islet")
    parts = pd.concat([main, islet]).rename(columns={"estimate": "part"})
    assert review(sound_stock(abundance=np.tile(path, (200, 1)), surveys=parts)).pbr.n_min == pytest.approx(1000)


@pytest.mark.parametrize(("index_from", "last_surveyed"), [(2005, 2020), (2006, 2000), (2019, 2000)])
def test_an_index_makes_a_stock_recently_surveyed_only_if_it_reaches_back_to_an_estimate(index_from, last_surveyed):
    index = pd.DataFrame({"year": [index_from, 2020], "index": 50.0, "cv": 0.1})
    surveys = pd.concat([surveys_of([1000] * 3, last_year=2000), index])
    assert review(sound_stock(surveys=surveys)).last_survey_year == last_surveyed
