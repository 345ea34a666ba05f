"""Replacing, interrupting and naming, none of which may lose a user's work."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from marmam import core, r
from marmam.core import InputError
from marmam.plugins.r2jags import jags
from support import calculate, snapshot


def fit(**given):
    return core.fit("pup-survey", example="simulated", figures=False, **given)


@pytest.mark.parametrize("text", ['{"run": 7, "format": 1}', "[]", "not json", '{"versions": 3}'])
def test_force_leaves_another_programs_folder_alone(text):
    Path("theirs").mkdir()
    Path("theirs/run.json").write_text(text)
    with pytest.raises(InputError, match="is not a run"):
        fit(out="theirs", force=True)
    assert snapshot(Path("theirs")) == {"run.json": text.encode()}


def test_force_keeps_the_users_own_files_in_a_run():
    fit(out="run")
    Path("run/notes.txt").write_text("mine")
    assert fit(out="run", force=True, seed=2).record["seed"] == 2
    assert Path("run/notes.txt").read_text() == "mine" and list(Path().iterdir()) == [Path("run")]


def test_a_read_only_run_is_neither_replaced_nor_a_reason_to_lose_a_comparison(toy_run, monkeypatch):
    before = snapshot(run := Path(shutil.copytree(toy_run.path, "run")).resolve())
    # The tests may run as root, whom no permission stops.
    monkeypatch.setattr(os, "access", lambda path, mode: not Path(path).resolve().is_relative_to(run))
    with pytest.raises(InputError, match="Cannot write"):
        core.fit("toy", out=run, force=True)
    comparison = r.validate(run, toy_run)
    assert comparison.matches and "could not be added" in comparison.warnings[-1]
    assert snapshot(run) == before


def test_another_fit_leaves_an_interrupted_ones_chains_to_resume(monkeypatch):
    def crash(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("marmam.jags._sample.has_converged", crash)
        core.fit("toy")
    core.fit("toy", seed=2, figures=False)
    monkeypatch.setattr("marmam.jags._chain.Chain._update", crash)
    assert core.fit("toy", resume=True, figures=False).verdict.converged
    assert not list(Path("runs").glob(".*"))


def test_names_that_look_like_missing_values_or_axes_come_back(no_drawing):
    names = ["None", "a[1]", "a[2]", "a_dim_0", "nan", "null"]
    nodes = "; ".join(f"{name} ~ dnorm({i}, 100)" for i, name in enumerate(names))
    Path("m.jags").write_text(f"model {{ {nodes}; for (i in 1:2) {{ y[i] ~ dnorm(y_dim_0, 1) }} }}")
    run = jags({"y": [1, 2], "y_dim_0": 3}, None, "None,a,a_dim_0,nan,null", "m.jags", DIC=False, out="run").run
    assert run.summary()["mean"].round().to_dict() == {name: i for i, name in enumerate(names)}
    assert list(run.diagnostics().quantity) == list(run.table("estimates").quantity) == names
    assert set(run.posterior()["constant_data"].data_vars) == {"y", "y_dim_0"}


def test_regions_called_na_and_none_keep_their_names():
    names = ["NA", "None", "nan", "null"]
    regional = pd.DataFrame(
        [(name, year, 900, 0.2) for name in names for year in (2010, 2015)],
        columns=["region", "year", "estimate", "cv"],
    )
    run = core.fit("harbour-seal", data={"regional": regional}, figures=False)
    assert list(run.table("pbr").region) == [*names, "total"]
    assert list(calculate("harbour-seal", {"regional": regional})[0]["pbr"].region) == [*names, "total"]
