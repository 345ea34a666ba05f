import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core._verbs.batches.batch_file import read_batch_file
from marmam.core._verbs.batches.jobs import Jobs
from support import FIXTURES, ROOT, snapshot, toy_environment, wait_until

MEAN = 'model = "toy:mean"\ndata.series = "series.csv"\n'


@pytest.fixture(autouse=True)
def _series():
    Path("series.csv").write_text("year,count\n2001,10\n2002,20\n2003,30\n2005,60\n")


def batch(text, **options):
    Path("b.toml").write_text(text)
    return core.batch("b.toml", progress=False, **options)


def test_variants_grids_subsets_and_peels_are_compared_with_the_base():
    run = batch(
        MEAN
        + """
        variants."=Early".subset.series.year = { to = 2002 }
        variants."../not 2002".subset.series.year = { not = [2002] }
        grid = { scale = [2, 3], seed = [1, 2] }
        retrospective.peels = 2
    """
    )
    level = run.table("comparison").query("table == 'level' and year == 2001").set_index("fit")
    expected = {"base": 30, "=Early": 15, "../not 2002": 100 / 3, "scale = 3, seed = 2": 90, "peel to 2003": 20}
    assert level.estimate[list(expected)].to_dict() == pytest.approx(expected)
    assert (level.change_percent["=Early"], level.width["base"], len(level)) == (-50, 2, 9)
    # The peels give 20 and 15, where the base gives 30.
    assert run.table("retrospective").query("table == 'level'").rho.item() == pytest.approx((-1 / 3 - 1 / 2) / 2)
    assert run.table("comparison").query("table == 'luck'").estimate.nunique() == 2
    assert run.verdict.converged and "Mohn&#39;s rho" in (run.path / "report.html").read_text()
    assert core.fit(run.path / run.table("fits").folder[1], figures=False).table("level").estimate[0] == 15


def test_failures_are_recorded_and_a_rerun_does_only_what_is_left(marmam, tmp_path):
    text = MEAN + f'variants.later.settings.ending = "{tmp_path}/ready"\nvariants.crash.settings.ending = "crash"\n'
    Path("b.toml").write_text(text + "variants.fine.settings.scale = 2\n")
    assert marmam("batch", "b.toml", "--cores", 1).status == 1
    fits = core.Run("runs/b").table("fits").set_index("fit")
    assert list(fits.status) == ["finished", "failed", "failed", "finished"]
    assert "no luck" in fits.message["later"] and "SIGABRT" in fits.message["crash"]

    before = snapshot(tmp_path / "runs/b" / fits.folder["base"])
    Path("ready").touch()
    again = batch(text.replace('"crash"', '""') + "variants.fine.settings.scale = 3\n")
    assert again.record["batch"] == {"fits": 4, "reused": 1, "failed": 0}
    assert snapshot(again.path / fits.folder["base"]) == before
    assert "4 of 4 fits were already" in marmam("batch", "b.toml").out
    Path("series.csv").write_text("year,count\n2001,1\n")
    assert batch(MEAN).record["batch"]["reused"] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variants.a.settings.scal = 2", "'a': unknown setting 'scal'. Did you mean 'scale'"),
        ("variants.a.setings.scale = 2", "variants.a.setings: unknown key. Did you mean 'settings'"),
        ("variants.a.subset.series.year = [2004]", "series.year = 2004, which no row has"),
        ("variants.a.subset.series.year = { since = 2002 }", "a table with 'from', 'to' or 'not'"),
        ("variants.a.subset.series.year = { to = 2021-01-01 }", "takes numbers"),
        ("variants.a.without = ['series']", "left with no data"),
        ("variants.base.seed = 2", "kept for the batch's own"),
        ("simulation.replicates = 5", "has no simulator"),
        ("[project]", "makes no projections"),
        ("format = 5", "Upgrade marmam"),
    ],
)
def test_a_slip_in_the_file_is_refused_before_any_fit(text, message):
    with pytest.raises(core.InputError, match=re.escape(message)):
        batch(MEAN + text)
    assert not Path("runs").exists()


def test_a_folder_that_is_not_this_batchs_is_left_alone(tmp_path):
    with pytest.raises(core.InputError, match="is not a batch"):
        batch(MEAN, out=tmp_path)


def test_a_variant_can_be_another_example_with_none_of_the_bases_data():
    run = batch(MEAN + 'variants.other = { model = "generic:pbr", example = "simulated" }')
    other = core.Run(run.path / run.table("fits").folder[1])
    assert (other.model, list(other.record["inputs"])) == ("generic:pbr", ["stocks"])


def test_pooled_draws_give_each_fit_the_same_weight():
    run = batch("""
        model = "toy:poisson"
        settings = { chains = 2, min_ess = 100 }
        variants.pulled.settings = { prior_rate = 3, iter = 8000 }
        pool = { "Expected count" = "expected", Slip = "expcted" }
    """)
    own = [core.Run(run.path / folder).summary().loc["expected"] for folder in run.table("fits").folder]
    (pooled,) = run.table("pooled").itertuples()
    means = np.array([fit["mean"] for fit in own])
    assert (pooled.quantity, pooled.fits, pooled.mean) == ("Expected count", 2, pytest.approx(means.mean(), rel=1e-3))
    assert pooled.sd**2 == pytest.approx(np.mean([fit.sd**2 for fit in own]) + means.var(), rel=0.02)
    assert "Expected count, pooled over 2 fits" in core.summary(run)
    assert any("Did you mean 'expected'" in warning for warning in run.warnings)


def test_loo_ranks_fits_to_the_same_data_and_a_study_measures_bias():
    run = batch("""
        model = "toy:poisson"
        settings = { chains = 2, min_ess = 100 }
        variants.pulled.settings.prior_rate = 3
        variants.fewer.subset.counts.count = { from = 12 }
        simulation = { replicates = 6, parameters.expected = 400 }
    """)
    loo = run.table("loo")
    assert list(loo.fit) == ["base", "pulled"] and loo.elpd_diff[1] < -2
    study, fits = run.table("simulation").iloc[0], run.table("fits").query("kind == 'simulation'")
    medians = np.array([core.Run(run.path / folder).summary()["50%"].item() for folder in fits.folder])
    assert len(set(medians)) == study.replicates == 6 and abs(medians - 400).max() < 45
    assert study.bias == pytest.approx(medians.mean() - 400)
    assert core.Run(run.path / fits.folder.iloc[0]).record["caveats"][0].startswith("Simulated")


def test_a_dask_cluster_gives_the_same_tables_even_when_a_worker_is_killed(tmp_path):
    from distributed import Client

    def start(*arguments):
        # In a folder of its own, so that it can see none of the batch's files.
        (folder := tmp_path / f"node{len(processes)}").mkdir()
        command = [sys.executable, "-m", *arguments, "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", card]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=folder, env=toy_environment(), stderr=subprocess.DEVNULL))

    counts = Path(__file__).parents[2] / "support/toy_counts.csv"
    text = MEAN + "settings.pause = 0.3\ngrid.seed = [2, 3, 4, 5]\n"
    text += f"variants.jags = {{ model = 'toy:poisson', data.counts = '{counts}' }}"
    here, processes, card = batch(text, out="here"), [], tmp_path / "scheduler.json"
    try:
        start("distributed.cli.dask_scheduler", "--port", "0")
        with Client(scheduler_file=card, timeout=60, set_as_default=False) as client:
            command = [
                sys.executable,
                "-m",
                "marmam.cli",
                "batch",
                "b.toml",
                "--out",
                "there",
                "--quiet",
                "--scheduler",
            ]
            driver = subprocess.Popen(
                [*command, client.scheduler.address], env=toy_environment(), stderr=subprocess.PIPE
            )
            processes.append(driver)
            assert b"has no workers" in driver.stderr.readline()
            for _ in range(2):
                start("distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny")
            client.wait_for_workers(2)
            wait_until(lambda: any(Path("there").glob("fits/*/run.json")))
            wait_until(lambda: all(client.processing().values()))
            os.kill(processes[2].pid, signal.SIGKILL)
            assert driver.wait(120) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    there = core.Run("there")
    assert there.table_names == here.table_names
    for name in here.table_names:
        pd.testing.assert_frame_equal(there.table(name), here.table(name), check_exact=True)


@pytest.mark.parametrize("sample", sorted(FIXTURES.glob("batch-format-*")), ids=lambda path: path.name)
def test_a_stored_batch_opens_whole_and_its_file_still_runs(sample):
    stored = core.Run(shutil.copytree(sample, "stored"))
    assert core.report(stored).is_file() and "Mohn's rho" in core.summary(stored)
    assert [core.Run(stored.path / folder).model for folder in stored.table("fits").folder] == ["toy:mean"] * 4
    again = batch(stored.file("inputs/batch.toml").read_text())
    pd.testing.assert_frame_equal(again.table("comparison"), stored.table("comparison"))


def test_the_manuals_example_is_a_valid_batch():
    Path("b.toml").write_text(re.search(r"```toml\n(.*?)```", (ROOT / "docs/batch.md").read_text(), re.S)[1])
    assert Jobs(read_batch_file(core.Source.read("b.toml")), Path("b.toml")).count == 15
