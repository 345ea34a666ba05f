"""A Python process that answers pickled requests. Unlike multiprocessing's, it needs no `__main__` guard."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


# loky was considered. Its pools hand any task to any worker, and one crash breaks the whole pool, whereas a JAGS chain
# lives in one process from call to call, and a batch must know which fit crashed and go on with the others.
class Process:
    """`arguments` follow the interpreter's name. A `leader` takes its own children with it when it is killed.

    `descriptors` are open files that the process inherits.
    """

    def __init__(
        self,
        *arguments: str,
        environment: Mapping[str, str] | None = None,
        leader: bool = False,
        descriptors: Sequence[int] = (),
    ) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed in close()
        self._leader = leader
        self._process = subprocess.Popen(
            [sys.executable, "-P", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **_ONE_THREAD, **(environment or {})},
            start_new_session=leader,
            pass_fds=descriptors,
        )
        # A worker that is deep in compiled code cannot notice that this process was killed, so a shell watches for it.
        target = -self._process.pid if leader else self._process.pid  # to `kill`, a negative number is a whole group
        self._watcher = subprocess.Popen(
            ["/bin/sh", "-c", 'read -r _; kill -s KILL -- "$0"', str(target)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def ask(self, request: object) -> Any:
        """Return the reply, or raise ChildProcessError if the process is gone."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(self._exit_reason()) from None

    def kill(self) -> None:
        if self._leader and self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._watcher.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._watcher.wait()
        for stream in (self._process.stdin, self._process.stdout, self._watcher.stdin, self._log):
            with contextlib.suppress(OSError):
                assert stream
                stream.close()

    def _exit_reason(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)  # for its own reason, if it is on its way out
        self.kill()
        return self.describe_exit(self._process.wait())

    def describe_exit(self, status: int) -> str:
        """Say how this process, or one that it forked, came to end."""
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip()[-400:]
        how = f"was ended by {signal.Signals(-status).name}" if status < 0 else f"exited with status {status}"
        hint = " The machine may have run out of memory." if status == -signal.SIGKILL else ""
        return f"Its process {how}.{hint} {last_words}".strip()
