"""A set of chains, each in a process of its own, stepped together on the cores allowed."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, Self

import numpy as np

from marmam.core import Array
from marmam.jags._errors import JagsError, ModelText, restate

type Values = Mapping[str, Any]
type Advance = Callable[[int], None]

# R2jags' order. It decides which sampler each node gets, and so the draws.
MODULES = ("dic", "glm")
_SECONDS_PER_STEP = 0.1


class RefusalError(Exception):
    """JAGS' own message."""


class Worker:
    """The parent's end of one `_worker.py` process."""

    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed in close()
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | one_thread,
        )

    def call(self, method: str, *arguments: object) -> Any:
        """Raise RefusalError if JAGS objects, and ChildProcessError if the process is gone."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((method, arguments), self._process.stdin)
            self._process.stdin.flush()
            succeeded, reply = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(self._obituary()) from None
        if not succeeded:
            raise RefusalError(reply)
        return reply

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout, self._log):
            with contextlib.suppress(OSError):
                assert stream
                stream.close()

    def _obituary(self) -> str:
        self.kill()
        status = self._process.wait()
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip()[-400:]
        how = f"was ended by {signal.Signals(-status).name}" if status < 0 else f"exited with status {status}"
        hint = " The machine may have run out of memory." if status == -signal.SIGKILL else ""
        return f"Its process {how}.{hint} {last_words}".strip()


class Chains:
    """Chains of one model. A chain's draws depend on its own inputs alone, so not on `cores`."""

    def __init__(self, model: ModelText, count: int, cores: int, label: str, modules: Sequence[str]) -> None:
        self.model, self.count, self.label = model, count, label
        self._modules = list(dict.fromkeys(["basemod", "bugs", *modules]))
        self._threads = ThreadPoolExecutor(min(cores, count))
        self._workers: list[Worker] = []
        self._adapting = [False] * count

    def __enter__(self) -> Self:
        try:
            for _ in range(self.count):
                self._workers.append(Worker())
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def version(self) -> str:
        return str(self._all("while starting", "version", started=False)[0])

    def parse(self) -> list[str]:
        """Read the model afresh, and return the names of its variables."""
        return list(self._all("while reading the model", "parse", self.model.code, self._modules, started=False)[0])

    def generate_data(self, data: Values) -> dict[str, Array]:
        """Compile the parsed model, and return its data with all that the first chain's data block made."""
        self._all("while compiling the model", "compile", _arrays(data), started=False)
        return dict(self._all("while compiling the model", "data", started=False)[0])

    def start(self, data: Values, inits: Sequence[Values]) -> None:
        """Compile the parsed model. Each chain's inits name its generator, as `.RNG.name`."""
        self._all("while compiling the model", "compile", _arrays(data), started=False)

        def initialize(chain: int, worker: Worker) -> bool:
            values = dict(inits[chain])
            return bool(worker.call("initialize", values.pop(".RNG.name"), _arrays(values)))

        self._adapting = self._each("at its initial values", initialize, started=False)

    @property
    def adapting(self) -> bool:
        """Whether any sampler tunes itself."""
        return any(self._adapting)

    def adapt(self, iterations: int, advance: Advance) -> None:
        """Let the samplers tune themselves, and then fix them."""
        self.update(iterations, advance, "while adapting")
        self._all("while adapting", "end_adaptation")

    def update(self, iterations: int, advance: Advance, stage: str = "during burn-in") -> None:
        def run(_: int, worker: Worker) -> None:
            # Short steps keep progress moving, and let an orphaned worker notice that its parent is gone.
            left, step = iterations, 1
            while left:
                step, began = min(step, left), time.monotonic()
                worker.call("update", step)
                advance(step)
                left -= step
                step = max(1, int(step * min(4.0, _SECONDS_PER_STEP / max(time.monotonic() - began, 1e-6))))

        self._each(stage, run)

    def sample(self, names: Sequence[str], iterations: int, thin: int, advance: Advance) -> dict[str, Array]:
        """Return draws shaped (chain, draw, ...)."""
        for name in names:
            self._all(f"when asked to monitor '{name}'", "monitor", name, thin, started=False)
        self.update(iterations, advance, "while sampling")
        collected = self._all("while sampling", "collect")
        return {name: np.stack([chain[name] for chain in collected]) for name in names}

    def has_deviance(self) -> bool:
        """Whether there is an observed node for the deviance to sum over. Asking ends adaptation."""
        return bool(self._all("while compiling the model", "can_monitor", "deviance", started=False)[0])

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return dict(self._all("while compiling the model", "shapes", started=False)[0])

    def states(self) -> list[dict[str, Array]]:
        """Return each chain's current values, in the form of inits."""
        return self._all("while sampling", "state")

    def _all(self, stage: str, method: str, *arguments: object, started: bool = True) -> list[Any]:
        return self._each(stage, lambda _, worker: worker.call(method, *arguments), started=started)

    def _each[T](self, stage: str, task: Callable[[int, Worker], T], *, started: bool = True) -> list[T]:
        """Run `task` for every chain. The first failure stops the fit: survivors would be a biased sample."""
        futures = {self._threads.submit(task, i, worker): i for i, worker in enumerate(self._workers)}
        for future in as_completed(futures):
            error = future.exception()
            if isinstance(error, RefusalError | ChildProcessError):
                crashed = isinstance(error, ChildProcessError)
                detail = str(error) if crashed else restate(str(error), self.model)
                chain = f"Chain {futures[future] + 1} of {self.count}"
                subject = f"{chain} died" if started or crashed or "initial" in stage else "JAGS stopped"
                where = f" ({self.label})" if self.label else ""
                raise JagsError(f"{subject} {stage}{where}.\n  {detail}", started=started or crashed)
        return [future.result() for future in futures]


def _arrays(values: Values) -> dict[str, Array]:
    """Convert to what JAGS takes: arrays of doubles, NaN where a value is missing, none of them empty."""
    arrays = {name: np.atleast_1d(np.ma.asarray(v, dtype=float).filled(np.nan)) for name, v in values.items()}
    return {name: array for name, array in arrays.items() if array.size}
