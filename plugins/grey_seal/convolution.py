"""Sums of gamma stage durations, convolved on a fine grid of ages rather than approximated."""

import numpy as np

from marmam.core import Array

STEP = 0.05  # days


def stay(shape: float, rate: float, cells: int, step: float = STEP) -> Array:
    """Return the chance that a stage lasts each whole number of steps."""
    from scipy.special import gammainc

    edges = np.maximum(np.arange(cells + 1) - 0.5, 0)  # in steps, so that a length is rounded to the nearest
    return np.asarray(np.diff(gammainc(shape, rate * step * edges)))


def reached_by_age(shape: Array, rate: Array, cells: int, step: float = STEP, lag: int = 0) -> Array:
    """Return (age, stage): the chance of having reached each stage, in the middle of each step of age.

    Each change of stage takes `lag` more steps.
    """
    at_birth = np.zeros(cells)
    at_birth[0] = 1
    entering = [at_birth]
    for one_shape, one_rate in zip(shape, rate, strict=True):
        lengths = np.pad(stay(one_shape, one_rate, cells, step), (lag, 0))
        entering.append(np.convolve(entering[-1], lengths)[:cells])
    return np.cumsum(entering, axis=1).T
