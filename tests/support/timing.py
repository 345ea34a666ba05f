"""Timing whole commands, for the benchmarks."""

import os
import subprocess
import sys
import time

import pandas as pd

from support import publish_table


def timed_command(label, *arguments, statuses=(0,)):
    """Run marmam, print its time and its largest process's peak memory, and return both."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "marmam.cli", *arguments, "--quiet"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode in statuses, label
    seconds, megabytes = time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{label}: {seconds:.1f} s, {megabytes:.0f} MB, report included", flush=True)
    return seconds, megabytes


def publish_speed(name, rows, columns):
    print(table := pd.DataFrame(rows, columns=columns))
    publish_table(name, table, "speed.md")
