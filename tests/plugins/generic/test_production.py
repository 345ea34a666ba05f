from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.jags import JagsSettings, sample
from marmam.plugins.generic.fitting import fit, jags_data
from marmam.plugins.generic.process import next_year
from marmam.plugins.generic.results import productivity_level
from marmam.plugins.generic.stock import read_stock, survey_distribution
from support import ROOT, calculate, hold_false_alarms, publish_table

QUICK = {"chains": 2, "iter": 1500, "min_ess": 100, "max_rhat": 1.05}
SURVEYS = pd.DataFrame({"year": [2000, 2005, 2010], "estimate": [1000, 1100, 1050], "cv": 0.3})
MODEL = ROOT / "plugins/generic/surplus_production_tuned.jags"


@pytest.fixture(scope="module")
def hunted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generic") / "run"
    return core.fit("generic", example="simulated", settings=QUICK, out=folder, figures=False)


def test_the_jags_file_takes_the_same_step_as_the_projection():
    context = assemble("generic", example="simulated").open(cores=1, progress=False)
    stock = read_stock(context)
    stock = replace(stock, catch=stock.catch * (stock.years % 3 > 0))  # years with no catch have a loop of their own
    data = jags_data(stock, context.settings)
    inits = {"unscaled": np.full(data["n_knots"], 9.0), "lift": 0, "initial_depletion": 0.8}
    names = ["log_left", "abundance", "k", "r_max", "theta", "struck_and_lost"]
    short = core.Context(settings=JagsSettings(chains=1, iter=10, extend=False))
    draw = sample(short, MODEL, data, names, inits=inits).isel(chain=0, draw=-1)
    log_left, abundance, k, r_max, theta, lost = (draw[name].values for name in names)
    expected = next_year(abundance, k, r_max, theta, stock.catch / (1 - lost))[0]
    np.testing.assert_allclose(np.exp(log_left), expected[:-1], rtol=1e-12)


def test_with_surveys_that_say_nothing_the_posterior_is_the_prior():
    """The sampler's shifted variables must leave the model as it is stated."""
    settings = {"extra_cv_prior": (1e200, 0.001), "k_prior": (5000, 0.5), "r_max_prior": (0.04, 0.3), "iter": 6000}
    context = assemble("generic", data={"surveys": SURVEYS}, settings=settings).open(cores=2, progress=False)
    data = jags_data(read_stock(context), context.settings) | {
        "estimate": np.full(3, np.nan),
        "prior_median": [0.04, 2.39, 0.05, 0.05, 5000],
    }
    inits = {"unscaled": np.full(data["n_knots"], 8.0), "lift": 0, "initial_depletion": 0.5}
    prior = sample(context, MODEL, data, ["log_k", "initial_depletion", "process_sd"], inits=inits)
    assert [prior["log_k"].mean(), prior["log_k"].std()] == pytest.approx([np.log(5000), 0.5], abs=0.07)
    assert np.log(prior["process_sd"]).mean() == pytest.approx(np.log(0.05), abs=0.05)
    assert [prior["initial_depletion"].mean(), np.log(prior["process_sd"]).std()] == pytest.approx(
        [0.505, 0.5], abs=0.05
    )


def test_the_tuned_file_has_the_literal_files_posterior():
    """A short series, on which the literal file mixes too. It has an index, uneven catches and an uncertain loss."""
    surveys = pd.DataFrame(
        {
            "year": [2003, 2008, 2000, 2002, 2005, 2007],
            "estimate": [4100, 3300, 520, 430, 350, 390],
            "cv": [0.1, 0.15, 0.1, 0.1, 0.1, 0.1],
            "series": ["aerial"] * 2 + ["beach"] * 4,
            "type": ["absolute"] * 2 + ["index"] * 4,
        }
    )
    catches = pd.DataFrame({"year": range(2000, 2009), "catch": [0, 900, 0, 50, 700, 0, 0, 100, 0]})
    settings = {"taxon": "pinniped", "struck_and_lost": 0.2, "struck_and_lost_sd": 0.05, "min_ess": 1500}
    logs = {}
    for form in ("tuned", "literal"):
        given = {"data": {"surveys": surveys, "catches": catches}, "settings": settings | {"parameterization": form}}
        posterior = fit(assemble("generic", **given).open(cores=2, progress=False))["posterior"].to_dataset()
        logs[form] = np.log(posterior.drop_vars("log_q"))
    for name, literal in logs["literal"].items():
        tuned = logs["tuned"][name]
        spread = literal.std(("chain", "draw"))
        # With an ESS of 1,500 each, two means differ by 0.037 sds, and two sds by about 3%.
        assert (abs((tuned - literal).mean(("chain", "draw"))) < 0.13 * spread).all(), name
        np.testing.assert_allclose(tuned.std(("chain", "draw")), spread, rtol=0.1, err_msg=name)


@pytest.mark.parametrize("span", [1, 3, 4, 5, 30])
def test_a_series_of_any_length_has_every_years_abundance(span):
    surveys = pd.DataFrame({"year": [2010, 2010 + span], "estimate": [900, 1000], "cv": 0.1})
    settings = {"taxon": "pinniped", "chains": 1, "iter": 200, "extend": False}
    context = assemble("generic", data={"surveys": surveys}, settings=settings).open(cores=1, progress=False)
    medians = fit(context)["posterior"]["abundance"].median(("chain", "draw"))
    assert medians.size == span + 1
    assert ((medians > 700) & (medians < 1300)).all()
    assert not context.warnings


def test_the_surveys_likelihood_is_scipys_lognormal_with_the_stocks_mean():
    context = assemble("generic", data={"surveys": SURVEYS}).open(cores=1, progress=False)
    stock = read_stock(context)
    ours = survey_distribution(stock, np.full((1, 11), 4000.0), np.zeros((1, 1)), np.array([0.1]))
    theirs = stats.lognorm(ours.log_sd, scale=np.exp(ours.log_median))
    np.testing.assert_allclose(theirs.mean(), 4000)
    np.testing.assert_allclose(theirs.std()[0] / 4000, np.hypot(stock.surveys.cv, 0.1))
    estimates = stock.surveys.estimate.to_numpy()
    np.testing.assert_allclose(ours.log_density(estimates), theirs.logpdf(estimates))


def test_slow_growth_is_most_productive_where_the_textbook_says():
    theta = np.array([1, 2.39, 7])
    np.testing.assert_allclose(productivity_level(np.full(3, 1e-4), theta), (1 + theta) ** (-1 / theta), atol=0.002)


def test_the_simulated_stock_is_recovered_with_its_reference_points(hunted):
    last, points = hunted.table("abundance").iloc[-1], hunted.table("reference_points").set_index("name").value
    assert last.lower < 6031 < last.upper < 1.7 * last.lower
    assert points.pbr == pytest.approx(0.5 * 0.04 * 0.5 * points.n_min)
    assert last.lower < points.n_min < last["median"]
    assert points.n70 == pytest.approx(0.7 * hunted.table("abundance")["median"].max())
    assert "priors of theta" in " ".join(hunted.warnings)


def test_the_quota_is_the_largest_that_meets_the_objective(hunted, no_drawing):
    tac = core.project(hunted, settings={"level": "n50"}).table("tac").tac.item()
    risk = core.project(hunted, settings={"level": "n50", "quotas": [0, tac + 1]}).table("risk").set_index("quota")
    assert 50 < tac < 300
    assert risk.p_above_n50[0] > risk.p_above_n50[tac] >= 0.8 > risk.p_above_n50[tac + 1]


def test_flat_sparse_surveys_leave_growth_to_its_prior_and_say_so():
    _, warnings = calculate("generic", {"surveys": SURVEYS}, **QUICK)
    assert "nothing beyond the priors of r_max" in warnings
    assert "taxon is not set" in warnings


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        pytest.param({"surveys": SURVEYS.drop(columns="cv")}, "no estimate has an se, a cv", id="no error"),
        pytest.param({"surveys": SURVEYS.rename(columns={"cv": "se"})}, "A CV goes in 'cv'", id="a CV headed se"),
        pytest.param({"surveys": SURVEYS.assign(se=30)}, "is not this cv", id="se and CV disagree"),
        pytest.param({"surveys": SURVEYS.assign(type="index")}, "Indices alone", id="only indices"),
        pytest.param({"surveys": SURVEYS.assign(type="relative")}, "absolute or index", id="an unknown type"),
        pytest.param(
            {"surveys": SURVEYS, "catches": pd.DataFrame({"year": [2000, 2003], "catch": 5})},
            "no row for 2001, 2002",
            id="a gap in the catches",
        ),
    ],
)
def test_faults_are_named(tables, message):
    with pytest.raises(core.InputError, match=message):
        core.fit("generic", data=tables)


def simulate_stock(rng):
    """Return a stock's tables and settings, and its last abundance. The hunt takes a varying share of the stock."""
    taxon, r_max, process_sd = [("pinniped", 0.12, 0.05), ("cetacean", 0.04, 0.02)][rng.integers(2)]
    r_max, process_sd, theta = np.array([r_max, process_sd, 2.4]) * rng.uniform(0.6, 1.6, 3)
    k, hunt, lost = 10 ** rng.uniform(3, 6), rng.choice([0, 0.5, 1]) * r_max, rng.uniform(0, 0.4)
    sizes, catches = [k * rng.uniform(0.1, 1)], []
    for _ in range(39):
        catches.append(round(sizes[-1] * hunt * rng.uniform(0.5, 1.5) * (1 - lost)))
        grown = sizes[-1] * np.exp(r_max * (1 - (sizes[-1] / k) ** theta))
        sizes.append((grown - catches[-1] / (1 - lost)) * rng.lognormal(0, process_sd))
    parts = [("absolute", np.sort(rng.choice(40, rng.integers(4, 11), replace=False)), 1)]
    parts += [("index", np.arange(15, 40, 2), 0.03)] * rng.integers(2)
    rows = []
    for kind, years, catchability in parts:
        for year in years:
            sd = np.sqrt(np.log1p((cv := rng.uniform(0.1, 0.35)) ** 2))
            rows.append((1985 + year, catchability * sizes[year] * rng.lognormal(-(sd**2) / 2, sd), cv, kind))
    tables = {
        "surveys": pd.DataFrame(rows, columns=["year", "estimate", "cv", "type"]),
        "catches": pd.DataFrame({"year": range(1985, 2025), "catch": [*catches, 0]}),
    }
    return tables, {"taxon": taxon, "struck_and_lost": lost, "advice_year": 2025}, sizes[-1]


@pytest.mark.validation
def test_the_interval_for_final_abundance_covers_the_truth(no_drawing):
    rng, covered, errors, checks = np.random.default_rng(1), [], [], []
    for _ in range(100):
        tables, settings, truth = simulate_stock(rng)
        run = core.fit("generic", data=tables, settings=QUICK | settings | {"max_iter": 13_000}, figures=False)
        last = run.table("abundance").iloc[-1]
        checks.append(core.project(run, settings={"replicates": 1000}).table("checks"))
        covered.append(last.lower <= truth <= last.upper)
        errors.append(last["median"] / truth - 1)
    row = (len(covered), f"{np.mean(covered):.0%}", f"{np.median(errors):+.1%}")
    publish_table(
        "generic-coverage", pd.DataFrame([row], columns=["Stocks", "Final abundance covered", "Median error"])
    )
    assert 0.90 <= np.mean(covered) <= 0.99
    hold_false_alarms("generic-checks", checks)
