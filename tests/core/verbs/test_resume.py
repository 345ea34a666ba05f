"""Fits that are really interrupted."""

import contextlib
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest

from marmam import core
from marmam.jags._chain import Chain
from support import descendants, running, snapshot, start_marmam, wait_until
from support.colony import simulate_colony

# Two colonies, each with pilot runs and an extension.
TWO_COLONIES = """
model = "grey-seal"
data.stages = "stages.csv"
settings = { chains = 2, iter = 200, min_ess = 150, max_rhat = 1.02, max_iter = 1000 }
"""
ENDLESS = ["toy", "--iter", "2000000000"]


def start(*arguments, first="pass"):
    return start_marmam(*arguments, "--quiet", first=first)


def wait_for_chains(process, count):
    """Return all of a command's processes, once there are this many and one of the chains is hard at work."""

    def is_sampling(pid):
        with contextlib.suppress(psutil.NoSuchProcess):
            return not descendants(pid) and psutil.Process(pid).cpu_times().user > 0.7

    wait_until(lambda: len(descendants(process.pid)) >= count)
    wait_until(lambda: any(map(is_sampling, descendants(process.pid))))
    return descendants(process.pid)


def test_a_killed_fit_resumes_to_the_same_draws_without_redoing_finished_chains(monkeypatch):
    tables = [simulate_colony([15, 25, 40], 200, seed=seed, name=name)[0] for seed, name in enumerate("AB")]
    Path("stages.csv").write_text(tables[0].to_csv(index=False) + tables[1].to_csv(index=False, header=False))
    Path("a.toml").write_text(TWO_COLONIES)
    steps, update = [], Chain._update
    monkeypatch.setattr(Chain, "_update", lambda *arguments: (steps.append(arguments[2]), update(*arguments)))
    unbroken = core.fit("a.toml", out="run", figures=False)
    draws, before, whole = unbroken.posterior(), snapshot(unbroken.path), sum(steps)

    fit = start("fit", "a.toml", "--out", "run", "--force", "--cores", "1")
    wait_until(lambda: len(list(Path(".run.unfinished").glob("*.npz"))) >= 15)
    workers = descendants(fit.pid)
    fit.kill()
    assert fit.wait() == -signal.SIGKILL
    wait_until(lambda: not running(workers or [fit.pid]), 2)
    assert snapshot(unbroken.path) == before
    assert list(Path().rglob("run.json")) == [Path("run/run.json")]

    steps.clear()
    resumed = core.fit("a.toml", out="run", force=True, resume=True, figures=False)
    assert resumed.posterior().equals(draws) and resumed.warnings == unbroken.warnings
    assert 0 < sum(steps) < 0.6 * whole
    assert not Path(".run.unfinished").exists()


def test_a_chain_that_must_go_on_past_its_checkpoint_is_replayed(monkeypatch):
    settings = {"chains": 2, "max_iter": 6000}
    monkeypatch.setattr("marmam.jags._sample.has_converged", lambda *arguments: False)
    unbroken = core.fit("toy", settings=settings, figures=False)
    assert unbroken.posterior()["posterior"].attrs["thin"] > 1

    def crash(*arguments):
        raise core.MarmamError("a crash after the first draws")

    with monkeypatch.context() as patch, pytest.raises(core.MarmamError, match="--resume"):
        patch.setattr("marmam.jags._sample.has_converged", crash)
        core.fit("toy", settings=settings, out="run")
    assert "nothing to resume" in core.fit("toy", seed=2, out="other", resume=True, figures=False).warnings[0]
    assert (
        core.fit("toy", settings=settings, out="run", resume=True, figures=False)
        .posterior()
        .equals(unbroken.posterior())
    )


@pytest.mark.parametrize(
    ("verb", "engine"), [("fit", "pyjags"), ("batch", "pyjags"), pytest.param("fit", "rjags", marks=pytest.mark.r)]
)
def test_ctrl_c_stops_every_worker_within_two_seconds(verb, engine, monkeypatch):
    monkeypatch.setenv("MARMAM_JAGS", engine)
    Path("long.toml").write_text('model = "toy"\n[settings]\niter = 2_000_000_000\nmax_iter = 2_000_000_000\n')
    arguments = ENDLESS if verb == "fit" else ["long.toml"]
    process = start(verb, *arguments)
    workers = wait_for_chains(process, 6)  # four chains, and at least their parent and its watcher
    os.kill(process.pid, signal.SIGINT)
    wait_until(lambda: not running([process.pid, *workers]), 2)
    assert (process.wait(), process.stderr.read().strip()) == (130, "Stopped.")
    assert not list(Path().rglob("run.json"))


def test_ctrl_c_is_heard_after_the_process_that_forked_the_chains_was_killed(monkeypatch):
    monkeypatch.setenv("MARMAM_JAGS", "pyjags")
    process = start("fit", *ENDLESS)
    workers = wait_for_chains(process, 6)
    (parent,) = (pid for pid in workers if descendants(pid))
    os.kill(parent, signal.SIGKILL)
    wait_until(lambda: not running([parent]))
    os.kill(process.pid, signal.SIGINT)
    wait_until(lambda: not running([process.pid, *workers]), 2)
    assert process.wait() == 130


def test_closing_the_terminal_does_not_stop_a_fit_that_was_started_with_nohup():
    process = start("fit", *ENDLESS, first="signal.signal(signal.SIGHUP, signal.SIG_IGN)")
    wait_for_chains(process, 6)
    process.send_signal(signal.SIGHUP)
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 128 + signal.SIGTERM


def test_a_full_disk_leaves_the_earlier_run_whole(toy_run):
    before = snapshot(shutil.copytree(toy_run.path, Path("run")))
    # A limit on file size fails writes as a full disk does. The chains' draws fit within it, and the figures do not.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))"
    process = start("fit", "toy", "--out", "run", "--force", "--seed", "2", first=limit)
    assert process.wait() == 1
    assert (
        "Traceback" not in (message := process.stderr.read()) and "Could not write" in message and "--resume" in message
    )
    assert snapshot(Path("run")) == before
    assert list(Path().rglob("run.json")) == [Path("run/run.json")]


@pytest.mark.parametrize("engine", ["pyjags", pytest.param("rjags", marks=pytest.mark.r)])
def test_a_worker_that_is_compiling_dies_with_its_parent(engine, monkeypatch):
    monkeypatch.setenv("MARMAM_JAGS", engine)
    Path("big.jags").write_text(
        "model { for (i in 1:3000) { for (j in 1:3000) { x[i, j] ~ dnorm(i, j) } }\n m ~ dnorm(0, 1) }"
    )
    process = start("jags", "big.jags", "--monitor", "m", "--chains", "1")
    workers = wait_for_chains(process, 2)
    process.kill()
    wait_until(lambda: not running(workers), 2)
    assert process.wait() == -signal.SIGKILL


@pytest.mark.r
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_users_r_script_can_be_stopped(toy_run, sent):
    Path("long.R").write_text('writeLines("", "started"); repeat {}')
    process = start_marmam("diagnose", toy_run.path, "--script", "long.R")
    wait_until(Path("started").exists)
    workers = descendants(process.pid)
    process.send_signal(sent)
    wait_until(lambda: not running([process.pid, *workers]), 2)
    assert process.wait() == 128 + sent


def test_groups_give_the_same_draws_and_warnings_on_any_cores():
    stages = pd.concat(simulate_colony([15, 40], 100, seed=seed, name=name)[0] for seed, name in enumerate("ABC"))
    settings = {"chains": 1, "iter": 20, "max_iter": 40}
    one, two = (
        core.fit("grey-seal", data={"stages": stages}, settings=settings, cores=n, figures=False) for n in (1, 2)
    )
    assert one.posterior().equals(two.posterior())
    assert (one.warnings, one.record["details"]) == (two.warnings, two.record["details"]) and len(one.warnings) > 5
