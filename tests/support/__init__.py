"""Helpers that the tests share."""

import contextlib
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from marmam.core._runs.assessment import assemble
from marmam.core._verbs.advising import document_of, language_of

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
LEGACY = FIXTURES / "legacy"
FOR_OTHER_SYSTEMS = "it is for other systems"  # the reason to give when a test is skipped on this one
STARTED = []  # commands that are killed when their test ends, in case it failed to stop them


def install_plugin(folder, name, module, code=None, package=None):
    """Lay out in `folder` what pip would for a package with one `marmam` entry point."""
    package = package or f"marmam_{name}"
    info = folder / f"{package}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[marmam]\n{name} = {module}\n")
    if code is not None:
        (folder / f"{module}.py").write_text(code)


def rscript(code):
    """Run R code in a process of its own, in the current folder, and return what it prints."""
    done = subprocess.run(["Rscript", "-"], input=code, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def calculate(target, data=None, example=None, **settings):
    """Return the tables and warnings of a model that needs no sampler, without writing a run."""
    assessment = assemble(target, example=example, data=data, settings=settings)
    context = assessment.open(cores=2, progress=False)
    results = assessment.model.results(context, assessment.model.fit(context))
    return {table.name: table.frame for table in results.tables}, " ".join(context.warnings)


def results_of(run):
    """Return the tables that today's code makes of a run's stored draws."""
    assessment = assemble(run.path)
    results = assessment.model.results(assessment.open(cores=2, progress=False), run.posterior())
    return {table.name: table.frame for table in results.tables}


def snapshot(folder):
    """Return every file under a folder with its bytes."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def gaps_in_standard_errors(first, second):
    """Return each shared quantity's difference in means between two runs, over its Monte Carlo error.

    Below an ESS of 100 that error is itself too uncertain to test with, so such quantities are left out.
    """
    a, b = (run.diagnostics().set_index("quantity").query("ess_bulk >= 100") for run in (first, second))
    return ((a["mean"] - b["mean"]) / np.hypot(a.mcse_mean, b.mcse_mean)).dropna()


def markdown_table(frame):
    rows = [list(frame.columns), ["---"] * frame.shape[1], *frame.to_numpy().tolist()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def publish_table(name, frame, page="validation.md"):
    """Replace the table between a pair of `<!-- name -->` marks on a page of the docs."""
    page = ROOT / "docs" / page
    mark = f"<!-- {name} -->"
    text, found = re.subn(
        f"{mark}.*?{mark}", lambda _: f"{mark}\n{markdown_table(frame)}\n{mark}", page.read_text(), flags=re.S
    )
    assert found == 1, f"{page} needs one pair of {mark}"
    page.write_text(text)


def hold_false_alarms(name, checks):
    """Publish how often each check fails on simulated stocks fitted by their own model, and hold that to a tenth."""
    found = pd.concat(checks)
    shares = pd.crosstab(found.check, found.status, normalize="index").reindex(
        columns=["caution", "fail"], fill_value=0
    )
    shown = shares.map("{:.0%}".format).reset_index().set_axis(["Check", "Caution", "Fail"], axis="columns")
    publish_table(name, shown)
    # Those two are no false alarms: some stocks truly are depleted, and the studies stop their chains early.
    assert shares.fail.drop(["status", "convergence"]).max() <= 0.1


def toy_environment():
    """Return the environment in which another process finds the tests' own plugin."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def untranslated(run):
    """Return what a run's advice document has to leave in English when it is written in French."""
    language = language_of(run, "fr")
    document_of(run, language)
    return language.untranslated


def descendants(pid):
    return [process.pid for process in psutil.Process(pid).children(recursive=True)]


def running(pids):
    """Return those of some processes that have not ended. One that only waits to be collected has."""
    found = []
    for pid in pids:
        with contextlib.suppress(psutil.NoSuchProcess):
            if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                found.append(pid)
    return found


def start_marmam(*arguments, first="pass"):
    """Start a command in a process of its own, which hears Ctrl-C even if the tests run in the background."""
    hearing = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = f"{hearing}; {first}; from marmam.cli import main; main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    process = subprocess.Popen(
        command, env=toy_environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    STARTED.append(process)
    return process
