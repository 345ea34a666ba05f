"""Fitting several colonies or regions at once."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

from marmam.core._contract.context import Context


def fit_groups[G, T](context: Context[Any], groups: Sequence[G], fit: Callable[[Context[Any], G], T]) -> list[T]:
    """Return `fit(context, group)` for each group, running enough at once to keep every core busy.

    Each call gets a context of its own, so warnings come in the groups' order.
    """
    if len(groups) < 2 or context.cores < 2:
        return [fit(context, group) for group in groups]
    stopping = threading.Event()
    slots = threading.Semaphore(context.cores)
    own = [
        replace(context, show_progress=False, warnings=[], caveats=[], details={}, _stopping=stopping, _slots=slots)
        for _ in groups
    ]
    # One group more than fills the cores takes up the time that the others spend starting, waiting and judging.
    threads = ThreadPoolExecutor(1 + -(-context.cores // getattr(context.settings, "chains", 1)))
    try:
        with context.progress(f"Fitting {len(groups)} groups", len(groups)) as advance:
            futures = [threads.submit(fit, *pair) for pair in zip(own, groups, strict=True)]
            for future in futures:
                future.add_done_callback(lambda _: advance(1))
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
    finally:
        stopping.set()
        threads.shutdown(wait=False, cancel_futures=True)
    for one in own:
        context.warnings = list(dict.fromkeys([*context.warnings, *one.warnings]))
        context.caveats = list(dict.fromkeys([*context.caveats, *one.caveats]))
        context.details |= one.details
        if one.verdict and (context.verdict is None or context.verdict.converged):
            context.verdict = one.verdict
    return [future.result() for future in futures]
