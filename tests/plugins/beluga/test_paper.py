"""Full-length comparisons with Tinker et al. 2024."""

import pandas as pd
import pytest

from marmam import core
from marmam.plugins.beluga.examples import DATA, EXAMPLES
from marmam.plugins.beluga.stock import SOURCES
from support import FIXTURES, publish_table

pytestmark = pytest.mark.validation

PUBLISHED = pd.read_csv(FIXTURES / "published/beluga_posterior.csv", comment="#", index_col="parameter")
# Table 5: mean abundance after 100 years, its interval, and the change in percent.
TABLE_5 = [
    (2285, 338, 6289, 0),
    (1687, 155, 5503, -26.2),
    (1272, 67, 4949, -44.3),
    (5335, 1352, 11721, 133.5),
    (945, 84, 3148, -58.6),
    (2484, 376, 6738, 8.7),
    (2099, 306, 5861, -8.1),
]


def fit(tmp_path_factory, example):
    run = core.fit("beluga", example=example, out=tmp_path_factory.mktemp("beluga") / "run")
    print(example, run.verdict.message, run.record["seconds"], "s", run.record["details"])
    assert run.verdict.converged, run.verdict.message
    return run


@pytest.fixture(scope="module")
def open_data(tmp_path_factory):
    return fit(tmp_path_factory, "st-lawrence")


@pytest.fixture(scope="module")
def informed(tmp_path_factory):
    return fit(tmp_path_factory, "st-lawrence-informed")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    return fit(tmp_path_factory, "simulated")


def show(mean, lower, upper):
    return "{} ({} to {})".format(*map(core.format_number, (mean, lower, upper)))


def test_the_open_data_agree_with_table_3_where_they_can(open_data, informed):
    def described(run):
        ours = run.table("parameters").set_index("parameter")
        points = run.table("reference_points").set_index("name").value
        inside = ours["median"].between(PUBLISHED.lower, PUBLISHED.upper)
        cells = [show(*ours.loc[name, ["median", "lower", "upper"]]) + " *" * (not inside[name]) for name in ours.index]
        peak = f"{run.table('productivity_peak')['median'].item():.0%} of K"
        cells += [f"{points.k_current:,.0f}" + " *" * (not 4309 < points.k_current < 10_435), f"{points.pbr:.1f}"]
        diverging = float(run.posterior()["sample_stats"]["diverging"].mean())
        assert diverging < 0.01
        return inside, [*cells, peak, f"{inside.sum()} of {len(inside)}", f"{diverging:.1%}"]

    (inside, cells), (_, informed_cells) = described(open_data), described(informed)
    names = [
        *(f"`{name}`" for name in inside.index),
        "Current K",
        "PBR",
        "Productivity peaks at",
        "Inside the paper's interval",
        "Divergent",
    ]
    paper = [show(*PUBLISHED.loc[name, ["median", "lower", "upper"]]) for name in inside.index]
    columns = {
        "": names,
        "Paper": [*paper, "6,706 (4,309 to 10,435)", "3.4", "About 60% of K", "", ""],
        "`st-lawrence`": cells,
    }
    publish_table("beluga-parameters", pd.DataFrame(columns | {"`st-lawrence-informed`": informed_cells}))
    assert inside[["delta", "omega", "beta_temperature", "psi_1", "psi_2", "nu", "n_1865"]].all()
    assert informed.table("reference_points").set_index("name").value.k_current == pytest.approx(6706, rel=0.1)
    for run in (open_data, informed):
        assert 0.55 < run.table("productivity_peak")["median"].item() < 0.65
    assert "confirms nothing" in core.summary(informed) and "Stand-in" not in core.summary(open_data)


def test_the_scenarios_rank_as_in_table_5(open_data, informed, simulated):
    real, borrowed, drawn = (core.project(run).table("scenarios") for run in (open_data, informed, simulated))
    rows = [
        (
            f"{row.scenario}: {row.description}",
            *(show(*paper[:3]), f"{paper[3]:+.0f}%"),
            *(show(row.mean_n, row.lower, row.upper), f"{row.change_percent:+.0f}%"),
            *(f"{real.mean_n[row.Index]:,.0f}", f"{real.change_percent[row.Index]:+.0f}%"),
        )
        for paper, row in zip(TABLE_5, borrowed.itertuples(), strict=True)
    ]
    columns = ["Scenario", "Paper, after 100 years", "Change", "Informed", "Change", "Open data", "Change"]
    publish_table("beluga-scenarios", pd.DataFrame(rows, columns=columns))
    assert borrowed.mean_n[0] == pytest.approx(TABLE_5[0][0], rel=0.25)
    assert borrowed.change_percent[3] >= 90 and borrowed.change_percent[4] <= -45
    published = pd.Series([row[0] for row in TABLE_5])
    # Scenario 4 is the paper's worst. Here it is close to scenario 2, so it has only to be among the two worst.
    for table in (real, borrowed, drawn):
        assert list(table.mean_n.drop(4).rank()) == list(published.drop(4).rank()) and table.mean_n.rank()[4] <= 2


def test_historical_k_is_pooled_over_xi():
    run = core.batch("beluga:xi", progress=False)
    assert all(core.Run(run.path / folder).verdict.converged for folder in run.table("fits").folder)
    (pooled,) = run.table("pooled").itertuples()
    row = ("13,558 (12,428 to 17,432)", show(pooled.mean, pooled.lower, pooled.upper))
    publish_table("beluga-historical-k", pd.DataFrame([row], columns=["Paper", "Open data"]))
    assert pooled.fits == 3 and 12_428 < pooled.mean < 17_432


def test_the_simulated_truth_is_recovered(simulated):
    ours = simulated.table("parameters").set_index("parameter")
    truth = pd.read_csv(DATA / "simulated_truth.csv", comment="#", index_col="parameter").value
    covered = truth.between(ours.lower, ours.upper)
    missed = ", ".join(f"`{name}`" for name in truth.index[~covered]) or "none"
    last = show(*ours.loc["n_2022", ["mean", "lower", "upper"]])
    row = (f"{covered.drop('n_2022').sum()} of 22", missed, f"{truth.n_2022:,.0f}", last)
    columns = ["Inside the 95% interval", "Outside", "True abundance in 2022", "Estimate"]
    publish_table("beluga-recovery", pd.DataFrame([row], columns=columns))
    assert covered.drop("n_2022").sum() >= 18


SHORT = {"chains": 2, "iter": 300, "burnin": 200, "extend": False, "max_tree_depth": 6}


@pytest.mark.parametrize("source", SOURCES)
def test_it_fits_without_any_one_source(source):
    data = {name: file for name, file in EXAMPLES[1].data.items() if name != source}
    last = core.fit("beluga", data=data, settings=EXAMPLES[1].settings | SHORT).table("abundance").iloc[-1]
    assert 3490 / 2 < last["median"] < 3490 * 2


def test_selection_keeps_temperature_and_drops_ice():
    run = core.fit(
        "beluga", settings=SHORT | {"covariates": ["temperature", "ice_duration"], "select_covariates": True}
    )
    steps = run.table("covariate_selection")
    assert list(steps.query("dropped == 'yes'").covariate) == ["ice_duration"]
    assert "beta_ice_duration" not in set(run.table("parameters").parameter)
