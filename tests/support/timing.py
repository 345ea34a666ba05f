"""Timing whole commands, for the benchmarks."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from support import LEGACY, ROOT, publish_table

LAST_RELEASE = "ec05132a5b8d3e24b657dbf171283d065ffbefe8"
OWN_MODEL = ["jags", f"{LEGACY}/trend.jags", "--data", f"{LEGACY}/trend_data.R", "--monitor", "r,sigma,x"]


@contextmanager
def last_release():
    """Unpack the last release from the repository's history, for `timed_command`."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", "--prefix=marmam/", LAST_RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(folder, filter="data")
        Path(folder, "marmam/__init__.py").touch()
        compileall.compile_dir(folder, quiet=1)
        yield folder


def timed_command(label, *arguments, statuses=(0,), release=None, quiet=True):
    """Run marmam, print its time and its largest process's peak memory, and return both."""
    started = time.perf_counter()
    environment = os.environ | ({"PYTHONPATH": release} if release else {})
    environment["JAX_ENABLE_COMPILATION_CACHE"] = "false"  # so that each time is that of a first fit
    command = [sys.executable, "-m", "marmam.cli", *arguments, *(["--quiet"] if quiet else [])]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode in statuses, label
    seconds, megabytes = time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{label}: {seconds:.1f} s, {megabytes:.0f} MB, report included", flush=True)
    return seconds, megabytes


def publish_speed(name, rows, columns):
    print(table := pd.DataFrame(rows, columns=columns))
    publish_table(name, table, "speed.md")
