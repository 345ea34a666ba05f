import warnings

import numpy as np
import pandas as pd
import pytest

from marmam import core, r
from marmam.plugins.harbour_seal import abundance
from marmam.plugins.harbour_seal.abundance.gam import fit_gam
from support import FIXTURES, calculate, publish_table

EXAMPLE = abundance.MODEL.examples[0]
PAPER = pd.read_csv(FIXTURES / "published/harbour_seal_2019.csv", comment="#", index_col="region").rename(
    {"BC": "total"}
)
PAPER_PBR = pd.read_csv(FIXTURES / "published/harbour_seal_pbr.csv", comment="#", index_col="region")
CURVES = core.Download(
    "harbour_seal/harbour_seals.rda",
    "https://raw.githubusercontent.com/pbs-assess/pacea/1110cab4d603c039347f90b2ed826305d7020f9e/data/harbour_seals.rda",
    "8835a3d86ac937d794b50977965a1bae480021f8bde4ee8e89ee1ec199c9f31b",
)


@pytest.fixture(scope="module")
def tables():
    return calculate("harbour-seal")[0]


@pytest.fixture
def mgcv(tmp_path):
    (script := tmp_path / "gam.R").write_text("""trend <- function(year, n, w, k, at) {
      s <- mgcv::s
      fit <- mgcv::gam(if (k == 1) n ~ 1 else n ~ s(year, k = k), family = quasipoisson, weights = w)
      found <- predict(fit, data.frame(year = at), se.fit = TRUE)
      list(estimate = exp(as.vector(found$fit)), se = as.vector(found$se.fit), gcv = unname(fit$gcv.ubre))
    }""")
    return lambda *arguments: r.call("trend", *arguments, script=script)


def test_the_published_figures_are_reached(tables):
    now = tables["trend"].query("year == 2019").set_index("region").estimate
    pbr = tables["pbr"].set_index("region")
    assert tables["abundance"].set_index("region").estimate["total"] == 84_497
    assert now["total"] == pytest.approx(86_015, rel=0.01)
    assert now[PAPER.index].between(PAPER.lower_2019, PAPER.upper_2019).all()
    assert pbr.pbr["total"] == pytest.approx(4895, rel=0.01)
    assert tables["period_totals"].estimate.tolist() == [112_422, 84_497]
    assert pbr.pbr[PAPER_PBR.index].round().tolist() == PAPER_PBR.pbr.tolist()
    assert (pbr.n_min[PAPER_PBR.index] - PAPER_PBR.n_min).abs().max() < 1


def test_table_7s_limits_give_table_11s_cvs_only_at_the_papers_multiplier():
    regional = pd.read_csv(EXAMPLE.data["regional"], comment="#").drop(columns="cv")
    papers, usual = (
        calculate("harbour-seal", {"regional": regional}, **settings)[0]["abundance"].groupby("region").cv.last()
        for settings in ({"interval_multiplier": 2.228}, {})
    )
    assert papers[PAPER_PBR.index].round(3).tolist() == PAPER_PBR.cv.tolist()
    assert usual["SOG"] == pytest.approx(np.log(38_304 / 32_860) / (2 * 1.96), rel=0.001)


def test_the_output_says_why_regional_pbrs_do_not_add_up():
    assert "add up to 4,002, and the total's is 4,895" in calculate("harbour-seal")[1]


@pytest.mark.parametrize("estimates", [[4000], [3000, 3300, 3630, 4000], [3990, 4001, 3999, 4002, 3998, 4000]])
def test_a_lone_regions_pbr_is_the_totals_and_respects_its_cv(estimates):
    series = pd.DataFrame({"region": "Reef", "year": 2000 + 3 * np.arange(len(estimates)), "estimate": estimates})
    pbr = calculate("harbour-seal", {"regional": series.assign(cv=0.1)}, recovery_factors={"Reef": 0.25})[0]["pbr"]
    assert list(pbr.region) == ["Reef", "total"]
    n_min = 4000 / np.exp(0.842 * np.sqrt(np.log(1.01)))
    np.testing.assert_allclose(pbr[["n_min", "recovery_factor", "pbr"]], [[n_min, 0.25, 0.015 * n_min]] * 2)


def test_smooth_series_cannot_make_the_total_surer_than_its_surveys():
    series = pd.DataFrame({"region": ["Reef", "Bay"] * 6, "year": np.repeat(range(2000, 2006), 2), "estimate": 4000})
    pbr = calculate("harbour-seal", {"regional": series.assign(cv=0.1)})[0]["pbr"].set_index("region")
    assert pbr.n_min["total"] == pytest.approx(8000 / np.exp(0.842 * np.sqrt(np.log(1.005))))


@pytest.mark.downloads(CURVES)
def test_every_region_is_within_2_percent_of_the_authors_curve(tables):
    gaps = gaps_to_the_curves(tables)
    assert len(gaps) == 7
    assert gaps.abs().max().max() < 0.02


def gaps_to_the_curves(tables):
    """Return the relative gaps in 2019, of each region's estimate and of its log's standard error."""
    import rdata

    with warnings.catch_warnings(action="ignore"):
        (curves,) = rdata.read_rda(CURVES.path).values()
    theirs = curves.astype({"region": str}).groupby("region").last().drop("Coastwide")
    ours = tables["trend"].query("year == 2019").set_index("region").loc[theirs.index]
    se = (np.log(ours.upper / ours.estimate) / 2.228) / (np.log(theirs.high / theirs["mean"]) / 1.96)
    return pd.DataFrame({"estimate": ours.estimate / theirs["mean"] - 1, "se": se - 1})


@pytest.mark.validation
@pytest.mark.downloads(CURVES)
def test_the_comparison_with_tables_7_and_11_is_written(tables):
    gaps = gaps_to_the_curves(tables)
    assert gaps.abs().max().max() < 0.02
    now, pbr = tables["trend"].query("year == 2019").set_index("region"), tables["pbr"].set_index("region").pbr
    rows = [
        (
            region,
            f"{paper.n_2019:,.0f} ({paper.lower_2019:,.0f} to {paper.upper_2019:,.0f})",
            f"{now.estimate[region]:,.0f} ({now.lower[region]:,.0f} to {now.upper[region]:,.0f})",
            f"{now.estimate[region] / paper.n_2019 - 1:+.1%}",
            ", ".join(f"{gap:+.1%}" for gap in gaps.loc[region]) if region in gaps.index else "",
            f"{PAPER_PBR.pbr.get(region, 4895):,}",
            f"{pbr[region]:,.0f}",
        )
        for region, paper in PAPER.iterrows()
    ]
    publish_table(
        "harbour-seal",
        pd.DataFrame(
            rows,
            columns=[
                "Region",
                "2019, paper",
                "marmam",
                "Gap",
                "Gap to their curve, and its SE",
                "PBR, paper",
                "marmam",
            ],
        ),
    )
    assert len(rows) == 8


@pytest.mark.r
@pytest.mark.parametrize("region", PAPER_PBR.index)
def test_each_regions_trend_is_mgcvs(tables, mgcv, region):
    surveys = pd.read_csv(EXAMPLE.data["regional"], comment="#").query("region == @region")
    points = np.array([surveys.year, surveys.n_total, 1 - surveys.km_missed / surveys.shoreline_km])
    if anchor := EXAMPLE.settings["anchors"].get(region):
        points = np.column_stack([[1965, anchor, 0.5], points])
    ours = tables["trend"].query("region == @region")
    theirs = mgcv(*points[:2], np.sqrt(points[2]), EXAMPLE.settings["basis_sizes"].get(region, 3), ours.year)
    np.testing.assert_allclose(ours.estimate, theirs["estimate"], rtol=0.01)
    np.testing.assert_allclose(np.log(ours.upper / ours.estimate) / 2.228, theirs["se"], rtol=0.01)


@pytest.mark.r
def test_simulated_series_get_mgcvs_trend_or_a_better_gcv(mgcv):
    rng, at, same = np.random.default_rng(1), np.arange(1965.0, 2023), []
    for _ in range(100):
        year = np.sort(rng.choice(at[:-3], rng.integers(8, 25), replace=False))
        mean = 2000 * np.exp(rng.uniform(0, 2) * np.sin((year - 1965) / rng.uniform(15, 40)))
        n, w, k = mean * rng.lognormal(0, 0.15, year.size), rng.uniform(0.2, 1, year.size), int(rng.integers(3, 7))
        gam, theirs = fit_gam(year, n, w, k), mgcv(year, n, w, k, at)
        same.append(np.allclose(gam.predict(at), [theirs["estimate"], theirs["se"]], rtol=0.01, atol=0))
        # GCV can have two minima. mgcv takes the one nearest its start, and marmam the lowest.
        assert same[-1] or gam.gcv < theirs["gcv"]
    assert np.mean(same) >= 0.95


@pytest.mark.parametrize(
    ("estimates", "shape"),
    [
        pytest.param([900], "a constant", id="one survey"),
        pytest.param([900, 900], "a constant", id="two surveys"),
        pytest.param([400, 800, 1600], "a steady", id="three surveys"),
    ],
)
def test_a_few_surveys_on_a_perfect_line_get_a_simple_trend_with_width(estimates, shape):
    series = pd.DataFrame(
        {"region": "Reef", "year": [2000, 2005, 2010][: len(estimates)], "estimate": estimates, "cv": 0.1}
    )
    tables, warnings = calculate("harbour-seal", {"regional": series})
    trend = tables["trend"]
    assert f"so its trend is {shape}" in warnings
    assert trend.estimate.iloc[-1] == pytest.approx(estimates[-1])
    assert (trend.upper / trend.lower).between(1.2, 3).all()


def test_denser_missed_shoreline_scales_a_trend_that_is_half_made_of_it():
    series = pd.DataFrame(
        {"region": "Reef", "year": range(2000, 2006), "estimate": [10, 14, 15, 21, 20, 23], "cv": 0.1}
    )
    tables, _ = calculate("harbour-seal", {"regional": series.assign(n_added=series.estimate / 2)})
    for factor, refit in tables["density_sensitivity"].groupby("density_factor"):
        np.testing.assert_allclose(refit.estimate, (1 + factor) / 2 * tables["trend"].estimate, rtol=1e-4)


def test_the_example_keeps_its_papers_advice_by_a_waiver_and_a_lower_survey_does_not_end_the_take():
    run = core.fit("harbour-seal", figures=False)
    advised = run.table("advised_take").iloc[0]
    assert round(advised["take"]) == 4895
    assert 0.5 * 4895 < advised.without_waivers < 4895
    assert "carried" not in core.summary(run)

    surveys = pd.read_csv(run.file("inputs/regional.csv"), comment="#")
    is_last = (surveys.region == "SOG") & (surveys.year == 2019)
    lower = surveys.copy()
    for column in ("count", "n_surveyed", "n_added", "n_total", "lower", "upper"):
        lower[column] = surveys[column].mask(is_last, (0.93 * surveys[column]).round())
    unwaived = core.fit(run, data={"regional": lower}, settings={"waive": {}}, figures=False)
    assert 0.5 * advised.without_waivers < unwaived.table("advised_take")["take"].item() < advised.without_waivers
