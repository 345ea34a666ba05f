"""The chains' processes. This runs as a script, and forks one for each socket that its arguments name.

A process apart means that a crash in JAGS cannot take the fit's other work with it, that JAGS never
shares an address space with R's own copy, and that users' scripts need no `__main__` guard.
"""

import contextlib
import importlib.util
import os
import pickle
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np


def _import_pyjags() -> tuple[Any, Any]:
    # pyjags' __init__ imports ArviZ, at 3 s and 150 MB a process. A chain needs only these two modules.
    spec = importlib.util.find_spec("pyjags")
    if spec is None:
        raise ImportError("pyjags is not installed")
    sys.modules["pyjags"] = importlib.util.module_from_spec(spec)
    return importlib.import_module("pyjags.console"), importlib.import_module("pyjags.modules")


class _Session:
    def __init__(self) -> None:
        self._jags, self._modules = _import_pyjags()
        self._console: Any = None
        self._missing = self._jags.Console.na()

    def version(self) -> str:
        return str(self._jags.Console.version())

    def parse(self, code: str, modules: Sequence[str], samplers_off: Sequence[str] = ()) -> list[str]:
        for module in modules:
            self._modules.load_module(module)
        loaded = [name for name, _ in self._jags.Console.listFactories(self._jags.SAMPLER_FACTORY)]
        for name in samplers_off:
            if name not in loaded:
                raise ValueError(f"There is no sampler factory '{name}' to switch off. There are: {', '.join(loaded)}.")
            self._jags.Console.setFactoryActive(name, self._jags.SAMPLER_FACTORY, False)
        self._console = self._jags.Console()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.jags"
            path.write_text(code, encoding="utf-8")
            self._console.checkModel(str(path))
        return list(self._console.variableNames())

    def compile(self, data: dict[str, Any]) -> None:
        self._console.compile(self._to_jags(data), 1, True)

    def initialize(self, generator: str, inits: dict[str, Any]) -> bool:
        self._console.setRNGname(generator, 1)
        self._console.setParameters(self._to_jags(inits), 1)
        self._console.initialize()
        return bool(self._console.isAdapting())

    def update(self, iterations: int) -> None:
        self._console.update(iterations)

    def end_adaptation(self) -> None:
        self._console.adaptOff()

    def monitor(self, name: str, thin: int) -> None:
        self._console.setMonitor(name, thin, "trace")

    def can_monitor(self, name: str) -> dict[str, bool]:
        try:
            self._console.setMonitor(name, 1, "trace")
        except self._jags.JagsError:
            return {name: False}
        self._console.clearMonitor(name, "trace")
        return {name: True}

    def data(self) -> dict[str, Any]:
        return self._from_jags(self._console.dumpState(self._jags.DUMP_DATA, 1))

    def values(self) -> dict[str, Any]:
        state = self._console.dumpState(self._jags.DUMP_ALL, 1)
        return self._from_jags({name: value for name, value in state.items() if not name.startswith(".RNG")})

    def collect(self) -> dict[str, Any]:
        """Return the monitored draws, with draws on the first axis, and clear the monitors."""
        monitored = self._from_jags(self._console.dumpMonitors("trace", False))
        for name in monitored:
            self._console.clearMonitor(name, "trace")
        return {name: np.moveaxis(values[..., 0], -1, 0) for name, values in monitored.items()}

    def state(self) -> dict[str, Any]:
        state = self._console.dumpState(self._jags.DUMP_PARAMETERS, 1)
        return self._from_jags({name: value for name, value in state.items() if not name.startswith(".RNG")})

    def _to_jags(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: np.where(np.isnan(value), self._missing, value) for name, value in values.items()}

    def _from_jags(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: np.where(value == self._missing, np.nan, value) for name, value in values.items()}


def _answer(requests: BinaryIO, replies: BinaryIO, reply_to: Callable[[Any], object]) -> None:
    """Answer pickled requests until there are no more."""
    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        pickle.dump(reply_to(request), replies)
        replies.flush()


def _run_chain(descriptor: int) -> None:
    session = cache(_Session)  # made at the first request, so that a failure to load JAGS is that request's reply

    def reply_to(request: tuple[str, Sequence[Any]]) -> tuple[bool, Any]:
        method, arguments = request
        try:
            return True, getattr(session(), method)(*arguments)
        except Exception as error:
            return False, str(error) or type(error).__name__

    # The socket stays open until the process ends, so that a failure's message is written before anyone looks for it.
    _answer(os.fdopen(descriptor, "rb", closefd=False), os.fdopen(descriptor, "wb", closefd=False), reply_to)


def _fork_chain(descriptor: int, others: Sequence[int]) -> int:
    """Start a chain, and return its process's id. It alone keeps its socket, which therefore closes when it dies."""
    pid = os.fork()
    if pid:
        os.close(descriptor)
        return pid
    try:
        for other in others:
            os.close(other)
        _run_chain(descriptor)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    os._exit(0)


def _main(descriptors: Sequence[int]) -> None:
    """Start the chains. Then answer each request, which is a chain's number, by ending it and giving its status."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever JAGS prints must stay out of the replies
    with contextlib.suppress(Exception):  # each chain tries again, and reports the failure
        _import_pyjags()
    pids = []
    for number, descriptor in enumerate(descriptors):
        pids.append(_fork_chain(descriptor, [replies.fileno(), *descriptors[number + 1 :]]))

    @cache
    def end(number: int) -> int:
        os.kill(pids[number], signal.SIGKILL)
        _, status = os.waitpid(pids[number], 0)
        return os.waitstatus_to_exitcode(status)

    _answer(sys.stdin.buffer, replies, end)


if __name__ == "__main__":
    _main([int(argument) for argument in sys.argv[1:]])
