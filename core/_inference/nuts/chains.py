"""Chains that advance a stretch at a time. A stretch depends on its start and its name alone, so it can be kept."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from marmam.core._basics import Advance, MarmamError, results_of, suggest
from marmam.core._contract import Array, Context
from marmam.core._inference.nuts.compile_cache import use_compile_cache
from marmam.core._inference.nuts.kernel import Kernel, Point, SiteValues
from marmam.core._inference.nuts.tuning import StepSize, rounding_map, windows

type Stretch = dict[str, Array]

_TRIES_TO_START = 100
_EARLY_ACCEPTANCE = 0.7


class Chains:
    """Chains on threads, which share one compiled model. JAX lets go of the interpreter while it works."""

    def __init__(
        self,
        context: Context[Any],
        model: Callable[[], None],
        inits: Callable[[np.random.Generator], SiteValues],
        label: str,
    ) -> None:
        self._context = context
        self._label = label
        self._count = context.settings.chains
        use_compile_cache()
        self._kernel = Kernel(model, inits(context.rng("shapes")), context.settings.max_tree_depth)
        # Off this thread, since Ctrl-C cannot interrupt the first start, which compiles the model.
        self._points = _on_threads(lambda chain: self._start(chain, inits), self._count, 1)
        self.size = 3 * self._points[0].position.size  # about the numbers held for each iteration
        self._steps = [0.01] * self._count
        self._matrix = np.eye(self._points[0].position.size)
        self._stretches = 0

    def warm_up(self, iterations: int, advance: Advance) -> None:
        """Tune all chains to one shape, learnt from the later part of what they have seen between them."""
        sizes = windows(iterations) if iterations else []
        seen = []
        for number, size in enumerate(sizes, start=1):
            if number >= len(sizes) - 1:  # the last two stretches
                target = self._context.settings.target_accept
            else:
                target = _EARLY_ACCEPTANCE
            seen.append(self._advance(size, advance, target=target))
            if number < len(sizes):
                self._matrix = rounding_map(_later_part(seen, "position"), _later_part(seen, "gradient"), self._matrix)
        # One chain's estimate is noisy, and the chain that settled on the longest step would do most of the diverging.
        self._steps = [float(np.exp(np.log(self._steps).mean()))] * self._count

    def draw(self, iterations: int, monitor: Sequence[str], advance: Advance) -> Stretch:
        """Return (chain, draw, ...) arrays: sites as `site NAME`, and ArviZ's statistics as `stat NAME`."""
        made = self._advance(iterations, advance, monitor=monitor)
        return {name: values for name, values in made.items() if name.startswith(("site ", "stat "))}

    def _start(self, chain: int, inits: Callable[[np.random.Generator], SiteValues]) -> Point:
        rng = self._context.rng(f"start {chain} {self._label}")
        for _ in range(_TRIES_TO_START):
            point = self._kernel.start(inits(rng), int(rng.integers(2**62)))
            if np.isfinite([point.potential, *point.gradient]).all():
                self._kernel.values(point)  # compiles it now: NumPyro cannot trace a model on two threads at once
                return point
        raise MarmamError(
            f"Chain {chain + 1} could not start: the data were impossible at {_TRIES_TO_START} sets of initial values."
        )

    def _advance(self, size: int, advance: Advance, *, target: float = 0, monitor: Sequence[str] = ()) -> Stretch:
        """Move every chain on. With a `target` rate of acceptance, tune its step size too."""
        self._stretches += 1
        inverse = np.linalg.inv(self._matrix)
        stopping = threading.Event()

        def run(chain: int) -> Stretch:
            key = f"stretch {self._stretches} of chain {chain} {self._label}"
            # The starting density tells apart two models that one fit runs under one label.
            piece = f"{key} from {self._points[chain].potential!r}"
            if kept := self._context.host.checkpoints.load(piece):
                advance(size)
                return kept
            point = self._points[chain]
            step = StepSize(self._steps[chain], target)
            rows = []
            for seed in self._context.rng(key).integers(2**62, size=size):
                if stopping.is_set():
                    return {}
                point, statistics = self._kernel.move(int(seed), point, self._matrix, inverse, step.current)
                if target:
                    step.learn(statistics["acceptance_rate"])
                row = point._asdict() | {f"stat {name}": value for name, value in statistics.items()}
                rows.append(row | self._sites(point, monitor) | {"step": step.settled})
                advance(1)
            made = {name: np.array([row[name] for row in rows]) for name in rows[0]}
            self._context.host.checkpoints.save(piece, made)
            return made

        try:
            chains = _on_threads(run, self._count, self._context.cores)
        finally:
            stopping.set()
        self._points = [Point(c["position"][-1], float(c["potential"][-1]), c["gradient"][-1]) for c in chains]
        self._steps = [float(chain["step"][-1]) for chain in chains]
        return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}

    def _sites(self, point: Point, monitor: Sequence[str]) -> dict[str, Array]:
        if not monitor:
            return {}
        values = self._kernel.values(point)
        if unknown := [name for name in monitor if name not in values]:
            raise MarmamError(f"The model has no site named '{unknown[0]}'. {suggest(unknown[0], values)}")
        return {f"site {name}": values[name] for name in monitor}


def _on_threads[T](task: Callable[[int], T], count: int, cores: int) -> list[T]:
    threads = ThreadPoolExecutor(min(cores, count))
    try:
        return results_of(threads.submit(task, number) for number in range(count))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _later_part(stretches: Sequence[Stretch], name: str) -> Array:
    """Return the last three fifths of every chain, pooled, as (draw, parameter)."""
    whole = np.concatenate([stretch[name] for stretch in stretches], axis=1)
    _, iterations, parameters = whole.shape
    return whole[:, iterations * 2 // 5 :].reshape(-1, parameters)
