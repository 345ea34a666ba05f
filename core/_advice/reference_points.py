"""The arithmetic of management advice, which is the same for every stock."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from marmam.core._contract import Array

_Z_20TH_PERCENTILE = 0.842  # as Wade (1998) rounds it, and so as published tables do
N_MIN_QUANTILE = 0.2


def minimum_population(estimate: float, cv: float) -> float:
    """Return N_min, the 20th percentile of a lognormal: estimate / exp(0.842 sqrt(ln(1 + cv^2))) (Wade 1998).

    Args:
        estimate: A survey's estimate, which is taken as the median.
        cv: Its coefficient of variation.
    """
    if not (estimate >= 0 and cv >= 0):
        raise ValueError(f"the estimate and its CV must be 0 or more, not {estimate} and {cv}")
    return estimate / math.exp(_Z_20TH_PERCENTILE * math.sqrt(math.log1p(cv**2)))


def minimum_of_draws(abundance: Array) -> float:
    """Return N_min from draws of one year's `abundance`: their 20th percentile."""
    return float(np.quantile(abundance, N_MIN_QUANTILE))


def potential_biological_removal(n_min: float, r_max: float, recovery_factor: float) -> float:
    """Return PBR, n_min x r_max / 2 x recovery_factor (Wade 1998): the yearly deaths from all human causes.

    Args:
        n_min: The minimum estimate of abundance.
        r_max: The growth rate of a very small stock. The usual one is 0.12 for a pinniped and 0.04 for a cetacean.
        recovery_factor: From 0.1 for an endangered stock to 1 for one that is known to be healthy.
    """
    if not (n_min >= 0 and 0 < r_max < 1 and 0 < recovery_factor <= 1):
        raise ValueError("PBR needs n_min of 0 or more, and r_max and a recovery factor between 0 and 1")
    return 0.5 * r_max * recovery_factor * n_min


def reference_levels(n_max: float) -> dict[str, float]:
    """Return the largest abundance `n_max` with 70%, 50% and 30% of it, as n_max, n70, n50 and n30."""
    return {"n_max": n_max, "n70": 0.7 * n_max, "n50": 0.5 * n_max, "n30": 0.3 * n_max}


def stays_above(trajectories: Array, level: float | Array) -> NDArray[np.bool_]:
    """Return which `trajectories` (rows) stay above `level`, or each above its own, in every year."""
    return np.asarray(trajectories.min(axis=1) > level)


def probability_above(trajectories: Array, level: float | Array) -> float:
    """Return the share of `trajectories` (rows) that stay above `level`, or each above its own, in every year."""
    return float(np.mean(stays_above(trajectories, level)))


def largest_take(acceptable: Callable[[float], bool], ceiling: float, step: float) -> float | None:
    """Return the largest take that is acceptable, or None if not even 0 is.

    Args:
        acceptable: Judges one take. The search bisects, so give every take the same random numbers.
        ceiling: The largest take to try.
        step: The answer is a multiple of this.
    """
    if not acceptable(0.0):
        return None
    low = 0
    high = math.floor(ceiling / step) + 1
    while high - low > 1:
        middle = (low + high) // 2
        if acceptable(middle * step):
            low = middle
        else:
            high = middle
    return low * step
