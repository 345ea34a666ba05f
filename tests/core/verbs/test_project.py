"""`project`, `evaluate` and hindcasts as users run them, on a plugin that has just been scaffolded."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.plugins import kit
from support import snapshot

SHORT = {"chains": 2, "iter": 400, "extend": False}


@pytest.fixture
def run(monkeypatch, no_drawing):
    monkeypatch.delitem(sys.modules, "marmam_dugong", raising=False)
    return core.fit(core.use_plugin(kit.new_plugin("dugong")), settings=SHORT, out="run")


def test_an_unedited_new_plugin_projects_under_every_rule_and_evaluates(run, marmam):
    for rule in ("stay-above", "dfo-2025", "increase", "equilibrium"):
        projected = core.project(run, settings={"rule": rule, "replicates": 200})
        assert projected.table("tac").tac.item() > 0
    assert None not in [projected.record["parts"]["projection"]["settings"][key] for key in ("years", "quota_step")]
    assert list(pd.read_csv("run/tables/checks.csv").check)[-2:] == ["status", "quota"]
    printed = marmam("evaluate", "run", "--set", "replicates=200", "--set", "trials=0,1")
    assert "a survey every 4 years" in printed.out and len(core.Run("run").table("evaluation")) == 8
    assert "tac" in core.Run("run").table_names


def test_a_refused_rule_leaves_the_run_as_it_was(run, marmam):
    before = snapshot(run.path)
    for arguments in (
        ["project", "--set", "level=nothing"],
        ["project", "--set", "rule=x"],
        ["evaluate", "--set", "trials=3"],
    ):
        assert marmam(*arguments, "run").status == 2
    assert snapshot(run.path) == before


@pytest.mark.parametrize("moves", range(0, 12, 3))
def test_a_change_that_is_cut_short_leaves_no_old_report_and_is_finished_on_opening(run, monkeypatch, moves):
    first = core.project(run, settings={"replicates": 100}).table("tac")
    whole = core.project(shutil.copytree("run", "whole"), settings={"replicates": 100, "years": 3})
    replace, left = Path.replace, iter(range(moves))

    def die_midway(path, target):
        if ".changed" in path.parts and next(left, None) is None:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Path, "replace", die_midway)
        core.project(run, settings={"replicates": 100, "years": 3})
    assert not Path("run/report.html").exists()
    assert core.Run("run").table("tac").tac.item() != first.tac.item()
    assert snapshot(Path("run")) == snapshot(whole.path)


def test_projection_settings_are_in_the_help_and_in_the_file_that_init_writes(marmam, no_drawing):
    assert all(name in marmam("project", "--help").out for name in ("generation_time", "adult_shares", "dfo-2025"))
    path = core.init("generic", "mine")
    path.write_text(path.read_text().replace('# rule = "stay-above"', 'rule = "increase"'))
    run = core.fit(path, settings=SHORT)
    assert core.project(run, settings={"replicates": 100}).record["parts"]["projection"]["settings"]["years"] == 5
    assert run.record["settings"]["r_max_prior"] == [0.12, 0.4] and run.record["settings"]["pbr_r_max"] == 0.12
    assert None not in [run.record["settings"][name] for name in ("k_prior", "process_sd_prior", "thin")]


def test_a_hindcast_predicts_each_survey_from_a_fit_that_lacks_it(no_drawing):
    Path("surveys.csv").write_text(
        "year,estimate,cv\n2000,1000,0.1\n2002,1000,0.1\n2004,1000,0.1\n2005,1000,0.1\n2006,3000,0.1"
    )
    plan = 'model = "generic"\ndata.surveys = "surveys.csv"\nsettings = { chains = 2, iter = 400, extend = false }\n'
    Path("study.toml").write_text(plan + "[hindcast]\npeels = 2")
    run = core.batch("study.toml")
    predictions, row = run.table("hindcast_predictions"), run.table("hindcast").iloc[0]
    assert list(predictions.year) == [2005, 2006] and predictions.predicted.between(800, 1300).all()
    assert (row.n, row.p_inside) == (2, 0.5) and row.naive_error == pytest.approx(np.log(3) / 2)
    blind = next((run.path / "fits").glob("hindcast-of-2005*"))
    assert "2005" not in (blind / "inputs/surveys.csv").read_text()
    assert json.loads((blind / "run.json").read_text())["settings"]["last_year"] == 2006


def test_a_batch_does_not_reuse_a_fit_that_was_since_projected_otherwise(no_drawing):
    Path("study.toml").write_text(
        'model = "generic"\nsettings = { chains = 1, iter = 200, extend = false }\nproject.replicates = 100'
    )
    first = core.batch("study.toml", cores=1)
    before = first.table("comparison")
    assert core.batch("study.toml", cores=1).record["batch"]["reused"] == 1
    core.project(first.path / first.table("fits").folder[0], settings={"replicates": 100, "years": 2})
    again = core.batch("study.toml", cores=1)
    assert again.record["batch"]["reused"] == 0 and again.table("comparison").equals(before)
