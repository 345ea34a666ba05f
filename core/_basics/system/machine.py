"""The cores and the memory that this process may use."""

import os
import sys


def available_cores() -> int:
    """Count the cores that this process may use, which on a cluster is fewer than the machine has."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_available() -> float:
    """Return the most bytes that this process could have: the machine's, or less if it has been given a limit."""
    import psutil

    most: int = psutil.virtual_memory().total
    if sys.platform != "win32":
        import resource

        allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
        if allowed != resource.RLIM_INFINITY:
            most = min(most, allowed)
    return most
