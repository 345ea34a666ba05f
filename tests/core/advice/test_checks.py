import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from marmam import core
from marmam.core._advice.checks import check_fit
from marmam.core._advice.residuals import judge_fit, runs_test
from support import FIXTURES
from support.stocks import steady_stock

CASES = FIXTURES / "cases/files"
YEARS = np.arange(1991, 2021)


def statuses(stock, caveats=()):
    model = core.Model(name="m", title="", results=lambda *_: core.Results())
    context = core.Context(settings=core.Settings(), caveats=list(caveats))
    found = check_fit(model, context, xr.DataTree(), core.Verdict(True, ""), {"": stock})
    return {one.check: one.status for one in found.checks}


def fallen(start, **parts):
    """A stock that fell from `start` to 1,000 in its first ten years, long before its surveys."""
    path = np.interp(YEARS, [1991, 2001], [start, 1000])
    return steady_stock(abundance=np.tile(path, (200, 1)), surveys=pd.DataFrame({"year": [2005, 2020]}), **parts)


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
        (surveyed([2000, 2015]), "recency", "pass"),
        (surveyed([2000, 2014]), "recency", "caution"),
        (surveyed([2000, 2020], removals=np.full(30, 900.0)), "scale", "pass"),
        (surveyed([2000, 2020], removals=np.full(30, 1100.0)), "scale", "fail"),
        (surveyed([2000, 2020], removals=np.where(YEARS < 1999, 9000.0, 0)), "scale", "pass"),
        (surveyed([2000, 2020], removals=np.full(30, 0.05)), "scale", "caution"),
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
    assert statuses(steady_stock(), ["Approximated: a guess."])["data"] == "caution"
    assert statuses(steady_stock(), ["Missing: a source."])["data"] == "pass"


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
        ([1, -1] * 10, {"cv": 0.2, "extra_cv": 0.3}, "pass"),
    ],
)
def test_the_fit_fails_on_outliers_runs_or_a_large_extra_error(residuals, errors, expected):
    drawn = np.random.default_rng(1).normal(100, 1, (4000, len(residuals)))
    compared = core.observations("surveys", np.arange(len(residuals)), 100 + np.array(residuals), drawn, **errors)
    assert judge_fit(compared, xr.DataTree()).status == expected


def fit_case(model, case, tables, **settings):
    data = {table: CASES / case / f"{file}.csv" for table, file in tables.items()}
    run = core.fit(model, data=data, settings=settings, figures=False)
    return run, run.table("checks").set_index("check"), {finding.label: finding.doubt for finding in run.findings}


def test_an_absurd_reference_level_is_marked_wherever_it_is_shown():
    tables = {"pups": "pups", "removals": "removals", "pregnancy": "pregnancy", "initial_ages": "ages"}
    run, checks, doubts = fit_case("harp-seal", "harp-absurd-reference", tables, formulation="previous", replicates=100)
    assert checks.status["reference"] == "fail" and "FAILED on" in core.summary(run).splitlines()[1]
    assert "reference" in doubts["Precautionary level, N70"] and "reference" not in doubts["Abundance in 2015"]
    assert "fails the reference check" in core.summary(run, table="reference_points")
    assert "fails the reference check" in run.file("report.html").read_text()


QUICK = {"taxon": "pinniped", "chains": 2, "iter": 1000, "extend": False}


def test_pbr_of_a_depleted_stock_shows_its_status_and_its_factor():
    run, checks, doubts = fit_case(
        "generic", "pbr-when-depleted", {"surveys": "surveys", "catches": "catches"}, **QUICK
    )
    assert checks.status["status"] == "fail" and "0.5, is unsuitable" in checks.detail["status"]
    assert "below its limit" in doubts["PBR"] and "Recovery factor in PBR" in doubts
    assert "the stock itself is below its limit" in core.summary(run).splitlines()[1]


def test_surveys_in_thousands_beside_catches_in_animals_fail():
    _, checks, doubts = fit_case("generic", "thousands-vs-animals", {"surveys": "saved", "catches": "catches"}, **QUICK)
    assert checks.status["scale"] == "fail" and all("scale" in doubt for doubt in doubts.values())
