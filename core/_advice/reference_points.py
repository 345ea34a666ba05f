"""The arithmetic of management advice, which is the same for every stock."""

import math
from collections.abc import Callable

import numpy as np

from marmam.core._contract import Array

_Z_20TH_PERCENTILE = 0.842  # as Wade (1998) rounds it, and so as published tables do


def minimum_population(estimate: float, cv: float) -> float:
    """Return N_min: the 20th percentile of a lognormal whose median is `estimate`."""
    if not (estimate >= 0 and cv >= 0):
        raise ValueError(f"the estimate and its CV must be 0 or more, not {estimate} and {cv}")
    return estimate / math.exp(_Z_20TH_PERCENTILE * math.sqrt(math.log1p(cv**2)))


def potential_biological_removal(n_min: float, r_max: float, recovery_factor: float) -> float:
    """Return PBR: the yearly removals from all human causes, struck-and-lost included, that a stock can bear."""
    if not (n_min >= 0 and 0 < r_max < 1 and 0 < recovery_factor <= 1):
        raise ValueError("PBR needs n_min of 0 or more, and r_max and a recovery factor between 0 and 1")
    return 0.5 * r_max * recovery_factor * n_min


def reference_levels(n_max: float) -> dict[str, float]:
    """Return the precautionary (n70), middle and critical (n30) levels below the largest abundance seen."""
    return {"n_max": n_max, "n70": 0.7 * n_max, "n50": 0.5 * n_max, "n30": 0.3 * n_max}


def probability_above(trajectories: Array, level: float | Array) -> float:
    """Return the share of trajectories (rows) that stay above `level`, or each above its own, in every year."""
    return float(np.mean(trajectories.min(axis=1) > level))


def largest_take(acceptable: Callable[[float], bool], ceiling: float, step: float) -> float | None:
    """Return the largest multiple of `step` up to `ceiling` that is acceptable, or None if not even 0 is.

    The search bisects, so give every take the same random numbers.
    """
    if not acceptable(0.0):
        return None
    low = 0
    high = math.floor(ceiling / step) + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if acceptable(middle * step) else (low, middle)
    return low * step
