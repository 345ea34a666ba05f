"""A set of chains, each in a process of its own, run on the cores allowed."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, Self

import numpy as np

from marmam.core import Array, Context
from marmam.core._basics import Advance
from marmam.jags._chain import Chain, RefusalError
from marmam.jags._errors import JagsError, ModelText, restate

type Values = Mapping[str, Any]

# R2jags' order. It decides which sampler each node gets, and so the draws.
MODULES = ("dic", "glm")
_COMPILING = "while compiling the model"


class Chains:
    """Chains of one model. A chain's draws depend on its own inputs alone, so not on the cores."""

    def __init__(self, context: Context[Any], model: ModelText, label: str, modules: Sequence[str]) -> None:
        self.model, self.count, self.label = model, int(context.settings.chains), label
        self._modules = list(dict.fromkeys(["basemod", "bugs", *modules]))
        self._threads = ThreadPoolExecutor(min(context.cores, self.count))
        self._checkpoints = context._checkpoints
        self._chains: list[Chain] = []
        self._adapting = [False] * self.count

    def __enter__(self) -> Self:
        try:
            for _ in range(self.count):
                self._chains.append(Chain(self._checkpoints))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        for chain in self._chains:
            chain.kill()
        self._threads.shutdown(cancel_futures=True)
        for chain in self._chains:
            chain.close()

    def version(self) -> str:
        return str(self._now("while starting", "version")[0])

    def parse(self) -> list[str]:
        """Read the model afresh, and return the names of its variables."""
        return list(self._now("while reading the model", "parse", self.model.code, self._modules)[0])

    def generate_data(self, data: Values) -> dict[str, Array]:
        """Compile the parsed model, and return its data with all that the first chain's data block made."""
        self._now(_COMPILING, "compile", _arrays(data))
        return dict(self._now(_COMPILING, "data")[0])

    def start(self, data: Values, inits: Sequence[Values]) -> None:
        """Compile the parsed model. Each chain's inits name its generator, as `.RNG.name`."""
        self._now(_COMPILING, "compile", _arrays(data))

        def initialize(chain: Chain) -> bool:
            values = dict(inits[self._chains.index(chain)])
            return bool(chain.now("at its initial values", "initialize", values.pop(".RNG.name"), _arrays(values)))

        self._adapting = self._each(initialize)

    @property
    def adapting(self) -> bool:
        """Whether any sampler tunes itself."""
        return any(self._adapting)

    def adapt(self, iterations: int, advance: Advance) -> None:
        """Let the samplers tune themselves, and then fix them."""
        self._later("while adapting", "update", iterations, advance=advance)
        self._later("while adapting", "end_adaptation")

    def update(self, iterations: int, advance: Advance) -> None:
        self._later("during burn-in", "update", iterations, advance=advance)

    def sample(self, names: Sequence[str], iterations: int, thin: int, advance: Advance) -> dict[str, Array]:
        """Return draws shaped (chain, draw, ...)."""
        for name in names:
            self._later(f"when asked to monitor '{name}'", "monitor", name, thin)
        self._later("while sampling", "update", iterations, advance=advance)
        collected = self._each(lambda chain: chain.outcome("while sampling", "collect"))
        return {name: np.stack([chain[name] for chain in collected]) for name in names}

    def has_deviance(self) -> bool:
        """Whether there is an observed node for the deviance to sum over. Asking ends adaptation."""
        return bool(self._each(lambda chain: chain.outcome(_COMPILING, "can_monitor", "deviance"))[0]["deviance"])

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return dict(self._now(_COMPILING, "shapes")[0])

    def states(self) -> list[dict[str, Array]]:
        """Return each chain's current values, in the form of inits."""
        return self._each(lambda chain: chain.outcome("while sampling", "state"))

    def _now(self, stage: str, method: str, *arguments: object) -> list[Any]:
        return self._each(lambda chain: chain.now(stage, method, *arguments))

    def _later(self, stage: str, method: str, *arguments: object, advance: Advance | None = None) -> None:
        for chain in self._chains:
            chain.later(stage, method, *arguments, advance=advance)

    def _each[T](self, task: Callable[[Chain], T]) -> list[T]:
        """Run `task` for every chain. The first failure stops the fit: survivors would be a biased sample."""
        futures = {self._threads.submit(task, chain): i for i, chain in enumerate(self._chains)}
        for future in as_completed(futures):
            error, chain = future.exception(), self._chains[futures[future]]
            if isinstance(error, RefusalError | ChildProcessError):
                died = chain.started or isinstance(error, ChildProcessError)
                detail = restate(str(error), self.model) if isinstance(error, RefusalError) else str(error)
                named = f"Chain {futures[future] + 1} of {self.count}"
                subject = f"{named} died" if died or "initial" in chain.stage else "JAGS stopped"
                where = f" ({self.label})" if self.label else ""
                raise JagsError(f"{subject} {chain.stage}{where}.\n  {detail}", started=died)
            if error:
                raise error
        return [future.result() for future in futures]


def _arrays(values: Values) -> dict[str, Array]:
    """Convert to what JAGS takes: arrays of doubles, NaN where a value is missing, none of them empty."""
    arrays = {name: np.atleast_1d(np.ma.asarray(v, dtype=float).filled(np.nan)) for name, v in values.items()}
    return {name: array for name, array in arrays.items() if array.size}
