import datetime as dt
import itertools
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from marmam import core
from marmam.core._advice import with_stock_results
from marmam.core._advice.checks.check import FitEvidence
from marmam.core._advice.checks.fit import Fit
from marmam.core._advice.surveys.residuals import runs_table, runs_test
from support import FIXTURES
from support.stocks import MODEL, advised, reviewed, steady_stock

CASES = FIXTURES / "cases/files"
YEARS = np.arange(1991, 2021)


def statuses(stock, **given):
    return {one.check: one.status for one in reviewed(stock, **given).checks}


def judge_fit(compared, fitted):
    verdict = core.Verdict(True, "")
    evidence = FitEvidence(verdict=verdict, settings=core.Settings(), caveats=[], fitted=fitted, compared=compared)
    return Fit().judge(evidence)


def fallen(start, **parts):
    """A stock that fell from `start` to 1,000 in its first ten years, long before its surveys."""
    path = np.interp(YEARS, [1991, 2001], [start, 1000])
    return steady_stock(abundance=np.tile(path, (200, 1)), surveys=pd.DataFrame({"year": [2006, 2013, 2020]}), **parts)


def surveyed(years, **parts):
    return steady_stock(surveys=pd.DataFrame({"year": years, "estimate": 1000}), **parts)


@pytest.mark.parametrize(
    ("stock", "check", "expected"),
    [
        (surveyed([2001, 2020]), "reference", "pass"),
        (surveyed([2002, 2020]), "reference", "caution"),
        (fallen(4900), "reference", "caution"),
        (fallen(5100), "reference", "fail"),
        (fallen(5100, removals=np.where(YEARS < 2001, 200.0, 0)), "reference", "fail"),
        (fallen(5100, removals=np.where(YEARS < 2001, 210.0, 0)), "reference", "caution"),
        (surveyed([2000, 2016]), "recency", "pass"),
        (surveyed([2000, 2015]), "recency", "caution"),
        (surveyed([2000, 2020], removals=np.full(30, 900.0)), "scale", "pass"),
        (surveyed([2000, 2020], removals=np.full(30, 1100.0)), "scale", "fail"),
        (surveyed([2000, 2020], removals=np.where(YEARS < 1999, 9000.0, 0)), "scale", "pass"),
        (surveyed([2000, 2020], removals=np.full(30, 0.05)), "scale", "caution"),
        (surveyed([2000, 2020], removals=np.full(30, 0.5)), "scale", "pass"),
        (surveyed([2000, 2019], removals=np.where(YEARS == 2019, 1100.0, 0)), "scale", "fail"),
        (surveyed([2000, 2019], removals=np.where(YEARS == 2020, 1100.0, 0)), "scale", "pass"),
        (surveyed([2000, 2020], removals=np.where(YEARS == 2010, 0.19, 0)), "scale", "caution"),
        (surveyed([2000, 2020], today=50_000, removals=np.full(30, 1100.0)), "scale", "fail"),
        (surveyed([1991, 2020], abundance=np.tile(1000.0 + (YEARS == 2015), (200, 1))), "reference", "pass"),
        (surveyed([2000, 2020]), "scale", "untested"),
        (fallen(5100), "status", "untested"),
        (fallen(1420), "status", "pass"),
        (fallen(1440), "status", "caution"),
        (fallen(3300), "status", "caution"),
        (fallen(3400), "status", "fail"),
        (steady_stock(uninformed=["K is its prior"]), "information", "caution"),
        (steady_stock(uninformed=[]), "information", "pass"),
    ],
)
def test_each_check_turns_at_its_threshold(stock, check, expected):
    assert statuses(stock)[check] == expected


def test_labelled_data_are_a_caution():
    assert statuses(steady_stock(), caveats=["Approximated: a guess."])["data"] == "caution"
    assert statuses(steady_stock(), caveats=["Missing: a source."])["data"] == "pass"
    assert statuses(steady_stock(), caveats=["Missing: a source.", "Simulated: all."])["data"] == "caution"


@pytest.mark.parametrize(("converged", "expected"), [(True, "pass"), (False, "fail"), (None, "untested")])
def test_the_verdict_on_the_chains_is_a_check(converged, expected):
    assert statuses(steady_stock(), converged=converged)["convergence"] == expected


def test_the_worst_region_decides_a_check_and_is_named():
    (found,) = (c for c in reviewed({"North": fallen(1000), "South": fallen(4000)}).checks if c.check == "status")
    assert found.status == "fail" and found.detail.startswith("South: The stock is at 25% of the largest abundance")


def test_the_advice_holds_medians_with_95_percent_intervals():
    rates = np.linspace(0.9, 1.1, 201)
    path = 1000 * rates[:, None] ** np.maximum(YEARS - 2010, 0) * np.where(YEARS < 2010, 0.5, 1)
    stock = steady_stock(abundance=path, births=path / 5, pbr=12)
    record = advised(stock).record
    assert (record.year, record.pbr.animals, record.pbr.recovery_factor) == (2020, 12, None)
    assert astuple(record.abundance) == pytest.approx(1000 * np.array([1, 0.905, 1.095]) ** 10)
    assert record.change.first_year == 2010 and astuple(record.change.rate) == pytest.approx([0, -0.095, 0.095])
    last = with_stock_results(MODEL, core.Results(), reviewed(stock)).tables[0].frame.iloc[-1]
    births = np.quantile(path[:, -1], [0.5, 0.025, 0.975]) / 5
    assert [last.births, last.births_lower, last.births_upper] == pytest.approx(births)
    short = advised(steady_stock(years=4, abundance=path[-1:, -4:], trend_known=False)).record.change
    assert (short.first_year, short.rate.estimate, short.rate.lower) == (2017, pytest.approx(0.1), None)


def test_recency_counts_to_this_year_unless_the_advice_is_for_another():
    this_year = dt.date.today().year
    stock = surveyed([2000, 2020])
    assert reviewed(stock, advice_year=None).stocks[""].advice_year == this_year
    assert statuses(stock, advice_year=2025)["recency"] == "pass"
    assert statuses(stock, advice_year=2026)["recency"] == "caution"
    stale = reviewed(stock, advice_year=2010)
    assert stale.stocks[""].advice_year == this_year and "advice_year is 2010" in stale.warnings[0]


def test_a_stock_surveyed_in_parts_is_as_recent_as_its_oldest_part():
    parts = pd.DataFrame({"year": [2010, 2014, 2012, 2020], "series": list("NNSS"), "part": 500})
    assert statuses(steady_stock(surveys=parts))["recency"] == "caution"


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, "pass"),
        ({"max_rhat": 1.005, "min_ess": 1000}, "pass"),
        ({"max_rhat": 2}, "caution"),
        ({"min_ess": 1}, "caution"),
    ],
)
def test_a_looser_test_of_convergence_is_a_caution(settings, expected):
    assert statuses(steady_stock(), settings=core.McmcSettings(**settings))["convergence"] == expected


def test_the_fit_counts_surveys_beyond_their_stated_errors_whatever_the_model_adds():
    drawn = np.random.default_rng(1).normal(100, 30, (4000, 4))
    compared = core.observations("surveys", range(4), [100, 130, 80, 108], drawn, cv=0.05)
    found = judge_fit(compared, xr.DataTree())
    assert found.status == "pass" and "2 of 4 lie more than two of their stated errors" in found.detail


def test_the_runs_test_is_the_share_of_orders_with_so_few_runs():
    residuals = np.array([0.12, 0.08, 0.15, 0.03, 0.09, -0.04, -0.11, -0.07, -0.13, -0.02, 0.05, 0.10])
    orders = [np.isin(np.arange(12), below) for below in itertools.combinations(range(12), 5)]
    runs = np.array([1 + np.sum(order[1:] != order[:-1]) for order in orders])
    assert runs_test(residuals) == (3, pytest.approx(np.mean(runs <= 3)))
    assert (3 - runs.mean()) / runs.std() == pytest.approx(-2.394369)  # R's randtests
    assert np.isnan(runs_test(residuals[:7])[1])
    assert runs_test(np.resize([1, -1], 12))[1] == 1


@pytest.mark.parametrize(
    ("residuals", "errors", "expected"),
    [
        ([1, -1] * 10, {}, "pass"),
        ([3, -3, 3, -1] + [1, -1] * 8, {}, "pass"),
        ([3, -3, 3, -3] + [1, -1] * 8, {}, "fail"),
        ([1] * 10 + [-1] * 10, {}, "fail"),
        ([1] * 4 + [-1] * 3, {}, "pass"),
        ([1, -1] * 10, {"cv": 0.05, "extra_cv": 0.3}, "fail"),
        ([1, -1] * 10, {"cv": 0.14, "extra_cv": 0.3}, "fail"),
        ([1, -1] * 10, {"cv": 0.01, "extra_cv": 0.19}, "pass"),
        ([1, -1] * 10, {"cv": 0.16, "extra_cv": 0.3}, "pass"),
    ],
)
def test_the_fit_fails_on_outliers_runs_or_a_large_extra_error(residuals, errors, expected):
    drawn = np.random.default_rng(1).normal(100, 1, (4000, len(residuals)))
    compared = core.observations("surveys", np.arange(len(residuals)), 100 + np.array(residuals), drawn, **errors)
    assert judge_fit(compared, xr.DataTree()).status == expected


def test_an_observation_stands_beside_its_predictive_median_and_interval():
    row = core.observations("surveys", [2000], [1000], np.linspace(0, 1000, 201)[:, None]).iloc[0]
    assert [row.lower, row.fitted, row.upper, row.residual] == pytest.approx([25, 500, 975, np.log(2)])


def test_each_further_series_makes_the_runs_test_harder_to_fail():
    def results(series):
        residuals = [1, 1, 1, 1, -1, -1, -1, -1] + [1, -1] * 4 * (series - 1)
        return list(runs_table(pd.DataFrame({"series": np.arange(8 * series) // 8, "residual": residuals})).result)

    assert results(1) == ["too few runs"] and results(2) == ["pass", "pass"]  # the chance is 2 in 70
    assert runs_test(np.ones(8)) == (1, 1 / 128)


@pytest.mark.parametrize(("outside", "expected"), [(3, "pass"), (4, "fail")])
def test_kept_predictive_draws_stand_in_for_a_models_own_comparison(outside, expected):
    seen = np.r_[np.resize([20, 980], outside), np.resize([26, 974], 20 - outside), np.nan]
    drawn = np.tile(np.linspace(0, 1000, 201)[None, :, None], 21)
    groups = {"observed_data": {"y": ("i", seen)}, "posterior_predictive": {"y": (("chain", "draw", "i"), drawn)}}
    found = judge_fit(None, xr.DataTree.from_dict({name: xr.Dataset(group) for name, group in groups.items()}))
    assert found.status == expected and found.detail.startswith(f"{outside} of 20 observations")


def fit_case(model, case, tables, **settings):
    data = {table: CASES / case / f"{file}.csv" for table, file in tables.items()}
    run = core.fit(model, data=data, settings=settings, figures=False)
    return run, run.table("checks").set_index("check"), {finding.label: finding.doubt for finding in run.findings}


def test_an_absurd_reference_level_is_marked_wherever_it_is_shown():
    tables = {"pups": "pups", "removals": "removals", "pregnancy": "pregnancy", "initial_ages": "ages"}
    run, checks, doubts = fit_case("harp-seal", "harp-absurd-reference", tables, formulation="previous", replicates=100)
    assert checks.status["reference"] == "fail" and "FAILED on" in core.summary(run).splitlines()[1]
    assert "reference" in doubts["Precautionary level"] and "reference" not in doubts["Abundance in 2015"]
    assert "fails the reference check" in core.summary(run, table="reference_points")
    assert "fails the reference check" in run.file("report.html").read_text()


QUICK = {"taxon": "pinniped", "chains": 2, "iter": 1000, "extend": False}


def test_pbr_of_a_depleted_stock_shows_its_status_and_its_factor():
    run, checks, doubts = fit_case(
        "generic", "pbr-when-depleted", {"surveys": "surveys", "catches": "catches"}, **QUICK
    )
    assert checks.status["status"] == "fail" and "0.5 is unsuitable" in checks.detail["status"]
    assert "below its limit" in doubts["PBR"] and "Recovery factor in PBR" in doubts
    assert "the stock itself is below its limit" in core.summary(run).splitlines()[1]


def test_surveys_in_thousands_beside_catches_in_animals_fail():
    _, checks, doubts = fit_case("generic", "thousands-vs-animals", {"surveys": "saved", "catches": "catches"}, **QUICK)
    assert checks.status["scale"] == "fail"
    assert "Abundance" in " ".join(doubts)
    assert all("scale" in doubt for doubt in doubts.values())
