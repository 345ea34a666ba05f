"""The parent of `ForkedWorkers`. Its arguments are a script, and a socket for each worker."""

import contextlib
import importlib.util
import os
import signal
import sys
from collections.abc import Sequence
from functools import cache
from types import ModuleType

from marmam.core._basics.system.process import Replier, answer, own_streams

assert sys.platform != "win32"


def _read_script(path: str) -> ModuleType:
    """Load a file apart from its package, whose other modules a worker does not need."""
    spec = importlib.util.spec_from_file_location("_marmam_worker", path)
    assert spec and spec.loader
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    return script


def _fork_worker(reply_to: Replier, descriptor: int, others: Sequence[int]) -> int:
    """Start a worker, and return its process's id. It alone keeps its socket, which therefore closes when it dies."""
    pid = os.fork()
    if pid:
        os.close(descriptor)
        return pid
    try:
        for other in others:
            os.close(other)
        # The socket stays open until the process ends, so that a failure is in the log before anyone looks for it.
        answer(os.fdopen(descriptor, "rb", closefd=False), os.fdopen(descriptor, "wb", closefd=False), reply_to)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    os._exit(0)


def _serve(path: str, descriptors: Sequence[int]) -> None:
    """Start the workers. Then answer each request, which is a worker's number, by ending it and giving its status."""
    requests, replies = own_streams()
    script = _read_script(path)
    if sys.platform == "linux":  # macOS' own libraries may not survive a fork, so there each worker loads its own
        with contextlib.suppress(Exception):  # each worker tries again, and reports the failure
            script.preload()
    pids = []
    for number, descriptor in enumerate(descriptors):
        pids.append(_fork_worker(script.reply_to, descriptor, [replies.fileno(), *descriptors[number + 1 :]]))

    @cache
    def end(number: int) -> int:
        os.kill(pids[number], signal.SIGKILL)
        _, status = os.waitpid(pids[number], 0)
        return os.waitstatus_to_exitcode(status)

    answer(requests, replies, end)


if __name__ == "__main__":
    _serve(sys.argv[1], [int(argument) for argument in sys.argv[2:]])
