"""Births and development in Myers and Bowen's model, for a fit and each refit of its jackknife."""

from dataclasses import dataclass

import numpy as np

from marmam.core import Array, IntArray
from marmam.plugins.grey_seal.convolution import STEP, reached_by_age
from marmam.plugins.grey_seal.process import Interval

_LEAST_SHARE = 1e-12


@dataclass(frozen=True)
class Myers:
    """A season's births after the fixed first one, and its stages.

    The first `shape` and `median` are the fit's, and the rest the jackknife's.
    """

    family: str
    shape: Array
    median: Array
    stage_shape: Array
    stage_rate: Array
    whole_days: bool = False

    @property
    def duration(self) -> Array:
        return np.tile(self.stage_shape / self.stage_rate, (self.shape.size, 1))

    def birth_day(self, percent: float) -> Array:
        from scipy.special import gammaincinv

        if self.family == "gamma":
            return np.asarray(self.median * gammaincinv(self.shape, percent / 100) / gammaincinv(self.shape, 0.5))
        return np.asarray(self.median * (-np.log2(1 - percent / 100)) ** (1 / self.shape))

    def born(self, days: Array) -> Array:
        """Return (fit, day): the share born."""
        from scipy.special import gammainc, gammaincinv

        shape = self.shape[:, None]
        relative = np.maximum(days, 0) / self.median[:, None]
        if self.family == "gamma":
            return np.asarray(gammainc(shape, relative * gammaincinv(shape, 0.5)))
        with np.errstate(over="ignore"):
            return np.asarray(-np.expm1(-np.log(2) * relative**shape))

    def departed(self, days: Array) -> Array:
        return np.zeros((self.shape.size, days.size))

    @property
    def step(self) -> float:
        return 1.0 if self.whole_days else STEP

    def _cells(self, days: Array) -> IntArray:
        """Count the steps of births that each sample sees. In whole days, it sees those of its own day too."""
        cells = np.round(days / self.step).astype(int)
        if self.whole_days:
            cells += 1
        return np.asarray(np.maximum(cells, 1))

    def reached(self, days: Array) -> Array:
        """Return the chance of having reached each stage by age. In whole days, each change of stage takes a day."""
        cells = int(self._cells(days).max())
        lag = 1 if self.whole_days else 0
        return reached_by_age(self.stage_shape, self.stage_rate, cells, self.step, lag)

    def shares(self, days: Array, reached: Array | None = None) -> Array:
        """Return (fit, day, stage): each stage's share of the pups born. The last stage is never left."""
        cells = self._cells(days)
        if reached is None:
            reached = self.reached(days)
        births = np.diff(self.born(self.step * np.arange(cells.max() + 1, dtype=np.float64)))
        in_stage = -np.diff(reached, append=0)
        present = np.stack([births[:, :cell] @ in_stage[:cell][::-1] for cell in cells], axis=1) + 1e-300
        return np.asarray(np.maximum(present / present.sum(axis=2, keepdims=True), _LEAST_SHARE))

    def interval(self, values: Array, *, share: bool = False) -> Interval:
        """Return the estimate and a t interval from the jackknife, on the logit scale for a share and else the log."""
        from scipy import special, stats

        estimate = float(values[0])
        if np.ptp(values) == 0:
            return Interval(estimate, estimate, estimate)
        if share:
            scaled = special.logit(np.clip(values, 1e-9, 1 - 1e-9))
            unscale = special.expit
        else:
            scaled = np.log(np.maximum(values, 1e-9))
            unscale = np.exp
        freedom = values.size - 2
        reach = stats.t.ppf(0.975, freedom) * np.sqrt(freedom * scaled[1:].var())
        lower, upper = unscale(np.clip([scaled[0] - reach, scaled[0] + reach], -50, 50))
        return Interval(estimate, float(lower), float(upper))
