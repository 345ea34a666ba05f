"""Which priors a trick or a constraint bears on, and which of those it gives another shape."""

from collections.abc import Mapping, Sequence

import numpy as np

from marmam.jags._language import Element, distributions
from marmam.jags._stock.described.fitted_file import CANNOT_READ, FittedFile
from marmam.jags._stock.described.prior_draws import PriorDraws
from marmam.jags._stock.described.statements import Statement, evenly_spaced

_TURNS_TRIED = 50
_MOST_CONSTANTS = 4  # in one array. A longer one is taken for data
_SLIGHT_PENALTY = 0.01  # in log density
_FEW_DRAWS = 0.005


def reshaped_by(tricks: Mapping[str, Sequence[Statement]], file: FittedFile, draws: PriorDraws) -> set[Statement]:
    """Return the statements whose own distribution is not their prior, since a trick is written to change it."""
    direct: set[Statement] = set()
    for trick in (one for statements in tricks.values() for one in statements):
        try:
            if not _is_of_parameters(file, trick) or _leaves_the_priors_alone(file, trick, draws):
                continue
        except CANNOT_READ:  # nothing then shows it to be harmless
            pass
        direct |= file.ancestors(trick)
    return direct | {one for one in file.random if file.ancestors(one) & direct}


def _is_of_parameters(file: FittedFile, trick: Statement) -> bool:
    """Say whether a trick is about parameters alone, as opposed to the process, or to the likelihood of other data."""
    if trick in file.states:
        return False
    parameters: list[Element] = file.nearest_random(trick, evenly_spaced(trick.observed, _TURNS_TRIED))
    if min(trick.observed.size, _TURNS_TRIED) > len(parameters):
        return False
    longest = max((file.graph.data[name].size for name in file.behind([trick]) & set(file.graph.data)), default=0)
    return longest <= max(len(parameters), _MOST_CONSTANTS)


def _leaves_the_priors_alone(file: FittedFile, trick: Statement, draws: PriorDraws) -> bool:
    """Say whether a trick weighs nearly all the draws of the priors alike, as a bound does that they seldom reach."""
    for turn in evenly_spaced(trick.observed, _TURNS_TRIED):
        parameters = file.graph.parameters(trick.definition(turn))
        with np.errstate(all="ignore"):
            arguments, bounds = parameters.values(draws.of(parameters.parents))
            datum = trick.data[turn : turn + 1]
            weights = distributions.log_density(trick.relation.distribution, datum, arguments, bounds)
            is_usual = np.abs(weights - np.nanmedian(weights)) < _SLIGHT_PENALTY
        if is_usual.mean() < 1 - _FEW_DRAWS:
            return False
    return True
