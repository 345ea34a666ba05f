"""Sums of gamma stage durations, convolved on a fine grid of ages rather than approximated."""

import numpy as np

from marmam.core import Array

STEP = 0.05  # days


def stay(shape: float, rate: float, cells: int, step: float = STEP) -> Array:
    """Return the chance that a stage lasts each whole number of steps."""
    from scipy.special import gammainc

    return np.asarray(np.diff(gammainc(shape, rate * step * np.maximum(np.arange(cells + 1) - 0.5, 0))))


def reached_by_age(shape: Array, rate: Array, cells: int, step: float = STEP, lag: int = 0) -> Array:
    """Return (age, stage): the chance of having reached each stage, in the middle of each step of age.

    Each change of stage takes `lag` more steps.
    """
    entering = [np.eye(1, cells)[0]]
    for one_shape, one_rate in zip(shape, rate, strict=True):
        entering.append(np.convolve(entering[-1], np.pad(stay(one_shape, one_rate, cells, step), (lag, 0)))[:cells])
    return np.cumsum(entering, axis=1).T
