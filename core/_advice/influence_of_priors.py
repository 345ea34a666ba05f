"""What the data add to a model's priors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core._contract import Array

_NARROWED = 0.85
_MOVED = 0.5


def prior_influence(draws: Mapping[str, tuple[Array, Array]]) -> tuple[pd.DataFrame, list[str]]:
    """Say what the data add to each parameter's prior.

    Args:
        draws: For each parameter, draws of its prior and of its posterior, on a scale where they are about symmetric.

    Returns:
        A table of the posterior's sd over the prior's, and of its shift in prior sds. Then the parameters that are
        still only their priors, with a ratio above 0.85 and a shift under 0.5.
    """
    rows = []
    for name, (prior, posterior) in draws.items():
        rows.append((name, posterior.std() / prior.std(), (posterior.mean() - prior.mean()) / prior.std()))
    table = pd.DataFrame(rows, columns=["parameter", "sd_ratio", "shift"])
    is_uninformed = (table.sd_ratio > _NARROWED) & (table["shift"].abs() < _MOVED)
    return table, list(table.parameter[is_uninformed])


def capacity_doubt(is_its_prior: bool, capacity: Array, abundance: Array) -> str:
    """Return why the data do not inform K, for `Population.capacity_doubt`, or '' if they do.

    Args:
        is_its_prior: Whether `prior_influence` found K to be only its prior.
        capacity: The draws of K.
        abundance: The draws of abundance, as (draw, year).
    """
    if is_its_prior:
        return "K is only its prior"
    # The surveys always put a floor under K. What they may not give is a ceiling.
    if np.mean(capacity > 3 * abundance.max(axis=1)) > 0.1:
        return "the data set no upper limit on K"
    return ""
