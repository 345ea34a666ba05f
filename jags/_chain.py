"""One chain, which does no work whose outcome a checkpoint already holds.

A sampler's tuning cannot be saved, but a chain is determined by the commands that it was given. So each outcome is
kept under a hash of those, and commands wait until an outcome is needed that was not kept.
"""

import hashlib
import json
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from marmam.core import Array
from marmam.core._basics import Advance
from marmam.core._contract import HostState
from marmam.jags._engines import Request

_SECONDS_PER_STEP = 0.1


class RefusalError(Exception):
    """JAGS' own message."""


class _Command(NamedTuple):
    """A method of the worker's, with what to tell the user that JAGS was doing if it fails."""

    stage: str
    method: str
    arguments: tuple[Any, ...]
    advance: Advance | None = None


class Chain:
    """One chain, in a process of its own, which is given JAGS' commands.

    `stage` says what JAGS is doing, and `started` whether it had begun to sample, for an error's message.

    `iterations` are the first and last of the step that it is in. `engine` names its JAGS, whose outcomes are kept
    apart from another's.
    """

    def __init__(self, host: HostState, ask_worker: Callable[[Request], Any]) -> None:
        self._ask_worker = ask_worker
        self.stage = "while starting"
        self.engine = ""
        self.started = False
        self.iterations = (0, 0)
        self._host = host
        self._checkpoints = host.checkpoints
        self._history = hashlib.sha256()
        self._seconds = 0.0
        self._waiting: list[_Command] = []

    def now(self, stage: str, method: str, *arguments: object) -> Any:
        """Do something at once. Parsing starts a model afresh."""
        if method == "parse":
            self._history = hashlib.sha256(self.engine.encode())
            self._waiting = []
            self.iterations = (0, 0)
        self._note(method, arguments)
        self._catch_up()
        return self._call(stage, method, arguments)

    def later(self, stage: str, method: str, *arguments: object, advance: Advance | None = None) -> None:
        self._note(method, arguments)
        self._waiting.append(_Command(stage, method, arguments, advance))

    def outcome(self, stage: str, method: str, *arguments: object) -> dict[str, Array]:
        """Return the arrays that a method gives after all the commands so far."""
        self._note(method, arguments)
        key = self._history.hexdigest()
        kept = self._checkpoints.load(key)
        if kept is None:
            self._catch_up()
            made = dict(self._call(stage, method, arguments))
            self._checkpoints.save(key, made)
            return made
        # The waiting commands count as done, but stay, in case a later outcome has to be worked out after all.
        for command in self._waiting:
            if command.advance:
                command.advance(*command.arguments)
        self._waiting = [command._replace(advance=None) for command in self._waiting]
        self._waiting.append(_Command(stage, method, arguments))
        return kept

    def _note(self, method: str, arguments: tuple[object, ...]) -> None:
        def digest(array: ArrayLike) -> list[object]:
            return [np.shape(array), hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()]

        self._history.update(json.dumps([method, arguments], default=digest, sort_keys=True).encode())

    def _catch_up(self) -> None:
        while self._waiting:
            stage, method, arguments, advance = self._waiting.pop(0)
            if method == "update":
                (iterations,) = arguments
                self._update(stage, iterations, advance)
            else:
                self._call(stage, method, arguments)

    def _update(self, stage: str, left: int, advance: Advance | None) -> None:
        # Short steps keep progress moving, and let chains take turns on the cores.
        step = 1
        while left:
            step = min(step, left)
            _, done = self.iterations
            self.iterations = (done + 1, done + step)
            self._call(stage, "update", (step,))
            if advance:
                advance(step)
            left -= step
            growth = min(4.0, _SECONDS_PER_STEP / max(self._seconds, 1e-6))
            step = max(1, int(step * growth))

    def _call(self, stage: str, method: str, arguments: tuple[object, ...]) -> Any:
        self.stage = stage
        self.started = method in ("update", "end_adaptation", "collect", "state")
        with self._host.core:
            if self._host.stopping.is_set():
                raise InterruptedError("another group's fit has stopped")
            began = time.monotonic()
            succeeded, reply = self._ask_worker((method, arguments))
            self._seconds = time.monotonic() - began
        if not succeeded:
            raise RefusalError(reply)
        return reply
