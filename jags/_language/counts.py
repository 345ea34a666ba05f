"""Quantiles of Poisson and binomial counts, fast enough for every age and year of 10,000 futures.

A count of small variance is found exactly, by adding up its probabilities. A larger one comes from the expansions of
Giles 2016, ACM Trans. Math. Softw. 42(1): 7, which are out by at most one, and for few draws.
"""

from collections.abc import Callable

import numpy as np

from marmam.core import Array
from marmam.jags._language.arrays import Integers

_SMALL_VARIANCE = 4
_MOST_STEPS = 80


def poisson_count(normal: Array, mean: Array) -> Array:
    """Return the quantile that matches each standard `normal` value. It is NaN where the mean is negative."""
    normal, mean = np.broadcast_arrays(normal, mean)
    sd = np.sqrt(mean)
    squared = normal * normal
    count = np.floor(mean + sd * normal + (2 + squared) / 6 - normal * (2 + squared) / (72 * sd))
    count = np.maximum(count, 0)
    is_small = sd < np.sqrt(_SMALL_VARIANCE)
    if is_small.any():
        small = mean[is_small]
        count[is_small] = _search(normal[is_small], np.exp(-small), lambda k, at: small[at] / (k + 1))
    return np.asarray(count)


def binomial_count(normal: Array, chance: Array, size: Array) -> Array:
    """Return the binomial quantile that matches each standard `normal` value.

    The size is rounded, since a take may leave a fraction of an animal.
    """
    normal, chance, size = np.broadcast_arrays(normal, chance, np.rint(size))
    spread = chance * (1 - chance)
    sd = np.sqrt(size * spread)
    squared = normal * normal
    skew = (2 + 2 * chance + (1 - 2 * chance) * squared) / 6
    tails = normal * (14 * spread - 2 - (1 + 2 * spread) * squared) / (72 * sd)
    count = np.floor(size * chance + sd * normal + skew + tails)
    count = np.minimum(np.maximum(count, 0), size)
    is_small = sd < np.sqrt(_SMALL_VARIANCE)
    if is_small.any():
        count[is_small] = _small_binomial(normal[is_small], chance[is_small], size[is_small])
    count[(size < 0) | (spread < 0)] = np.nan
    return np.asarray(count)


def _small_binomial(normal: Array, chance: Array, size: Array) -> Array:
    """Count the rarer of the two outcomes, which takes few steps."""
    is_flipped = chance > 0.5
    rare = np.where(is_flipped, 1 - chance, chance)
    odds = rare / (1 - rare)
    chance_of_none = np.exp(size * np.log1p(-rare))
    count = _search(
        np.where(is_flipped, -normal, normal), chance_of_none, lambda k, at: odds[at] * (size[at] - k) / (k + 1)
    )
    count = np.minimum(count, size)
    return np.where(is_flipped, size - count, count)


def _search(normal: Array, chance_of_none: Array, ratio: Callable[[int, Integers], Array]) -> Array:
    """Find each count by adding up its probabilities from 0.

    `ratio(k, at)` is the chance of k + 1 over that of k, for the draws numbered `at`.
    """
    from scipy.special import ndtr

    count = np.zeros(normal.shape)
    left = ndtr(normal) - chance_of_none
    chance = chance_of_none
    at = np.arange(normal.size)
    for k in range(_MOST_STEPS):
        goes_on = np.flatnonzero(left > 0)
        if not goes_on.size:
            break
        at = at[goes_on]
        count[at] = k + 1
        chance = chance[goes_on] * ratio(k, at)
        left = left[goes_on] - chance
    return count
