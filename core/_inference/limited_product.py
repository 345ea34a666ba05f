"""The prior of one of two positive parameters whose product has an upper limit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from marmam.core._contract import Array

_REACH = 25  # of the log odds of the shares that are summed over
_STEPS = 10_000


@dataclass(frozen=True)
class LimitedProduct:
    """A prior in which each value is weighted by the chance that its partner is small enough.

    Attributes:
        notation: How the table of priors shows it.
        unlimited: The quantiles that it would have without the limit.
        chance_allowed: For each of its values, the chance that the product is below the limit.
    """

    notation: str
    unlimited: Callable[[Array], Array]
    chance_allowed: Callable[[Array], Array]

    def quantile(self, share: Array) -> Array:
        edges = 1 / (1 + np.exp(-np.linspace(-_REACH, _REACH, _STEPS + 1)))
        middles = (edges[1:] + edges[:-1]) / 2
        weights = np.diff(edges) * self.chance_allowed(self.unlimited(middles))
        weight_below = np.append(0, np.cumsum(weights)) / weights.sum()
        return self.unlimited(np.interp(share, weight_below, edges))
