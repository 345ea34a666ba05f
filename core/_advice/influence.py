"""What the data add to a model's priors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core._contract import Array

_NARROWED = 0.85
_MOVED = 0.5


def prior_influence(draws: Mapping[str, tuple[Array, Array]]) -> tuple[pd.DataFrame, list[str]]:
    """Take each parameter's draws of the prior and of the posterior, on a scale where they are about symmetric.

    Return the posterior's sd over the prior's with its shift in prior sds, and the parameters that are still their
    priors.
    """
    rows = [(name, b.std() / a.std(), (b.mean() - a.mean()) / a.std()) for name, (a, b) in draws.items()]
    table = pd.DataFrame(rows, columns=["parameter", "sd_ratio", "shift"])
    return table, list(table.parameter[(table.sd_ratio > _NARROWED) & (table["shift"].abs() < _MOVED)])


def capacity_doubt(is_its_prior: bool, capacity: Array, abundance: Array) -> str:
    """Return why the data do not inform K, for `Population`, or nothing if they do."""
    # The surveys always put a floor under K. What they may not give is a ceiling.
    if not is_its_prior and np.mean(capacity > 3 * abundance.max(axis=1)) <= 0.1:
        return ""
    return "K is only its prior" if is_its_prior else "the data set no upper limit on K"
