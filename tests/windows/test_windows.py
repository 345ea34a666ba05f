"""The installed command, as a user on Windows runs it. R is found in the registry, and JAGS is reached through it."""

import contextlib
import json
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from marmam import core
from marmam.core._basics.system.quoting import quote_for
from support import FIXTURES, LEGACY, descendants, snapshot, wait_until
from support.hints import AWKWARD_ARGUMENTS, SHOW_ARGUMENTS
from support.pages import commands_of
from support.rjags import assert_same_summary

pytestmark = pytest.mark.windows
MARMAM = Path(sys.executable).with_name("marmam.exe")
TREND = ["jags", LEGACY / "trend.jags", "--data", LEGACY / "trend_data.R", "--monitor", "r,sigma,x", "--no-figures"]
ENDLESS = [*TREND, "--iter", "2000000000", "--chains", "2", "--out", "run"]
# Ctrl-C goes to every process of a console. So a helper leaves its own console, and joins marmam's.
PRESS = """
import sys, time, win32api, win32console
win32console.FreeConsole()
win32console.AttachConsole(int(sys.argv[1]))
win32api.SetConsoleCtrlHandler(lambda event: True, True)
print(time.time(), flush=True)
win32api.GenerateConsoleCtrlEvent(win32console.CTRL_C_EVENT, 0)
time.sleep(0.2)
"""


@pytest.fixture(autouse=True)
def _work_in_an_awkward_folder(tmp_path, _work_in_a_temporary_folder, monkeypatch):
    folder = tmp_path / "Évaluation & avis"
    folder.mkdir()
    monkeypatch.chdir(folder)


def marmam(*arguments, status=0):
    command = [MARMAM, *map(str, arguments)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def start(*arguments):
    """Start marmam in a console of its own."""
    return subprocess.Popen(
        [MARMAM, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
    )


def start_sampling():
    process = start(*ENDLESS)
    assert "sampling" in process.stderr.readline()
    return process


@contextlib.contextmanager
def all_end_within_two_seconds(process):
    """Yield a dict, whose `since` is the time at which they were told to."""
    import win32api
    import win32con
    import win32event

    family = [process.pid, *descendants(process.pid)]
    assert len(family) > 3
    handles = [win32api.OpenProcess(win32con.SYNCHRONIZE, False, pid) for pid in family]
    told = {"since": time.time()}
    try:
        yield told
        left = max(0, round(1000 * (told["since"] + 2 - time.time())))
        assert win32event.WaitForMultipleObjects(handles, True, left) == win32event.WAIT_OBJECT_0
    finally:
        process.kill()


def press_ctrl_c(process):
    """Return the time at which it was pressed."""
    helper = [sys.executable, "-c", PRESS, str(process.pid)]
    return float(subprocess.check_output(helper, stdin=subprocess.DEVNULL, creationflags=subprocess.CREATE_NO_WINDOW))


def test_doctor_finds_r_though_it_is_not_on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", "")
    lines = [" ".join(line.split()) for line in marmam("doctor").splitlines()]
    assert any(line.startswith("ok JAGS 4.") and "through rjags" in line for line in lines)
    assert any(line.startswith("ok R 4.") and line.endswith("Rscript.exe") for line in lines)


def test_the_tutorial_goes_from_a_spreadsheet_to_advice_in_french():
    for arguments, status in commands_of("tutorial.md"):
        marmam(*arguments, status=status)
    run = core.Run("bay")
    assert run.verdict.converged
    assert run.table("standing").zone.item() == "healthy"
    assert run.table("advised_take")["take"].item() > 0
    with zipfile.ZipFile("bay/export/advice-fr.docx") as document:
        assert "prélèvement" in document.read("word/document.xml").decode()
    with zipfile.ZipFile("bay-next/export/document-en.docx") as document:
        assert "New rows of catches" in document.read("word/document.xml").decode()


def test_rjags_gives_the_summary_that_r2jags_gave():
    marmam(*TREND, "--thin", 5, "--r-seed", 123, "--out", "run", status=3)
    assert_same_summary(core.Run("run").summary(), LEGACY / "trend_summary.csv")


def test_a_run_that_was_made_on_linux_with_pyjags_refits_to_its_draws():
    old = core.Run(FIXTURES / "stocks-format-3/jags-stock")
    marmam("fit", old.path, "--out", "run", "--no-figures", status=3)
    np.testing.assert_allclose(core.Run("run").posterior()["posterior"]["N"], old.posterior()["posterior"]["N"])
    assert "cannot be projected" not in " ".join(core.Run("run").warnings)


def test_a_script_is_imported_and_replayed():
    shutil.copytree(FIXTURES / "cases/scripts", "old")
    assert "identical to R's draws" in marmam("import", r"old\rjags.R", "--out", "new", "--quiet")


def test_a_batch_runs_jags_in_its_workers_and_is_not_done_twice():
    settings = "settings = { chains = 2, iter = 200, extend = false }"
    Path("study.toml").write_text(f'model = "generic"\nexample = "simulated"\n{settings}\ngrid.recovery_factor = [0.1]')
    marmam("batch", "study.toml", "--out", "out", status=3)
    assert len(core.Run("out").table("fits")) == 2
    assert "2 of 2 fits were already finished" in marmam("batch", "study.toml", "--out", "out", status=3)
    assert sorted(path.name for path in Path().iterdir()) == ["out", "study.toml"]


def test_force_replaces_a_run_and_keeps_the_users_files_but_not_while_one_is_open():
    fit = ["fit", "pup-survey", "--example", "simulated", "--out", "run", "--no-figures"]
    Path("run").mkdir()
    marmam(*fit)
    Path("run/notes.txt").write_text("mine")
    before = snapshot(Path())
    with Path("run/tables/estimate.csv").open():  # as Excel does, this forbids deleting it
        assert r"run\tables\estimate.csv is open in another program" in marmam(*fit, "--force", status=1)
    assert snapshot(Path()) == before
    marmam(*fit, "--force", "--seed", 2)
    assert core.Run("run").record["seed"] == 2
    assert Path("run/notes.txt").read_text() == "mine"
    assert list(Path().iterdir()) == [Path("run")]


def test_ctrl_c_stops_every_process_within_two_seconds():
    process = start_sampling()
    with all_end_within_two_seconds(process) as told:
        told["since"] = press_ctrl_c(process)
    assert process.stderr.read().strip().endswith("Stopped.")
    assert not list(Path().iterdir())


# Wine does not announce that a console is closing. So a thread does what Windows would, once the script has begun.
CLOSING = """
import pathlib, threading, time, win32con
from marmam.cli import main
from marmam.core._basics.system.stopping import _on_console_event

def close():
    while not pathlib.Path("begun").exists():
        time.sleep(0.05)
    _on_console_event(win32con.CTRL_CLOSE_EVENT)

threading.Thread(target=close, daemon=True).start()
main()
"""


def test_closing_the_console_during_an_import_keeps_the_originals():
    Path("published.csv").write_text("2019")
    Path("long.R").write_text("writeLines('new', 'published.csv'); file.create('begun'); Sys.sleep(600)")
    command = [sys.executable, "-c", CLOSING, "import", "long.R", "--out", "new"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=120)
    assert done.stderr.strip().endswith(b"Stopped.")
    assert Path("new/replaced-files/published.csv").read_text() == "2019"


def test_ctrl_c_stops_a_batch_and_its_chains():
    chains = "settings = { chains = 2, iter = 2_000_000_000, max_iter = 2_000_000_000 }"
    Path("long.toml").write_text(f'model = "generic"\nexample = "simulated"\n{chains}')
    process = start("batch", "long.toml")
    wait_until(lambda: len(descendants(process.pid)) > 9)
    time.sleep(2)
    with all_end_within_two_seconds(process) as told:
        told["since"] = press_ctrl_c(process)
    assert not list(Path().rglob("run.json"))


def test_the_chains_end_when_marmam_is_killed():
    process = start_sampling()
    family = descendants(process.pid)
    # Above Python itself there are only launchers, each with one child.
    python = next(pid for pid in family if len(psutil.Process(pid).children()) > 1)
    with all_end_within_two_seconds(process):
        psutil.Process(python).kill()


@pytest.mark.parametrize(
    ("out", "expected"),
    [("CON", "keeps the name 'CON'"), ("a?b", "cannot hold '?'"), (r"Q:\runs\a", "Is that drive connected?")],
)
def test_a_folder_that_windows_cannot_make_is_refused_before_the_fit(out, expected):
    assert expected in marmam("fit", "generic:pbr", "--out", out, status=2)


def test_a_path_that_is_too_long_is_refused_before_the_fit(monkeypatch):
    monkeypatch.setattr("marmam.core._basics.system.paths._allows_long_paths", lambda: False)
    with pytest.raises(core.InputError, match="This computer allows 259"):
        core.fit("generic:pbr", out="a" * 150)


def test_a_hint_passes_through_cmd_unchanged():
    quoted = " ".join(quote_for("cmd", argument) for argument in AWKWARD_ARGUMENTS)
    shown = subprocess.check_output(f'"{sys.executable}" -c {SHOW_ARGUMENTS} {quoted}', shell=True)
    assert json.loads(shown) == AWKWARD_ARGUMENTS


def test_text_that_the_console_cannot_show_is_kept_in_the_run():
    title = "ᓇᑦᓯᖅ 50%% *"
    marmam("fit", "generic:pbr", "--set", f"title={title}", "--out", "ᓇᑦᓯᖅ", "--no-figures")
    assert core.Run("ᓇᑦᓯᖅ").title == title


def test_sable_islands_births_converge_on_the_papers_dates():
    print(marmam("fit", "grey-seal", "--out", "sable", "--quiet"))
    run = core.Run("sable")
    assert run.verdict.converged
    assert run.record["details"]["JAGS reached through"].startswith("rjags")
    paper = pd.read_csv(FIXTURES / "published/grey_seal_birth_dates.csv", comment="#", parse_dates=["median"])
    both = paper.merge(run.table("birth_dates"), on=["colony", "percent"], suffixes=("", "_ours"))
    assert len(both) == 4
    assert (both.median_ours - both["median"]).dt.days.abs().max() <= 3
