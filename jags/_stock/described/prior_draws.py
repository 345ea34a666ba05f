"""A file's priors as numbers: exactly where a distribution's parameters are known, and otherwise by random draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from marmam.core import Array
from marmam.jags._language import Element, Graph, ModelError, Values, distributions, work_out
from marmam.jags._language.arrays import elements
from marmam.jags._language.multivariate import inverse
from marmam.jags._stock.futures.replicates import RandomNumbers

_PRIOR_DRAWS = 20_000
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


def exact_prior(
    notation: str, distribution: str, parameters: Sequence[Array], bounds: distributions.Bounds, place: int | None
) -> ExactPrior | None:
    """Return the prior of a single number, or of the element at some `place` of a vector, if it has a closed form."""
    usual = distributions.usual_name(distribution)
    if distributions.is_scalar(usual):
        return ExactPrior(notation, usual, parameters, bounds)
    if place is None:
        return None
    if usual == "ddirch" and (parameters[0] > 0).all():
        alpha = elements(parameters[0])
        return ExactPrior(notation, "dbeta", [alpha[place], alpha.sum(axis=0) - alpha[place]], bounds)
    if usual in ("dmnorm", "dmnorm.vcov") and parameters[1].ndim == 3:
        mean, matrix = parameters
        covariance = inverse(matrix) if usual == "dmnorm" else matrix
        return ExactPrior(notation, "dnorm", [mean[place], 1 / covariance[place, place]], bounds)
    return None


class PriorDraws:
    """Draws of a model's nodes, as JAGS would make them if nothing were fitted."""

    def __init__(self, graph: Graph, rng: np.random.Generator) -> None:
        self._graph = graph
        self._numbers = RandomNumbers(rng, _PRIOR_DRAWS)
        self._values: Values = {}

    def of(self, wanted: Sequence[Element]) -> Values:
        """Return values that include those of some elements."""
        nodes = self._graph.in_order(wanted, is_given=self._values.__contains__)
        if len(nodes) > _MOST_NODES:
            raise ModelError(f"{wanted[0]} rests on too many nodes to be drawn from its prior.")
        work_out(nodes, self._values, self._numbers.fresh)
        return self._values
