"""The futures that `export` writes are those behind a run's table of risks."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core, r
from support import jags_stocks, rscript, stocks


@pytest.fixture(scope="module")
def _projected(tmp_path_factory):
    """A JAGS stock whose take first shows a year later, and whose levels are shares of each draw's own K."""
    run = jags_stocks.NEXT_YEAR.fit(out=tmp_path_factory.mktemp("futures") / "run", iter=400, extend=False)
    settings = {"replicates": 500, "years": 6, "reference": "k", "level": "0.5", "schedule": [300, 100]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("marmam.core._reports.stored_results.render", lambda *_: b"")
        return core.project(run, settings=settings, seed=7, cores=1, progress=False).path


@pytest.fixture
def run(_projected):
    return core.Run(shutil.copytree(_projected, "run"))


def row_of_risks(run, plan):
    risk = run.table("risk")
    kind = "schedule" if plan.plan == "schedule" else "constant"
    return risk[(risk.plan == kind) & np.isclose(risk.quota, plan.take)].iloc[0]


@pytest.mark.r
def test_r_works_out_marmams_own_chance_and_finds_each_futures_draw(run):
    r.export(run, "rds", out="mine.rds")
    printed = rscript("""
        samples <- readRDS("mine.rds")
        futures <- readRDS("mine-futures.rds")
        plan <- futures$plans[futures$plans$plan == "quota", ]
        judged <- futures$abundance[[plan$label]][, as.character(plan$first_judged:plan$last_judged)]
        chance <- mean(apply(judged, 1, min) > 0.5 * futures$draws$carrying_capacity)
        k <- as.matrix(coda::as.mcmc.list(samples))[futures$draws$row, "K"]
        cat(chance, max(abs(k - futures$draws$carrying_capacity)), plan$first_judged, class(samples))
    """)
    chance, gap, first_judged, kind = printed.split()
    risk = run.table("risk")
    expected = risk.loc[risk.quota == run.table("tac").tac.item(), "p_above_50%"].item()
    assert 0.5 < expected < 1
    assert float(chance) == pytest.approx(expected)
    assert (float(gap), first_judged, kind) == (0, "2022", "mcmc.list")


def test_the_csv_files_give_every_chance_in_the_table_of_risks(run):
    folder = r.export(run, "csv")
    plans = pd.read_csv(folder / "future_plans.csv")
    abundance = pd.read_csv(folder / "future_abundance.csv")
    levels = pd.read_csv(folder / "future_draws.csv")
    assert plans.plan.tolist() == ["no take", "quota", "advised take", "schedule"]
    for plan in plans[plans.plan != "advised take"].itertuples():
        own = abundance[abundance.label == plan.label]
        lowest = own.loc[:, str(plan.first_judged) : str(plan.last_judged)].min(axis=1).to_numpy()
        risks = row_of_risks(run, plan)
        for level in ("precautionary", "limit", "current"):
            assert np.mean(lowest > levels[level]) == pytest.approx(risks[f"p_above_{level}"])
        assert own["2026"].median() == pytest.approx(risks["median"])
    advised = abundance[abundance.label == "advised take"].loc[:, "2021":"2026"]
    assert advised.median().tolist() == pytest.approx(run.table("advised_projection")["median"].tolist())
    draws = pd.read_csv(folder / "draws.csv").set_index([".chain", ".iteration"])
    assert draws.loc[list(zip(levels.chain, levels.draw, strict=True)), "N[10]"].tolist() == levels.current.tolist()


def test_the_notes_beside_the_futures_give_any_waiver(run):
    core.advice(run, settings={"waive": {"old_surveys": "The panel saw a newer count"}}, out="advice.html")
    assert "The panel saw a newer count" in (r.export(run.path, "csv") / "notes.txt").read_text()


def test_futures_that_no_longer_give_the_table_are_not_written(run, marmam):
    risk = run.table("risk")
    risk.assign(median=1.01 * risk["median"]).to_csv(run.path / "tables/risk.csv", index=False)
    result = marmam("export", run.path, "--to", "rds")
    assert result.status == 0
    assert "cannot be repeated" in result.err
    assert [path.name for path in (run.path / "export").iterdir()] == ["samples.rds"]


def test_a_run_that_was_not_projected_gives_its_draws_and_its_labels(toy_run, marmam):
    result = marmam("export", toy_run.path, "--to", "csv", "--out", "out")
    assert "has not been projected" in result.err
    assert sorted(path.name for path in Path("out").iterdir()) == ["draws.csv", "notes.txt"]
    assert "Simulated" in Path("out/notes.txt").read_text()


def test_a_models_own_scenarios_are_written_and_a_users_own_rule_needs_no_function(no_drawing):
    def more(forecast, *_):
        outcome = forecast.simulate([100, 100], {"climate": "warm"})
        return core.Results(tables=[core.Table("warm", "Warm", pd.DataFrame({"end": [outcome.abundance[0, -1]]}))])

    run = stocks.fit_stock(stocks.sound_stock(), projection=core.Dynamics(more=more))
    core.project(run, settings={"replicates": 100, "years": 2}, rules={"mine": lambda seen: 0.02 * seen[:, -1]})
    ends = pd.read_csv(r.export(run, "csv") / "future_abundance.csv").groupby("label")["2022"].mean()
    # 1,000 animals grow by 5% a year before each take.
    assert ends[["no take", "quota", "climate warm"]].tolist() == pytest.approx([1102.5, 1061.5, 897.5])


def test_a_projection_that_is_wholly_a_plugins_own_has_no_futures_to_give(no_drawing, marmam):
    own = core.Projection(settings=core.Settings, run=lambda *_: core.Results([core.Finding("Later", "more")]))
    run = core.project(stocks.fit_stock(stocks.sound_stock(), projection=own))
    result = marmam("export", run.path, "--to", "csv")
    assert result.status != 0
    assert "makes a projection of its own" in result.err
