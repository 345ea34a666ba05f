"""Handing work to a copy of this process. A function that cannot be pickled can still be called there."""

import contextlib
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence


def may_fork() -> bool:
    """Say whether this process can safely be forked.

    Windows cannot fork, macOS' own libraries do not survive it, and threads make it unsafe anywhere.
    """
    return sys.platform == "linux" and threading.active_count() == 1 and not {"jax", "rpy2"} & set(sys.modules)


class ForkedHelper:
    """A copy of this process that does some `tasks`. Make one only if `may_fork`."""

    def __init__(self, tasks: Sequence[Callable[[], bytes]]) -> None:
        reading, writing = os.pipe()
        self._pid = _fork()
        if not self._pid:
            try:
                os.close(reading)
                with os.fdopen(writing, "wb") as pipe:
                    pipe.write(b"".join([pickle.dumps(task()) for task in tasks]))
            finally:
                os._exit(0)
        os.close(writing)
        self._results = os.fdopen(reading, "rb")

    def next_result(self) -> bytes:
        """Return what the next task gave, or nothing if any of them failed."""
        try:
            return bytes(pickle.load(self._results))
        except (EOFError, pickle.UnpicklingError):
            return b""

    def close(self) -> None:
        self._results.close()
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)


def _fork() -> int:
    if sys.platform == "win32":
        raise NotImplementedError("Windows cannot fork")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about numpy's idle threads
        return os.fork()
