"""A program and all that it starts, on Windows, where they are a job. Windows ends a job when its owner has gone."""

import subprocess
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import psutil

if TYPE_CHECKING or sys.platform == "win32":
    import pywintypes
    import win32api
    import win32con
    import win32job

_SECONDS_TO_END = 1.0
_FIRST_CRASH_STATUS = 0xC0000000


class Family:
    """A program that has been started, and all that it starts. `options` are those of `subprocess.Popen`."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self._job = cast(Any, win32job.CreateJobObject(None, ""))
        limits = win32job.QueryInformationJobObject(self._job, win32job.JobObjectExtendedLimitInformation)
        limits["BasicLimitInformation"]["LimitFlags"] |= win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        win32job.SetInformationJobObject(self._job, win32job.JobObjectExtendedLimitInformation, limits)
        # It waits until it is in the job, so that nothing that it starts is outside. With no window it has a console
        # of its own, so Ctrl-C reaches marmam alone.
        flags = win32con.CREATE_SUSPENDED | win32con.CREATE_NO_WINDOW
        self.first = subprocess.Popen(command, creationflags=flags, **options)
        try:
            self._join_and_resume()
        except BaseException:
            self.first.kill()
            raise

    def _join_and_resume(self) -> None:
        rights = win32con.PROCESS_SET_QUOTA | win32con.PROCESS_TERMINATE
        try:
            win32job.AssignProcessToJobObject(self._job, win32api.OpenProcess(rights, False, self.first.pid))
            psutil.Process(self.first.pid).resume()
        except (pywintypes.error, psutil.Error) as error:
            raise OSError(f"Windows would not let marmam take charge of a process that it started: {error}") from None

    def kill(self) -> None:
        """End them all, even if the first has already gone. Until they have ended, their files cannot be deleted."""
        win32job.TerminateJobObject(self._job, 1)
        deadline = time.monotonic() + _SECONDS_TO_END
        while self._count() and time.monotonic() < deadline:
            time.sleep(0.005)
        self._job.Close()

    def _count(self) -> int:
        accounts = win32job.QueryInformationJobObject(self._job, win32job.JobObjectBasicAccountingInformation)
        return int(accounts["ActiveProcesses"])


def describe_status(status: int) -> str:
    if status >= _FIRST_CRASH_STATUS:
        return f"crashed, with Windows' code {status:#X}."
    return f"exited with status {status}."
