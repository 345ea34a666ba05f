import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import Context, InputError, Source
from marmam.plugins.harbour_seal.abundance.estimates import estimate_abundance
from marmam.plugins.harbour_seal.abundance.results import sum_of_latest
from marmam.plugins.harbour_seal.abundance.settings import AbundanceSettings
from support import calculate, coast, publish_table

COVERAGE = """region,subregion,year,shoreline_km,km_surveyed
East,Bay,2016,100,100
East,Bay,2018,100,50
East,Bay,2020,100,100
East,Cape,2016,200,200
East,Cape,2020,200,200
"""
COUNTS = """subregion,date,count
Bay,2016-11-01,785
Bay,2018-11-01,785
Bay,2020-11-01,785
Cape,2016-11-01,1570
Cape,2020-11-01,3140
"""


def run(counts=COUNTS, coverage=COVERAGE, *, more=None, **settings):
    texts = {"counts": counts, "coverage": coverage} | (more or {})
    return calculate("harbour-seal", {n: Source(f"{n}.csv", text.encode()) for n, text in texts.items()}, **settings)


def one(region="East", date="2017-11-01", count=785, **settings):
    coverage = f"region,subregion,year,shoreline_km,km_surveyed\n{region},Bay,{date[:4]},100,100\n"
    return run(f"subregion,date,count\nBay,{date},{count}\n", coverage, **settings)[0]["abundance"].iloc[0]


@pytest.mark.parametrize(
    ("region", "date", "expected"),
    [
        pytest.param("East", "2017-07-27", 1125, id="at the peak of pupping"),
        pytest.param("East", "2017-04-01", 1250, id="before pupping"),
        pytest.param("HG", "2017-06-10", 1125, id="at a region's own peak"),
        pytest.param("East", "2014-11-01", 785 / 0.615, id="with the early p"),
    ],
)
def test_counts_are_corrected_for_unborn_pups_and_seals_at_sea(region, date, expected):
    assert one(region, date).estimate == pytest.approx(expected)


def test_setting_one_regions_peak_keeps_the_others():
    assert one("HG", "2017-06-10", pupping_peaks={"NMC": 170}).estimate == pytest.approx(1125)


@pytest.mark.parametrize(
    ("rho", "cv"), [pytest.param(0.02, 0.076, id="the default rho"), pytest.param(0.002, 0.029, id="a tenth of it")]
)
def test_discovery_passages_cv_shows_that_rho_is_0_02(rho, cv):
    assert one(count=round(3228 * 0.785), rho=rho).cv == pytest.approx(cv, abs=0.0006)


def test_missed_and_unsurveyed_shoreline_take_their_densities():
    tables, _ = run()
    assert tables["abundance"].estimate.tolist() == pytest.approx([3000, 2000 + 3000, 5000, 5000])
    given, _ = run(more={"densities": "subregion,year,seals_per_km\nCape,2018,2\n"})
    assert given["abundance"].estimate[1] == pytest.approx(2000 + 400)


def test_variances_add_up_by_equation_4():
    def variance(n):
        return n * 0.215 / 0.785 * (1 + (n - 1) * 0.02) + (n * 0.012 / 0.785) ** 2

    assert (run(p_error="independent")[0]["abundance"].cv.iloc[0] * 3000) ** 2 == pytest.approx(
        variance(1000) + variance(2000)
    )
    shared = run()[0]["abundance"].cv.iloc[0] * 3000
    assert shared**2 == pytest.approx(variance(1000) + variance(2000) + 2 * 1000 * 2000 * (0.012 / 0.785) ** 2)


def test_a_survey_over_two_years_goes_to_the_one_with_most_coverage():
    tables, warnings = run("subregion,date,count\nBay,2018-11-01,785\nCape,2020-11-01,785\n")
    assert tables["abundance"].iloc[0][["year", "estimate"]].tolist() == pytest.approx([2020, 3000])
    assert "2018, 2020 form one survey" in warnings


def test_several_dates_are_added_or_averaged_only_when_told():
    counts, coverage = (
        "subregion,date,count\nBay,2016-11-01,700\nBay,2016-11-02,870\n",
        "\n".join(COVERAGE.splitlines()[:2]),
    )
    with pytest.raises(InputError, match="several_dates"):
        run(counts, coverage)
    added, averaged = (
        run(counts, coverage, several_dates=how, p_se=0)[0]["abundance"].iloc[0] for how in ("add", "average")
    )
    assert (added.estimate, averaged.estimate) == pytest.approx((2000, 1000))
    assert averaged.cv == pytest.approx(one(p_se=0).cv / np.sqrt(2))
    by_site = "subregion,site,date,count\nBay,a,2016-11-01,700\nBay,a,2016-11-02,870\nBay,b,2016-11-02,785\n"
    assert run(by_site, coverage)[0]["abundance"].estimate.iloc[0] == pytest.approx(2000)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        pytest.param(
            {"coverage": COVERAGE.replace("100,50", "100,150")},
            "row 3, column 'km_surveyed': 150 km .* only 100 km",
            id="more surveyed than there is",
        ),
        pytest.param(
            {"counts": COUNTS.replace("Cape,2020", "Cap,2020")},
            "row 6, column 'subregion': 'Cap' .* Did you mean 'Cape'",
            id="a misspelt subregion",
        ),
        pytest.param(
            {"counts": COUNTS + "Cape,2018-11-01,5\n"},
            "no km surveyed, for Cape in 2018",
            id="a count with no coverage",
        ),
        pytest.param(
            {"coverage": COVERAGE + "East,Reef,2016,10,0\n"},
            "Never surveyed.*Reef in 2016",
            id="a subregion never surveyed",
        ),
        pytest.param({"recovery_factors": {"Est": 1}}, "Did you mean 'East'", id="a misspelt region"),
        pytest.param(
            {"more": {"regional": "region,year,estimate,cv\nEast,2018,900,0.1\n"}},
            "both counts and a regional estimate",
            id="counts and an estimate of one year",
        ),
        pytest.param(
            {"more": {"regional": "region,year,estimate\nEast,1990,900\n"}},
            "needs a cv",
            id="an estimate with no error",
        ),
    ],
)
def test_contradictions_are_refused(arguments, expected):
    with pytest.raises(InputError, match=expected):
        run(**arguments)


def coverage_rate(subregions, p_error):
    """Survey a coast 1,000 times, each with its own error in p, and count how often the total's interval holds."""
    rng = np.random.default_rng(1)
    shore = {"region": np.resize(["East", "West"], subregions), "subregion": np.arange(subregions), "shoreline_km": 1.0}
    shore |= {"km_surveyed": rng.uniform(0.6, 1, subregions), "truth": rng.integers(500, 3000, subregions)}
    years = pd.DataFrame({"year": range(2015, 3015), "p": rng.normal(0.785, 0.012, 1000)})
    rows = years.merge(pd.DataFrame(shore), how="cross")
    born = (rows.truth * rows.km_surveyed / 1.125).round().astype(int)  # surveyed on the peak day
    date = (rows.year - 1970).to_numpy().astype("datetime64[Y]") + np.timedelta64(207, "D")
    counts = rows[["subregion"]].assign(date=date, count=coast.beta_binomial(rng, born, rows.p, 0.02))
    context = Context(settings=AbundanceSettings(p_error=p_error), tables={"counts": counts, "coverage": rows})
    found = estimate_abundance(context)
    totals = pd.concat(sum_of_latest(context, found, survey) for _, survey in found.regions.groupby("year"))
    return np.mean((totals.lower < shore["truth"].sum()) & (shore["truth"].sum() < totals.upper))


def test_intervals_from_counts_to_total_cover_the_truth():
    assert 0.92 <= coverage_rate(28, "shared") <= 0.98


@pytest.mark.validation
def test_how_coverage_depends_on_the_number_of_subregions():
    rates = {n: [coverage_rate(n, p_error) for p_error in ("shared", "independent")] for n in (2, 6, 28)}
    rows = [(n, *(f"{rate:.1%}" for rate in both)) for n, both in rates.items()]
    publish_table(
        "harbour-seal-intervals",
        pd.DataFrame(rows, columns=["Subregions", "`shared` (default)", "`independent` (the paper's)"]),
    )
    assert all(0.92 <= shared <= 0.98 for shared, _ in rates.values())


def test_the_whole_chain_recovers_the_simulated_coast(marmam):
    truth = pd.read_csv(coast.DATA / "simulated_truth.csv", comment="#", index_col="name").value
    for command in (
        "harbour-seal:haulout --out tags",
        "harbour-seal:coverage --out flights",
        "harbour-seal --example simulated --data haulout=tags --data coverage=flights --out seals",
        "harbour-seal:theta-logistic --data series=seals --set region=North --out growth",
    ):
        printed = marmam("fit", *command.split())
        assert (printed.status, printed.out.count("Simulated: these data")) == (0, 1), printed.err
    surveys = core.Run("seals").table("abundance").query("region != 'total'")
    np.testing.assert_allclose(surveys.estimate, truth[surveys.region + " " + surveys.year.astype(str)], rtol=0.2)
    assert f"p {core.Run('tags').table('haulout').p[0]:.4g}" in core.Run("seals").record["details"]["haul-out"]
    growth = core.Run("growth").table("parameters").query("parameter in ('k', 'r_max', 'theta')")
    assert len(growth) == 6
    assert growth.parameter.map(truth.rename({"North k": "k"})).between(growth.lower, growth.upper).all()
    assert core.fit("seals/assessment.toml", figures=False).table("pbr").equals(core.Run("seals").table("pbr"))


def test_a_table_from_an_unconverged_run_says_so():
    tags = core.fit("harbour-seal:haulout", settings={"iter": 40, "extend": False}, figures=False)
    seals = core.fit("harbour-seal", example="simulated", data={"haulout": tags}, figures=False)
    assert "Not converged: the table 'haulout'" in core.summary(seals)


def test_the_bundled_simulation_is_the_seeded_one():
    assert {path.name: path.read_text() for path in coast.DATA.glob("simulated_*")} == coast.example_files()


def test_a_subregion_is_not_added_in_a_year_when_it_did_not_exist():
    assert run(coverage=COVERAGE + "East,Cape,2018,0,0\n")[0]["abundance"].estimate.iloc[1] == pytest.approx(2000)
