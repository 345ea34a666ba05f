"""The processes that run a fit's chains. They are forked from one, so that only it has to load NumPy and JAGS."""

import contextlib
import itertools
import pickle
import socket
import threading
from pathlib import Path
from typing import Any

from marmam.core._basics import Process


class Workers:
    """Workers are numbered from 0. Each answers pickled requests on a socket of its own."""

    def __init__(self, count: int) -> None:
        with contextlib.ExitStack() as sockets:
            pairs = [[sockets.enter_context(end) for end in socket.socketpair()] for _ in range(count)]
            for end in itertools.chain(*pairs):
                end.setblocking(True)  # whatever timeout the user's program has made the default
            theirs = [end.fileno() for _, end in pairs]
            script = str(Path(__file__).with_name("_worker.py"))
            self._parent = Process(script, *map(str, theirs), leader=True, descriptors=theirs)
            self._channels = [end.makefile("rwb") for end, _ in pairs]  # each keeps its socket open
        self._asking_parent = threading.Lock()

    def ask(self, number: int, request: object) -> Any:
        """Return a worker's reply, or raise ChildProcessError if it is gone."""
        channel = self._channels[number]
        try:
            pickle.dump(request, channel)
            channel.flush()
            return pickle.load(channel)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = self._end(number)
            raise ChildProcessError(self._parent.describe_exit(status)) from None

    def kill(self) -> None:
        with contextlib.suppress(ChildProcessError):
            for number in range(len(self._channels)):
                self._end(number)

    def close(self) -> None:
        self._parent.close()
        for channel in self._channels:
            with contextlib.suppress(OSError):
                channel.close()

    def _end(self, number: int) -> int:
        """Kill a worker if it still runs, and return its exit status."""
        with self._asking_parent:
            return int(self._parent.ask(number))
