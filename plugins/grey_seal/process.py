"""Births and development as arrays of draws (Equations 1 to 3). A test holds this equal to the JAGS files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from marmam.core import Array, Dataset, pooled

DIRICHLET_FLOOR = 0.1
_ALL = slice(None)


def extra_variance(weight: Array, pups: int, stages: int) -> Array:
    """Return the variance of a sample's count in any stage, over a multinomial's (Appendix 3)."""
    concentration = weight + stages * DIRICHLET_FLOOR
    return (pups + concentration) / (1 + concentration)


class Interval(NamedTuple):
    """An estimate with its 95% limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Curves:
    """One season's parameters, with draws on the first axis. `duration` and `rate` have a column a stage."""

    shift: Array
    birth_shape: Array
    birth_rate: Array
    duration: Array
    rate: Array

    @classmethod
    def from_posterior(cls, posterior: Dataset, every: int = 1) -> Curves:
        names = ("shift", "birth_shape", "birth_rate", "duration", "rate")
        return cls(*(pooled(posterior[name])[::every] for name in names))

    def birth_day(self, percent: float) -> Array:
        """Return the day by which `percent` of pups are born. 0 is the first birth."""
        from scipy.special import gammaincinv

        return np.asarray(self.shift + gammaincinv(self.birth_shape, percent / 100) / self.birth_rate)

    def entered(self, days: Array, stages: slice | list[int] = _ALL) -> Array:
        """Return (draw, day, stage): the share of all pups that have reached each stage.

        The first stage is entered at birth, and the extra last one on leaving the colony.
        """
        from scipy.special import gammainc

        mean = np.column_stack([self.birth_shape / self.birth_rate, self.duration]).cumsum(axis=1)
        variance = np.column_stack([self.birth_shape / self.birth_rate**2, self.duration / self.rate]).cumsum(axis=1)
        elapsed = np.maximum(days - self.shift[:, None], 0.001)[:, :, None]
        shape = (mean**2 / variance)[:, None, stages]
        rate = (mean / variance)[:, None, stages]
        return np.asarray(gammainc(shape, elapsed * rate))

    def born(self, days: Array) -> Array:
        return self.entered(days, [0])[:, :, 0]

    def departed(self, days: Array) -> Array:
        return self.entered(days, [-1])[:, :, 0]

    def interval(self, values: Array, *, share: bool = False) -> Interval:
        """Return the median of some draws, and its limits. A share is treated as anything else is."""
        median, lower, upper = np.quantile(values, [0.5, 0.025, 0.975])
        return Interval(float(median), float(lower), float(upper))

    def shares(self, days: Array) -> Array:
        """Return (draw, day, stage): each stage's share of the pups that are in the colony."""
        present = np.maximum(-np.diff(self.entered(days), axis=2), 1e-6)
        return np.asarray(present / present.sum(axis=2, keepdims=True))

    def concentration(self, days: Array, weight: Array) -> Array:
        """Return the Dirichlet's parameters for samples on `days`. `weight` is the paper's w."""
        return weight[:, :, None] * self.shares(days) + DIRICHLET_FLOOR
