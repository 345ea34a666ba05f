"""Waiting for other threads. On Windows, Ctrl-C is not heard until a wait is over, so every wait is kept short."""

import math
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

SECONDS_PER_WAIT = 0.1


def as_they_end[T](futures: Iterable[Future[T]], seconds: float = math.inf) -> Iterator[Future[T]]:
    """Yield each of the futures when it is done. After this many seconds, leave out the rest."""
    deadline = time.monotonic() + seconds
    waiting = set(futures)
    while waiting and time.monotonic() < deadline:
        done, waiting = wait(waiting, SECONDS_PER_WAIT, FIRST_COMPLETED)
        yield from done


def results_of[T](futures: Iterable[Future[T]]) -> list[T]:
    """Return the futures' results in order, or raise the error of the first to fail."""
    futures = list(futures)
    for future in as_they_end(futures):
        future.result()
    return [future.result() for future in futures]
