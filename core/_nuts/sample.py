"""Running a NumPyro model until it converges."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from marmam.core._context import Context
from marmam.core._diagnostics import Verdict, has_converged
from marmam.core._draws import Array, as_dataset
from marmam.core._errors import InputError, MarmamError, suggest
from marmam.core._nuts.tuning import StepSize, rounding_map, windows
from marmam.core._progress import Advance
from marmam.core._settings import McmcSettings

if TYPE_CHECKING:
    import xarray as xr

    from marmam.core._nuts.kernel import Kernel

_TRIES_TO_START = 100


class NutsSettings(McmcSettings):
    """The base of the settings of any model that runs on NUTS."""

    chains: int = Field(4, ge=1, le=64, description="Number of chains.")
    iter: int = Field(1000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    burnin: int | None = Field(None, ge=0, description="Iterations discarded. Default: half of iter.")
    extend: bool | None = Field(None, description="Run on until converged or at max_iter. Default: true.")
    max_iter: int = Field(10_000, ge=2, description="Extension stops short of this many iterations a chain.")
    target_accept: float = Field(0.9, gt=0.5, lt=1, description="NUTS takes shorter steps as this nears 1.")
    max_tree_depth: int = Field(8, ge=1, le=14, description="NUTS takes at most 2^this steps an iteration.")
    max_divergences: float = Field(
        0.01, gt=0, le=1, description="Converged means that under this share of NUTS' iterations diverged."
    )


def sample_nuts(
    context: Context[Any],
    model: Callable[[], None],
    monitor: Sequence[str],
    *,
    inits: Callable[[np.random.Generator], Mapping[str, Any]] = lambda rng: {},
    dims: Mapping[str, Sequence[str]] | None = None,
    label: str = "",
) -> dict[str, xr.Dataset]:
    """Run a NumPyro model with the context's `NutsSettings`, and return its `posterior` and `sample_stats`.

    `monitor` names sampled or deterministic sites. `inits` draws one chain's starting values; sites that it leaves
    out start from their priors. `dims` names the dimensions of arrays. Too many divergences fail the verdict.
    """
    try:
        from marmam.core._nuts.kernel import Kernel
    except ImportError as error:
        raise MarmamError(f"NUTS needs NumPyro ({error}). Install it with: pip install 'marmam[nuts]'") from None

    settings: NutsSettings = context.settings
    burnin = settings.iter // 2 if settings.burnin is None else settings.burnin
    if burnin >= settings.iter:
        raise InputError(f"iter ({settings.iter}) includes burnin ({burnin}), and must exceed it.")
    prefix = f"{label}: " if label else "NUTS: "
    kernel = Kernel(model, inits(context.rng("shapes")), settings.max_tree_depth)
    chains = [_Chain(kernel, inits, context.rng(f"chain {i} {label}"), i) for i in range(settings.chains)]
    with _Runner(chains, context.cores) as runner:
        with context.progress(f"{prefix}warming up", len(chains) * burnin) as advance:
            _warm_up(runner, burnin, settings.target_accept, advance)
        more, stage = settings.iter - burnin, "sampling"
        while True:
            with context.progress(prefix + stage, len(chains) * more) as advance:
                runner.repeat(more, lambda chain: chain.draw(monitor), advance)
            posterior = as_dataset(_stack([chain.draws for chain in chains]), dims or {})
            if settings.extend is False or has_converged(posterior, settings):
                break
            done = burnin + posterior.sizes["draw"]
            more, stage = max(posterior.sizes["draw"] // 4, 50), "extending until converged"
            if done + more > settings.max_iter:
                context.warn(f"{prefix}the chains stopped at {done:,} iterations. Raise max_iter to let them run on.")
                break

    statistics = as_dataset(_stack([chain.statistics for chain in chains]), {})
    context.verdict = _judge_divergences(statistics["diverging"].values, settings.max_divergences)
    context.details["NumPyro"] = f"{version('numpyro')}, on JAX {version('jax')}"
    context.details[f"{prefix}sampling"] = (
        f"{len(chains)} chains of {burnin + posterior.sizes['draw']:,} iterations, the first {burnin:,} discarded, "
        f"at {statistics['n_steps'].mean():.0f} steps an iteration"
    )
    return {"posterior": posterior.assign_attrs(first_iteration=burnin + 1, thin=1), "sample_stats": statistics}


class _Chain:
    def __init__(
        self,
        kernel: Kernel,
        inits: Callable[[np.random.Generator], Mapping[str, Any]],
        rng: np.random.Generator,
        number: int,
    ) -> None:
        self._kernel, self._rng = kernel, rng
        for _ in range(_TRIES_TO_START):
            self.point = kernel.start(inits(rng), self._seed())
            if np.isfinite([self.point.potential, *self.point.gradient]).all():
                break
        else:
            raise MarmamError(
                f"Chain {number + 1} could not start: the data were impossible at each of {_TRIES_TO_START} sets of "
                "initial values."
            )
        self.matrix = self.inverse = np.eye(self.point.position.size)
        self.step = StepSize(0.01, 0.8)
        self.visited = [self.point]
        self.draws: list[dict[str, Array]] = []
        self.statistics: list[dict[str, Any]] = []

    def tune(self) -> None:
        self.step.learn(self._move(self.step.current)["acceptance_rate"])
        self.visited.append(self.point)

    def draw(self, monitor: Sequence[str]) -> None:
        self.statistics.append(self._move(self.step.settled))
        values = self._kernel.values(self.point)
        if unknown := [name for name in monitor if name not in values]:
            raise MarmamError(f"The model has no site named '{unknown[0]}'. {suggest(unknown[0], values)}")
        self.draws.append({name: values[name] for name in monitor})

    def _move(self, step: float) -> dict[str, Any]:
        self.point, statistics = self._kernel.move(self._seed(), self.point, self.matrix, self.inverse, step)
        return statistics

    def _seed(self) -> int:
        return int(self._rng.integers(2**62))


class _Runner:
    """Chains on threads, which share one compiled model. JAX lets go of the interpreter while it works."""

    def __init__(self, chains: Sequence[_Chain], cores: int) -> None:
        self.chains = chains
        self._threads, self._stopping = ThreadPoolExecutor(min(cores, len(chains))), threading.Event()

    def __enter__(self) -> _Runner:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def repeat(self, times: int, action: Callable[[_Chain], None], advance: Advance) -> None:
        def run(chain: _Chain) -> None:
            for _ in range(times):
                if not self._stopping.is_set():
                    action(chain)
                    advance(1)

        list(self._threads.map(run, self.chains))


def _warm_up(runner: _Runner, iterations: int, target: float, advance: Advance) -> None:
    """Tune all chains to one shape, learnt from the later half of what they have seen between them."""
    sizes = windows(iterations)
    for number, size in enumerate(sizes, start=1):
        for chain in runner.chains:
            chain.step = StepSize(chain.step.settled, target if number >= len(sizes) - 1 else 0.7)
        runner.repeat(size, _Chain.tune, advance)
        if number < len(sizes):
            seen = [point for chain in runner.chains for point in chain.visited[len(chain.visited) * 2 // 5 :]]
            positions, gradients = np.array([p.position for p in seen]), np.array([p.gradient for p in seen])
            matrix = rounding_map(positions, gradients, runner.chains[0].matrix)
            inverse = np.linalg.inv(matrix)
            for chain in runner.chains:
                chain.matrix, chain.inverse = matrix, inverse


def _stack(chains: Sequence[Sequence[Mapping[str, Any]]]) -> dict[str, Array]:
    return {name: np.array([[draw[name] for draw in chain] for chain in chains]) for name in chains[0][0]}


def _judge_divergences(diverging: Array, limit: float) -> Verdict:
    count = (
        f"{diverging.sum():,} of {diverging.size:,} iterations diverged ({diverging.mean():.1%}; needs < {limit:.1%})."
    )
    if diverging.mean() < limit:
        return Verdict(True, count)
    return Verdict(False, f"Not converged: {count} The draws may miss part of the posterior. Raise target_accept.")
