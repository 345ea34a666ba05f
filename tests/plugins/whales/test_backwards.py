import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import InputError, Prepared
from marmam.plugins.whales.examples import DATA, EXAMPLES
from marmam.plugins.whales.process import solve_for_k
from support import FIXTURES, publish_table

CASE = {name: FIXTURES / f"cases/files/whaling-bottleneck/{name}.csv" for name in ("surveys", "catches")}
SURVEYS = pd.DataFrame({"year": [1990, 2000], "estimate": [800, 1200], "cv": 0.2})
CATCHES = pd.DataFrame({"year": range(1950, 1960), "catch": 200.0})
DOWNLOADS = [
    one for entry in EXAMPLES[0].data.values() if isinstance(entry, Prepared) for one in (entry.download, *entry.others)
]


def fit(data=None, **settings):
    data = {"surveys": SURVEYS, "catches": CATCHES} | (data or {})
    return core.fit("whales", data=data, settings={"min_ess": 200} | settings, figures=False)


def parameters(run):
    return run.table("parameters").set_index("parameter")


def test_k_is_what_is_left_plus_the_catch_when_nothing_grows():
    killed = np.full((11, 2), 100.0)
    assert solve_for_k(np.array([500.0, 40]), np.zeros(2), 2.39, killed) == pytest.approx([1500, 1040])


def test_the_draws_follow_the_equation_written_out():
    draws = fit().posterior()["posterior"].isel(chain=0, draw=0)
    r, k, path = float(draws["r_max"]), float(draws["k"]), [float(draws["k"])]
    for year in range(1950, 2000):
        path.append(max(1, path[-1] + r * path[-1] * (1 - (path[-1] / k) ** 2.39) - 200 * (year < 1960)))
    assert draws["abundance"].values == pytest.approx(path)


def test_a_stock_hunted_almost_to_nothing_is_recovered_and_generic_points_here():
    found = parameters(fit(CASE))
    assert found["median"].k == pytest.approx(10_000, rel=0.05)
    assert found.lower.r_max < 0.07 < found.upper.r_max
    short = {"taxon": "cetacean", "iter": 100, "chains": 2, "extend": False}
    assert "marmam fit whales" in " ".join(core.fit("generic", data=CASE, settings=short, figures=False).warnings)


def test_the_simulated_truth_is_inside_its_intervals():
    truth = pd.read_csv(DATA / "simulated_truth.csv", comment="#", index_col=0).value
    found = parameters(core.fit("whales", example="simulated", settings={"min_ess": 200}, figures=False))
    assert truth[found.index].between(found.lower, found.upper).all()


def test_catch_factors_and_ranges_scale_the_catch():
    doubled = parameters(fit({"catches": CATCHES.assign(catch=400)}))["median"].k
    for catches, settings in [
        (CATCHES.assign(series="old"), {"catch_factors": {"old": [2, 0]}}),
        (CATCHES.assign(catch=380, catch_high=420), {}),
    ]:
        assert parameters(fit({"catches": catches}, **settings))["median"].k == pytest.approx(doubled, rel=0.03)


def test_haplotypes_and_an_observed_growth_rate_are_heeded():
    assert parameters(fit(haplotypes=150)).lower.n_lowest >= 450 > parameters(fit()).lower.n_lowest
    grown = fit(growth_rate=[0.02, 0.002], growth_years=[1970, 1980]).table("abundance").set_index("year")["median"]
    assert np.log(grown[1980] / grown[1970]) / 10 == pytest.approx(0.02, abs=0.002)


def test_too_few_draws_are_not_converged():
    assert fit(max_proposals=300).verdict.converged is False


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        pytest.param(
            {"surveys": SURVEYS.assign(year=[1940, 2000])},
            {},
            "row 2, column 'year': this survey is before the first catch",
            id="a survey before whaling",
        ),
        pytest.param(
            {"catches": pd.concat([CATCHES, pd.DataFrame({"year": [2002], "catch": 9000})])},
            {},
            "row 12.*cannot supply",
            id="an impossible catch",
        ),
        pytest.param(
            {"catches": CATCHES.assign(catch_high=100)}, {}, "below the lowest", id="a highest catch below the lowest"
        ),
        pytest.param({"surveys": SURVEYS.assign(type="index")}, {}, "Indices alone", id="only indices"),
        pytest.param({}, {"catch_factors": {"modern": [1, 0]}}, "modern", id="an unknown series"),
        pytest.param({}, {"haplotypes": 10_000}, "No stock", id="too many haplotypes"),
    ],
)
def test_bad_input_is_explained(data, settings, message):
    with pytest.raises(InputError, match=message):
        fit(data, **settings)


@pytest.mark.downloads(*DOWNLOADS)
def test_the_humpback_assessment_of_2011_is_reproduced():
    found = parameters(core.fit("whales", figures=False))["median"]
    assert found.k == pytest.approx(24_558, rel=0.02)
    assert found.r_max == pytest.approx(0.069, abs=0.006)


@pytest.mark.validation
@pytest.mark.downloads(*DOWNLOADS)
def test_publish_the_humpback_assessment():
    run = core.fit("whales", settings={"min_ess": 10_000}, figures=False)
    rows = [parameters(run).loc["r_max"], parameters(run).loc["k"], run.table("depletion").iloc[-1]]
    shown = [
        f"{r['median']:{f}} ({r.lower:{f}} to {r.upper:{f}})" for r, f in zip(rows, (".3f", ",.0f", ".1%"), strict=True)
    ]
    published = ["0.069 (0.013 to 0.104)", "24,558 (22,791 to 31,118)", "27.4%"]
    publish_table(
        "whales", pd.DataFrame({"": ["r_max", "K", "Share of K in 2006"], "Published": published, "marmam": shown})
    )
    assert rows[1]["median"] == pytest.approx(24_558, rel=0.02)
