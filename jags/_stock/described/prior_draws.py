"""A file's priors as numbers: exactly where a distribution's parameters are known, and otherwise by random draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from marmam.core import Array
from marmam.jags._language import Element, Graph, ModelError, Values, distributions, work_out
from marmam.jags._stock.futures.replicates import RandomNumbers

PRIOR_DRAWS = 20_000
_MOST_NODES = 1000


@dataclass(frozen=True)
class ExactPrior:
    """A distribution of single numbers whose parameters are known."""

    notation: str
    distribution: str
    parameters: Sequence[Array]
    bounds: distributions.Bounds

    def quantile(self, share: Array) -> Array:
        from scipy.special import ndtri

        is_whole = all(bound is None for bound in self.bounds)
        with np.errstate(all="ignore"):
            if is_whole and distributions.is_discrete(self.distribution):  # whose quick way may be out by one
                return distributions.quantile(self.distribution, share, self.parameters)
            return distributions.matching(self.distribution, ndtri(share), self.parameters, self.bounds)


class PriorDraws:
    """Draws of a model's nodes, as JAGS would make them if nothing were fitted."""

    def __init__(self, graph: Graph, rng: np.random.Generator) -> None:
        self._graph = graph
        self._numbers = RandomNumbers(rng, PRIOR_DRAWS)
        self._values: Values = {}

    def of(self, elements: Sequence[Element]) -> Values:
        """Return values that include those of some elements."""
        nodes = self._graph.in_order(elements, is_given=self._values.__contains__)
        if len(nodes) > _MOST_NODES:
            raise ModelError(f"{elements[0]} rests on too many nodes to be drawn from its prior.")
        work_out(nodes, self._values, self._numbers.fresh)
        return self._values
