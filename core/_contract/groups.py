"""Fitting several colonies or regions at once."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from marmam.core._basics import results_of
from marmam.core._contract.context import Context
from marmam.core._contract.settings import Settings


def fit_groups[S: Settings, G, T](
    context: Context[S], groups: Sequence[G], fit: Callable[[Context[S], G], T]
) -> list[T]:
    """Fit several colonies or regions, running enough at once to keep every core busy.

    Args:
        context: The fit's context.
        groups: Whatever stands for each group.
        fit: Takes a context and a group. Each call gets a context of its own, so warnings come in the groups' order.

    Returns:
        What `fit` returned for each group.
    """
    if len(groups) < 2 or context.cores < 2:
        return [fit(context, group) for group in groups]
    stopping = threading.Event()
    host = replace(context.host, stopping=stopping, core=threading.Semaphore(context.cores))
    own = [replace(context, show_progress=False, warnings=[], caveats=[], details={}, host=host) for _ in groups]
    filling_the_cores = math.ceil(context.cores / getattr(context.settings, "chains", 1))
    # One group more takes up the time that the others spend starting, waiting and judging.
    threads = ThreadPoolExecutor(filling_the_cores + 1)
    try:
        with context.progress(f"Fitting {len(groups)} groups", len(groups)) as advance:
            futures = [threads.submit(fit, *pair) for pair in zip(own, groups, strict=True)]
            for future in futures:
                future.add_done_callback(lambda _: advance(1))
            results = results_of(futures)
    finally:
        stopping.set()
        threads.shutdown(wait=False, cancel_futures=True)
    for one in own:
        context.warnings = list(dict.fromkeys([*context.warnings, *one.warnings]))
        context.caveats = list(dict.fromkeys([*context.caveats, *one.caveats]))
        context.details |= one.details
        if one.verdict and (context.verdict is None or context.verdict.converged):
            context.verdict = one.verdict
    return results
