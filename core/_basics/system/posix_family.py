"""A program and all that it starts, on Linux and macOS, where they are a session. As a script, this ends one."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

assert sys.platform != "win32"


class Family:
    """A program that has been started, and all that it starts. `options` are those of `subprocess.Popen`."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self.first = subprocess.Popen(command, start_new_session=True, **options)
        # A program that is deep in compiled code cannot notice that this process was killed. So a shell waits on a
        # pipe, which closes however this process ends, and then runs this file.
        ending = [sys.executable, "-P", __file__, str(self.first.pid)]
        try:
            self._watcher = subprocess.Popen(
                ["/bin/sh", "-c", 'read -r _; exec "$@"', "marmam-watcher", *ending],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except BaseException:
            _end_session(self.first.pid)
            raise

    def kill(self) -> None:
        """End them all, even if the first has already gone."""
        _end_session(self.first.pid)
        self._watcher.kill()
        self._watcher.communicate()


def describe_status(status: int) -> str:
    if status == -signal.SIGKILL:
        return "was ended by SIGKILL. The machine may have run out of memory."
    if status < 0:
        return f"was ended by {signal.Signals(-status).name}."
    return f"exited with status {status}."


def _end_session(session: int) -> None:
    has_gone = contextlib.suppress(ProcessLookupError, PermissionError)
    with has_gone:
        os.killpg(session, signal.SIGKILL)

    import psutil

    # R may give each of its parallel workers a process group of its own.
    for pid in filter(None, psutil.pids()):
        with has_gone:
            if os.getsid(pid) == session:
                os.killpg(os.getpgid(pid), signal.SIGKILL)


if __name__ == "__main__":
    _end_session(int(sys.argv[1]))
