"""Drawing many figures quickly: matplotlib is loaded while the fit runs, and each core draws a share."""

import contextlib
import importlib
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO

from marmam.core._basics import Advance

type Drawing = Callable[[], bytes]

_NEEDED = ("matplotlib.figure", "matplotlib.style", "matplotlib.backends.backend_agg", "jinja2")


@contextlib.contextmanager
def preloading_matplotlib() -> Iterator[None]:
    """Import what drawing needs on another thread, while this one waits for its chains."""
    thread = threading.Thread(target=lambda: list(map(importlib.import_module, _NEEDED)), daemon=True)
    thread.start()
    yield
    thread.join()


def _may_fork() -> bool:
    """A figure's function cannot be pickled, but a fork has it. Threads make forking unsafe."""
    return sys.platform == "linux" and threading.active_count() == 1 and not {"jax", "rpy2"} & set(sys.modules)


def draw_in_parallel(drawings: Sequence[Drawing], cores: int) -> Callable[[Advance], list[bytes]]:
    """Start other cores on their shares. The function returned does the rest, and gives every picture."""
    shares = min(cores, len(drawings)) if drawings and _may_fork() else 1
    helpers = {share: _fork(drawings[share::shares]) for share in range(1, shares)}  # share 0 is this process's

    def finish(advance: Advance) -> list[bytes]:
        done: dict[int, bytes] = {}
        try:
            for share in range(shares):
                for number in range(share, len(drawings), shares):
                    picture = b""
                    if share in helpers:
                        _, pipe = helpers[share]
                        picture = _receive(pipe)
                    if not picture:  # whatever a helper failed to draw is drawn here, where its error can be raised
                        picture = drawings[number]()
                    done[number] = picture
                    advance(1)
        finally:
            for pid, pipe in helpers.values():
                pipe.close()
                with contextlib.suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
        return [done[number] for number in range(len(drawings))]

    return finish


def _fork(drawings: Sequence[Drawing]) -> tuple[int, BinaryIO]:
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about numpy's idle threads
        pid = os.fork()
    if not pid:
        try:
            os.close(reading)
            with os.fdopen(writing, "wb") as pipe:
                pipe.write(b"".join([pickle.dumps(drawing()) for drawing in drawings]))
        finally:
            os._exit(0)
    os.close(writing)
    return pid, os.fdopen(reading, "rb")


def _receive(pipe: BinaryIO) -> bytes:
    try:
        return bytes(pickle.load(pipe))
    except (EOFError, pickle.UnpicklingError):
        return b""
